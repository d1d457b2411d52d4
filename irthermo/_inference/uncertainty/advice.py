"""Which inputs deserve more care."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from irthermo._core.estimate import Estimate
from irthermo._inference.least_squares.problem import Measurand
from irthermo._inference.uncertainty.budget import Budget
from irthermo._schema.keys import without_indices

# An input is influential if 1 % in it, or 1 K in a temperature, moves an estimate by this share.
_INFLUENTIAL = 0.002


def measure_next(estimates: Mapping[str, Estimate]) -> str | None:
    """Return the input with "±" whose removal would cut the estimates' summed relative variance
    most, if by over 1 %.
    """
    shares: dict[str, float] = {}
    for item in estimates.values():
        for source, line in item.budget.items():
            shares[source] = shares.get(source, 0.0) + (line / _size(item)) ** 2
    worst = max((source for source in shares if "." in source), key=shares.__getitem__, default=None)
    return worst if worst and shares[worst] > 0.01 * sum(shares.values()) else None


def estimate_next(budget: Budget, measurands: Mapping[str, Measurand], names: Sequence[str]) -> dict[str, Any] | None:
    """Return the input with "±" that, if it were estimated too, would at least halve an uncertainty.

    ``names`` are those in ``fit.estimate``. Of inputs that do about equally well, the least certain is chosen.
    """
    now = {name: budget.estimate(item) for name, item in measurands.items()}
    options = []
    for key, then in budget.if_estimated(measurands):
        halved = {name: value for name, value in then.items() if value < now[name].uncertainty / 2}
        if halved and not key.startswith(("recording.marks", "recording.center")):
            gain = math.prod(then[name] / now[name].uncertainty for name in now if now[name].uncertainty) ** (
                1 / len(now)
            )
            # Density and specific heat with the same "±" tie. Rounding leaves that to their names, on any machine.
            influence = round(sum(item.budget[key] / _size(item) for item in now.values()), 4)
            options.append((gain, influence, key, halved))
    if not options:
        return None
    best = min(gain for gain, *_ in options)
    _, key, halved = max((option[1:] for option in options if option[0] < 1.3 * best), key=lambda option: option[:2])
    return {"key": key, "line": f"fit.estimate = {json.dumps([*names, key])}", "uncertainty": halved}


def taken_as_exact(budget: Budget, measurands: Mapping[str, Measurand]) -> dict[str, dict[str, float]]:
    """Return the influential inputs that have no "±", each with the share by which 1 % or 1 K more
    moves each estimate.
    """
    found, estimates = {}, {name: budget.estimate(item) for name, item in measurands.items()}
    for variable, slopes in budget.sensitivities(measurands):
        nudge = 1.0 if variable.unknown.quantity.unit == "K" else 0.01 * variable.origin
        found[without_indices(variable.key)] = {
            name: slope * nudge / _size(estimates[name]) for name, slope in slopes.items()
        }
    influence = {key: max(map(abs, shifts.values()), default=0.0) for key, shifts in found.items()}
    return {key: found[key] for key in sorted(found, key=lambda key: -influence[key]) if influence[key] > _INFLUENTIAL}


def _size(item: Estimate) -> float:
    """Return the size against which an error is relative. For an estimate near zero, that is its uncertainty."""
    return max(abs(item.value), item.uncertainty, 1e-300)
