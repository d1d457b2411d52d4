"""From the values in a file to kelvin, and back."""

from dataclasses import dataclass

from irthermo._core.arrays import Array
from irthermo._core.schema import first_given
from irthermo._radiometry.camera import Planck
from irthermo._radiometry.scene import Scene
from irthermo._recordings.settings import RecordingSettings

# Kelvin for each unit, and at its zero.
_SCALES = {"K": (1.0, 0.0), "degC": (1.0, 273.15), "degF": (1 / 1.8, 459.67 / 1.8), "cK": (0.01, 0.0)}


@dataclass(frozen=True)
class Conversion:
    """A straight line, and for calibrated counts the scene after it. Other counts stay counts."""

    gain: float
    zero: float
    scene: Scene | None

    @classmethod
    def of(cls, settings: RecordingSettings, unit: str | None, curve: Planck | None) -> "Conversion":
        factor, zero = _SCALES.get(unit or "", (1.0, 0.0))
        surface = first_given(settings.emissivity, 1.0), first_given(settings.reflected_temperature, 293.15)
        scene = Scene(curve, *surface) if curve else None
        return cls(settings.scale * factor, settings.offset * factor + zero, scene)

    def apply(self, stored: Array) -> Array:
        values = stored if (self.gain, self.zero) == (1, 0) else stored * self.gain + self.zero
        return self.scene.temperature(values) if self.scene else values

    def invert(self, temperature: Array) -> Array:
        return ((self.scene.counts(temperature) if self.scene else temperature) - self.zero) / self.gain


def likely_unit(value: float) -> str:
    """The unit in which a stored value would be a laboratory's temperature, to offer in a message."""
    fitting = (unit for unit, (factor, zero) in _SCALES.items() if 270 < value * factor + zero < 320)
    return next(fitting, "counts" if value > 2000 else "K")
