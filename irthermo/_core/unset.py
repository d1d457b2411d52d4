"""A number that has not been given, which is NaN."""

import math

# The default of a number that may be stated, estimated or found. If it is used without a check, the result is NaN too.
UNSET = math.nan


def given(value: float) -> bool:
    """Return whether a number has a value, and is not ``UNSET``."""
    return not math.isnan(value)


def first_given(*values: float) -> float:
    """Return the first of these numbers that has a value, or ``UNSET``."""
    return next((value for value in values if given(value)), UNSET)
