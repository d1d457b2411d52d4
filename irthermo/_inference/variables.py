"""Keys as variables of order one, which is what an optimiser needs."""

import math
from dataclasses import dataclass

from irthermo._experiment.unknowns import Unknown


@dataclass(frozen=True)
class Variable:
    """A key as its change from ``origin``: the logarithm of the ratio if it is positive, else in units of ``scale``."""

    unknown: Unknown
    origin: float
    scale: float

    @classmethod
    def starting_at(cls, unknown: Unknown, value: float, axis_unit: str, axis_span: float) -> "Variable":
        quantity, (low, high) = unknown.quantity, unknown.limits
        value = min(max(value, low), high)
        if quantity.positive:
            return cls(unknown, value, value)
        # A place on the axis, such as a switch time, has no size of its own.
        return cls(
            unknown,
            value,
            axis_span / 100 if quantity.unit == axis_unit else max(abs(value), quantity.typical),
        )

    @property
    def key(self) -> str:
        return self.unknown.key

    def value(self, change: float) -> float:
        return self.origin * math.exp(change) if self.unknown.quantity.positive else self.origin + self.scale * change

    def change(self, value: float) -> float:
        if self.unknown.quantity.positive:
            return math.log(value / self.origin) if value > 0 else -math.inf
        return (value - self.origin) / self.scale

    @property
    def limits(self) -> tuple[float, float]:
        """Those of the key; and a factor of a million, beyond which a fit has only run away."""
        reach = math.log(1e6) if self.unknown.quantity.positive else 1e6
        low, high = map(self.change, self.unknown.limits)
        return max(low, -reach), min(high, reach)

    def formula(self, symbol: str) -> str:
        """The key's value as an lmfit expression of the variable."""
        if self.unknown.quantity.positive:
            return f"{float(self.origin)!r} * exp({symbol})"
        return f"{float(self.origin)!r} + {float(self.scale)!r} * {symbol}"
