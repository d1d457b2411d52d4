"""What lies between a surface's temperature and the camera's reading."""

from dataclasses import dataclass

from irthermo._core.arrays import Array
from irthermo._radiometry.camera import Planck


@dataclass(frozen=True)
class Scene:
    """A gray surface that reflects its surroundings: counts = ε S(T) + (1 - ε) S(T_reflected)."""

    curve: Planck
    emissivity: float
    reflected_temperature: float

    def counts(self, temperature: Array) -> Array:
        return self.emissivity * self.curve.counts(temperature) + self._reflection()

    def temperature(self, counts: Array) -> Array:
        return self.curve.temperature((counts - self._reflection()) / self.emissivity)

    def _reflection(self) -> float:
        return (1 - self.emissivity) * float(self.curve.counts(self.reflected_temperature))
