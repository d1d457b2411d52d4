"""Checks of the arguments of the public functions."""

import math
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, suggest


def in_range(
    name: str,
    value: ArrayLike,
    lowest: float,
    highest: float = math.inf,
    unit: str = "",
    remedy: str = "Use SI and kelvin.",
) -> Array:
    """Return the value as an array, or raise InputError if any of it is outside the range or is not finite."""
    values = np.asarray(value, float)
    outside = values[~((values >= lowest) & (values <= highest) & np.isfinite(values))]
    if outside.size:
        limits = f"from {lowest:g} to {highest:g}" if highest < math.inf else f"at least {lowest:g}"
        if math.isinf(lowest) and math.isinf(highest):
            raise InputError(f"{name} is {outside[0]:g}, but must be a finite number. Leave that value out.")
        raise InputError(f"{name} is {outside[0]:g}, but must be {f'{limits} {unit}'.strip()}. {remedy}")
    return values


def kelvin(name: str, value: ArrayLike) -> Array:
    """Return a temperature as an array, or raise InputError if it is so low that it is probably in °C."""
    return in_range(name, value, 60, unit="K", remedy="Give it in kelvin, and not in °C.")


def of_kind(name: str, value: object, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} cannot be of the type {type(value).__name__}. Give {example}.")


def positive(name: str, value: ArrayLike) -> Array:
    """Return the value as an array, or raise InputError if any of it is not above zero."""
    values = np.asarray(value, float)
    outside = values[~((values > 0) & np.isfinite(values))]
    if outside.size:
        raise InputError(f"{name} is {outside[0]:g}, but must be a number above 0. Use SI and kelvin.")
    return values


def increasing(name: str, value: ArrayLike) -> Array:
    """Return the values as a one-dimensional array, or raise InputError unless each is above the one before."""
    values = np.atleast_1d(np.asarray(value, float))
    if values.ndim > 1 or not values.size or not np.isfinite(values).all() or (np.diff(values) <= 0).any():
        raise InputError(f"{name} must be a list of numbers, each above the one before. Check their order.")
    return values


def one_of(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(str(value), choices)}")
