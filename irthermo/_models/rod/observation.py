"""What the fits of a wave, a step and a steady profile have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from irthermo import physics
from irthermo._models.rod.parameters import LOSS_KEYS, Array, has_losses, needs_source_radius, rod_of
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import UNSET, Observation, Quantity, Unknown, best_start, first_given, with_values

# From foam to diamond.
_DIFFUSIVITIES = np.geomspace(2e-8, 2e-3, 18)
_LOSS_RATE = Unknown("loss_rate", "surroundings.loss_rate", Quantity("1/s", 0, typical=0.01), (0, np.inf))
_RADIUS = Unknown("source.radius", "source.radius", Quantity("m", positive=True), (0, 1))
# The keys through which a start can set the diffusivity, with the power of each in it.
_POWERS = {"sample.diffusivity": 1, "sample.conductivity": 1, "sample.specific_heat": -1, "sample.density": -1}


@dataclass(frozen=True)
class Places:
    """Where the readings lie along the rod, and on which clock. A trial may move a probe, or change the camera."""

    stated: RodConfig
    distances: Array  # from the source [m]
    probes: Sequence[int] = ()  # the number of the probe at each, unless they are pixels or a profile
    is_camera: bool = False
    source_radius: float = UNSET  # roughly, as a picture shows it [m]

    def positions(self, trial: RodConfig) -> Array:
        if len(self.probes):
            return np.array([trial.probe[index].position for index in self.probes])
        return self.distances * (trial.recording.pixel_size / self.stated.recording.pixel_size if self.is_camera else 1)

    def pace(self, trial: RodConfig) -> float:
        """Return how long a second of the data's clock lasts [s]."""
        return (
            first_given(self.stated.recording.frame_rate / trial.recording.frame_rate, 1.0) if self.is_camera else 1.0
        )

    def errors(self) -> dict[str, Array]:
        """Return how far each input with "±" moves the distances."""
        values = {f"probe.{index}.position": self.stated.probe[index].position for index in self.probes}
        if self.is_camera:
            values["recording.pixel_size"] = self.stated.recording.pixel_size
        return {
            key: self.positions(with_values(self.stated, {key: value + error})) - self.distances
            for key, value in values.items()
            if (error := getattr(value, "uncertainty", 0.0))
        }


@dataclass(frozen=True, kw_only=True)
class RodObservation(Observation, ABC):
    source: str  # the data's name, for messages
    places: Places

    @abstractmethod
    def predict(self, trial: RodConfig) -> Array:
        """Return what the readings would be."""

    def remarks(self, fitted: RodConfig) -> list[str]:
        return []

    def with_start(self, unknowns: Sequence[Unknown], rate: float) -> Self:
        """Search for the starting values. The data show losses of about this ``rate`` [1/s]."""
        config, refined = with_values(self.places.stated, self.start), []
        if not (has_losses(config) or any(item.key in LOSS_KEYS for item in unknowns)):
            refined.append(_LOSS_RATE.key)  # losses that nobody has stated are fitted all the same
            unknowns = [*unknowns, _LOSS_RATE]
        if (
            self.places.is_camera
            and needs_source_radius(self.places.stated)
            and all(item.key != _RADIUS.key for item in unknowns)
        ):
            refined.append(_RADIUS.key)
            unknowns = [*unknowns, replace(_RADIUS, limits=(config.recording.pixel_size / 10, 1.0))]
            config = with_values(config, {_RADIUS.key: first_given(config.source.radius, self.places.source_radius)})
        typical = {item.key: first_given(config.stated(item.key), item.quantity.typical) for item in unknowns}
        if "sample.length" in typical and not config.has("sample.length"):
            typical["sample.length"] = 1.3 * self.places.distances.max()
        candidates = [typical, *(_values_for(config, typical, diffusivity, rate) for diffusivity in _DIFFUSIVITIES)]
        candidates = [
            {item.key: float(np.clip(values[item.key], *item.limits)) for item in unknowns} for values in candidates
        ]
        distinct = [dict(items) for items in dict.fromkeys(tuple(values.items()) for values in candidates)]
        start = best_start(
            self.predict,
            config,
            self.readings,
            unknowns,
            sorted(distinct, key=lambda values: self.chi_square({**self.start, **values}))[:3],
        )
        return replace(
            self, start={**self.start, **start}, refined=refined, found=list(dict.fromkeys([*self.found, *refined]))
        )

    def chi_square(self, values: Mapping[str, Any]) -> float:
        misfit = self.readings.misfit(self.predict(with_values(self.places.stated, values)))
        return float(np.nan_to_num(np.sum(self.readings.whiten(misfit) ** 2), nan=np.inf))

    def starting_rod(self) -> physics.Rod:
        return rod_of(with_values(self.places.stated, self.start))


def _values_for(config: RodConfig, typical: dict[str, float], diffusivity: float, rate: float) -> dict[str, float]:
    """Return the values of the unknown keys that come nearest to this diffusivity and loss rate."""
    values = dict(typical)
    if key := next((key for key in _POWERS if key in values), None):
        values[key] *= (diffusivity / rod_of(with_values(config, values)).diffusivity) ** _POWERS[key]
    if key := next((key for key in LOSS_KEYS if key in values), None):
        none, one = (rod_of(with_values(config, values | {key: value})).loss_rate for value in (0.0, 1.0))
        values[key] = rate / (one - none)
    return values
