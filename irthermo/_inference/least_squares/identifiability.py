"""Whether the data can tell the estimates apart, from the Jacobian at the best fit."""

from collections.abc import Collection, Sequence

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import FitError, listed
from irthermo.modeling._variables import Variable

# For columns of unit length. A well-posed fit has about 0.1, and one with a redundant key about 2e-4.
_LEAST_SINGULAR_VALUE = 1e-3


def _unit_columns(jacobian: Array) -> tuple[Array, Array]:
    """Return the columns scaled to unit length, and their lengths.

    A column that is only rounding error becomes zero.
    """
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths = np.where(lengths > 1e-7 * lengths.max(), lengths, np.inf)
    return jacobian / lengths, lengths


def covariance_of(jacobian: Array) -> Array:
    """Return (JᵀJ)⁻¹, leaving out directions that have no effect, such as the start of a laser
    that has long been on.
    """
    columns, lengths = _unit_columns(jacobian)
    _, singular, directions = np.linalg.svd(np.linalg.qr(columns, "r"), full_matrices=False)
    kept = singular > 1e-5
    return (directions[kept].T / singular[kept] ** 2) @ directions[kept] / np.outer(lengths, lengths)


def check_identifiable(
    jacobian: Array, variables: Sequence[Variable], count: int, point: Array, secondary: Collection[str]
) -> None:
    """Refuse if any of the first ``count`` variables has no effect, trades against others, or is lost in the noise.

    The ``secondary`` keys may be lost in the noise.
    """
    names = [variable.name for variable in variables]
    jacobian = np.asarray(np.linalg.qr(jacobian, "r"))  # the same lengths and angles, in a few rows
    columns, lengths = _unit_columns(jacobian)
    for index in np.flatnonzero(np.isinf(lengths[:count])).tolist():
        if not variables[index].unknown.quantity.period:
            raise _refusal(f"{names[index]} has no effect on these data. Remove it from fit.estimate.")
        # An angle may be undefined, as the orientation of an isotropic sample is. A row of its own excludes it here.
        columns = np.vstack([columns, np.eye(len(names))[index]])

    # Nuisance parameters need not be identifiable themselves, so their effect is projected out.
    mimicked = np.linalg.lstsq(columns[:, count:], columns[:, :count], rcond=1e-5)[0]
    _, singular, directions = np.linalg.svd(columns[:, :count] - columns[:, count:] @ mimicked, full_matrices=False)
    weakest = np.abs(np.append(directions[-1], mimicked @ directions[-1]))
    trading = [name for name, share in zip(names, weakest, strict=True) if share > 0.1 * weakest.max()]
    remedy = 'Measure one of them another way, state it with "±", and remove it from fit.estimate.'
    if singular[-1] < _LEAST_SINGULAR_VALUE:
        raise _refusal(f"the data cannot tell {listed(trading)} apart: a change in one is undone by the rest. {remedy}")

    errors = np.sqrt(np.diag(covariance_of(jacobian)))
    for variable, change, error in zip(variables[:count], point, errors, strict=False):
        quantity, name = variable.unknown.quantity, variable.name
        # A quantity that may be zero, such as convection, is judged against its typical size.
        relative = (
            error if quantity.positive else error * variable.scale / max(variable.value(change), quantity.typical)
        )
        if relative > 0.5 and quantity.limits[0] >= 0 and variable.key not in secondary:
            others = [other for other in trading if other != name] if name in trading else []
            advice = (
                f"It trades against {listed(others)}. {remedy}" if others else "Use a stronger signal or a longer run."
            )
            raise _refusal(f"the data hardly show {name}: its standard error is over half of its value. {advice}")


def _refusal(message: str) -> FitError:
    return FitError(message, "not-identifiable")
