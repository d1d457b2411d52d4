"""The slope method: a diffusivity from two straight lines, which users expect beside that of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.estimate import Estimate

_LEAST_CONTRAST = 4.0  # in standard deviations; the logarithm of a fainter wave is biased


@dataclass(frozen=True)
class SlopeMethod:
    """Straight lines through a wave's phase and the logarithm of its amplitude, against the distance from the source.

    The diffusivity is π f over the product of their slopes. That cancels losses in proportion to the rise, but not the
    air, the depth or the width of a beam.

    Parameters
    ----------
    distance : ndarray
        Increasing distances from the source [m].
    wave : ndarray
        The complex amplitudes, as (distances, sides). Each side has its own intercepts. NaN is left out.
    noise : ndarray
        The standard deviation of each part of each amplitude.
    frequency : float
        The frequency [Hz].
    window : (float, float)
        The distances between which the lines are fitted [m]. They end sooner if the wave sinks into its noise.
    exponent : float
        The amplitude is first multiplied by this power of the distance: 0 on a rod, 0.5 on a sheet and 1 on a block.
    errors : dict
        For each input with "±", by key: how far one standard uncertainty of it moves each distance [m].
    """

    distance: Array
    wave: Array
    noise: Array
    frequency: float
    window: tuple[float, float] = (0.0, math.inf)
    exponent: float = 0.0
    errors: Mapping[str, Array] = field(default_factory=dict)

    def diffusivity(self, wave: Array | None = None) -> float:
        """Return the diffusivity [m²/s], of the measured wave or of another at the same places. NaN means too few."""
        return self._diffusivity(self._line(self.wave if wave is None else wave, self.distance)[0])

    def derived(self) -> dict[str, Estimate]:
        """Return ``diffusivity_slope`` for an observation, or nothing if too few readings stand out of their noise."""
        slope, line = self._line(self.wave, self.distance)
        if not (value := self._diffusivity(slope)) > 0:
            return {}
        used = self._used
        levers = self._centred(self.distance)[used] / np.sum(self._centred(self.distance)[used] ** 2)
        relative = math.hypot(1 / slope.real, 1 / slope.imag)
        noise = value * relative * float(np.linalg.norm(levers * self.noise[used] / np.abs(self.wave[used])))
        freedom = max(used.sum() - used.any(axis=0).sum() - 1, 1)
        scatter = np.sqrt(np.sum(np.abs(np.log(self.wave[used] / line[used])) ** 2) / (2 * freedom))
        misfit = math.sqrt(max(0.0, (value * relative * scatter * np.linalg.norm(levers)) ** 2 - noise**2))
        budget = {"noise": noise, "misfit": misfit, "model": 0.0}
        for key, error in self.errors.items():
            budget[key] = abs(self._diffusivity(self._line(self.wave, self.distance + error)[0]) - value)
        total = math.hypot(*budget.values())
        interval = value * math.exp(-1.96 * total / value), value * math.exp(1.96 * total / value)
        return {"diffusivity_slope": Estimate(value, "m^2/s", noise, total, interval, budget)}

    def extras(self) -> xr.Dataset:
        """Return the frequency and the lines, which the report draws."""
        line = np.where(self._used, self._line(self.wave, self.distance)[1], np.nan)
        return xr.Dataset(
            {
                "frequency": ((), self.frequency, {"units": "Hz"}),
                "slope_exponent": ((), self.exponent, {"units": ""}),
                "slope_line": (("slope_distance", "slope_side"), line.astype(complex)),
            },
            {"slope_distance": ("slope_distance", self.distance, {"units": "m"})},
        )

    def remarks(self, fitted: float, model: Array, without: Mapping[str, Array]) -> list[str]:
        """Return a sentence that compares the method's diffusivity with the ``fitted`` one.

        ``model`` is the fitted wave. ``without`` has that wave for each thing that the method neglects, if it were
        absent, by words that can follow "because it neglects".
        """
        if not (derived := self.derived()):
            return ["Too few readings stand out of their noise for the slope method."]
        estimate, places = derived["diffusivity_slope"], self.distance[self._used.any(axis=1)]
        share, ideal = estimate.value / fitted - 1, self.diffusivity(model)
        first, last = 1e3 * places[[0, -1]]
        opening = (
            f"Over distances of {first:.3g} to {last:.3g} mm, the slope method gives {1e6 * estimate.value:.3g} mm²/s"
        )
        if abs(share) < 0.01:
            return [f"{opening}, within 1 % of the fit."]
        opening += f", which is {100 * abs(share):.0f} % {'above' if share > 0 else 'below'} the fit"
        effects = {cause: math.log(ideal / self.diffusivity(wave)) for cause, wave in without.items() if ideal > 0}
        causes = [cause for cause, effect in effects.items() if effect / math.log1p(share) > 0.25]
        if causes and ideal > 0 and math.log(ideal / fitted) / math.log1p(share) > 0.5:
            return [f"{opening}, because it neglects {' and '.join(causes)}."]
        if abs(estimate.value - ideal) < 2.5 * estimate.stderr and estimate.budget["misfit"] < estimate.stderr:
            return [f"{opening}. Its noise explains that: it gives faint readings as much weight as clear ones."]
        return [f"{opening}. The data depart from the model, and the two methods weigh that differently."]

    @property
    def _used(self) -> Array:
        inside = ((self.distance >= self.window[0]) & (self.distance <= self.window[1]))[:, None]
        inside = inside & np.isfinite(self.wave)
        used = inside & ~np.logical_or.accumulate(inside & (np.abs(self.wave) < _LEAST_CONTRAST * self.noise))
        return used & (used.sum(axis=0) >= 2)

    def _centred(self, values: Array) -> Array:
        """Return the values less their mean on each side, and 0 where they are not used."""
        values = np.where(self._used, values.reshape(len(values), -1), 0)
        return self._used * (values - values.sum(axis=0) / np.maximum(self._used.sum(axis=0), 1))

    def _line(self, wave: Array, distance: Array) -> tuple[complex, Array]:
        """Return the slope of the complex logarithm, and the amplitudes on the lines."""
        used, spreading = self._used, np.abs(distance[:, None]) ** self.exponent
        logarithms = np.zeros(used.shape, complex)
        for side, rows in enumerate(used.T):
            values = wave[rows, side] * spreading[rows, 0]
            logarithms[rows, side] = np.log(np.abs(values) + 1e-300) + 1j * unwrapped_lag(values)
        along = self._centred(distance)
        if not along.any():
            return complex(math.nan, math.nan), np.full(used.shape, math.nan)
        slope = complex(np.sum(along * logarithms) / np.sum(along**2))
        fitted = logarithms - self._centred(logarithms) + slope * along
        return slope, np.exp(fitted) / np.maximum(spreading, 1e-300)

    def _diffusivity(self, slope: complex) -> float:
        return math.pi * self.frequency / (slope.real * slope.imag) if slope.real < 0 > slope.imag else math.nan


def unwrapped_lag(wave: Array) -> Array:
    """Return the phase of a wave that runs outward. From one reading to the next it can fall by most of a turn."""
    steps = (np.diff(np.angle(wave)) - 1.2) % (2 * np.pi) + 1.2 - 2 * np.pi
    return np.angle(wave[:1]) + np.append(0, np.cumsum(steps))[: len(wave)]
