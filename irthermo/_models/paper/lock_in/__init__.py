"""Fitting the amplitude and phase of the wave around a modulated beam."""
