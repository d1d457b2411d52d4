"""Periodic heating: from frames, maps or traces to complex amplitudes."""
