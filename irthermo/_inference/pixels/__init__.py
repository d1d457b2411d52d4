"""Fitting every pixel of a recording at once."""
