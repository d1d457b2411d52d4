"""Figures for the manual. Run each from the checkout's root: ``python -m benchmarks.NAME``."""
