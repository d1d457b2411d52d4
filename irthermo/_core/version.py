"""The version of the package, and of what it stores."""

__version__ = "0.1.0"

# Experiment files, camera files, JSON output and saved results all carry this number.
FORMAT = 1
