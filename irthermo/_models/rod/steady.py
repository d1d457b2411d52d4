"""The steady profile of a fin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from irthermo import FitError
from irthermo._models.rod.observation import Places, RodObservation
from irthermo._models.rod.parameters import CONDUCTION_KEYS, LOSS_KEYS, Array, has_losses, rod_of, steady_rise
from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import Readings, Unknown, first_given, given, with_values


@dataclass(frozen=True, kw_only=True)
class SteadyObservation(RodObservation):
    """Its readings are rises above a level, which is unknown if they have an offset."""

    level: float

    def predict(self, trial: RodConfig) -> Array:
        rod = rod_of(with_values(trial, {"surroundings.loss_rate": max(rod_of(trial).loss_rate, 1e-12)}))
        rise = first_given(trial.source.power, 1.0) * steady_rise(rod, self.places.positions(trial))[:, None]
        level = self.level if self.readings.channel_offsets else trial.surroundings.temperature
        if not uses_power(self.places):
            rise = rise * self.readings.fit_linear([rise], self.readings.values - level)[0]
        return level + rise

    def started(self, unknowns: Sequence[Unknown]) -> "SteadyObservation":
        """Return the observation with its start, or refuse with the ratio if that is all that the profile gives."""
        config, keys = self.places.stated, [item.key for item in unknowns]
        seeks_losses = any(key in LOSS_KEYS for key in keys) or not has_losses(config)
        is_ratio = seeks_losses and any(key in CONDUCTION_KEYS for key in keys) and not uses_power(self.places)
        typical = {item.key: first_given(config.stated(item.key), item.quantity.typical) for item in unknowns}
        diffusivity = rod_of(with_values(config, typical)).diffusivity
        observation = self.with_start(unknowns, 9 * diffusivity / np.ptp(self.places.distances) ** 2)
        if is_ratio and not config.surroundings.air_conduction:
            rod = observation.starting_rod()
            ratio = rod.loss_rate / rod.diffusivity
            raise FitError(
                f"{self.source}: a steady profile gives only the ratio of loss to conduction. Here loss_rate / "
                f"diffusivity = h P / (k A) = {ratio:.4g} 1/m^2, which is a decay length of "
                f"{1e3 / math.sqrt(max(ratio, 1e-12)):.4g} mm. State one of the two and estimate the other, or state "
                "source.power, or heat with a wave or a step.",
                "not-identifiable",
            )
        return observation

    def remarks(self, fitted: RodConfig) -> list[str]:
        if uses_power(self.places):
            return []
        return ["A steady profile gives only the ratio of loss to conduction, so the estimate rests on the stated one."]


def uses_power(places: Places) -> bool:
    """A camera's mean across the rod is only in proportion to the rod's own rise."""
    return given(places.stated.source.power) and not places.is_camera


def steady_of(places: Places, source: str, values: Array, noise: float | None = None) -> SteadyObservation:
    coordinates = {"position": ("position", places.distances, {"units": "m"}), "series": ["temperature"]}
    labels = {"quantity": ("series", ["temperature"]), "unit": ("series", ["K"])}
    measured = xr.DataArray(values[:, None], coordinates | labels, ("position", "series"))
    finds_level = places.is_camera or not places.stated.has("surroundings.temperature")
    return SteadyObservation(
        readings=Readings(measured, noise, channel_offsets=finds_level),
        source=source,
        places=places,
        level=float(np.nanmin(values)),
    )
