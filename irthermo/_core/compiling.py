"""Compiling kernels. Importing this costs most of a second, so only their modules do."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile a kernel. In it, a division by zero gives infinity, so that a wild trial step can be rejected."""
    try:
        return cast(Kernel, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written, so each run compiles anew
        return cast(Kernel, numba.njit(error_model="numpy")(function))


def inlined(function: Kernel) -> Kernel:
    """Compile a part of a kernel into its caller, which saves the cost of passing arrays in an inner loop."""
    return cast(Kernel, numba.njit(error_model="numpy", inline="always")(function))
