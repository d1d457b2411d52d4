"""Fitting any observation in lmfit, and judging what comes out."""
