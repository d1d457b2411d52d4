"""A flash curve as readings: means over stretches of time, with their correlated noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.unset import first_given
from irthermo._measurement.correlated_noise import CorrelatedReadings, NoiseModel
from irthermo._models.flash.parameters import BIOT, rise_at
from irthermo._models.flash.schema import FlashConfig
from irthermo._schema.keys import with_values
from irthermo.imaging._rings import two_point_rule
from irthermo.modeling._observation import Observation


@dataclass(frozen=True)
class Trace:
    """The signal as it was measured, in order of time and with no gaps."""

    times: Array
    values: Array
    unit: str
    source: str  # its name, for messages
    is_camera: bool = False
    notices: Sequence[Notice] = ()
    rounding: float = 0.0  # the noise that the digitizer's steps give, which a level baseline does not show

    def part(self, kept: Array) -> "Trace":
        return replace(self, times=self.times[kept], values=self.values[kept])


@dataclass(frozen=True, kw_only=True)
class FlashObservation(Observation):
    trace: Trace  # the readings that are used, before they are averaged
    stated: FlashConfig
    points: Array  # two times in each stretch, (2, stretches)
    shares: Array  # and their weights
    noise_model: NoiseModel
    scale: float  # the stretches widen on this time scale [s]
    remarks: Sequence[str] = ()
    whole: Trace | None = None  # with any late readings that the window leaves out
    possible_slope: float = 0.0  # of a baseline that is taken as level [1/s]

    def changed(self, trace: Trace, start: float, *, slopes: bool = False) -> "FlashObservation":
        """Return this observation of other readings. Its baseline slopes if it did, or if ``slopes`` says so."""
        slopes = slopes or bool(self.readings.patterns)
        other = observation_of(self.stated, trace, self.noise_model, start, self.scale, slopes=slopes)
        return replace(self, trace=trace, readings=other.readings, points=other.points, shares=other.shares)

    def times_for(self, trial: FlashConfig, times: Array) -> Array:
        """Return the times, if the trial's frame rate and start are the true ones."""
        own, other = self.stated.recording, trial.recording
        pace = first_given(own.frame_rate / other.frame_rate, 1.0) if self.trace.is_camera else 1.0
        return pace * (times - own.start) + other.start

    def predict(self, trial: FlashConfig) -> Array:
        rise = rise_at(trial, self.times_for(trial, self.points.ravel())).reshape(self.points.shape)
        return np.sum(self.shares * rise, axis=0)[:, None]

    def residual(self, config: FlashConfig, trace: Trace) -> Array:
        """Return any readings less the model, with the scale and the baseline that fit this observation."""
        scale, baseline = self.linear_terms(config)
        return trace.values - scale * rise_at(config, self.times_for(config, trace.times)) - baseline(trace.times)

    def scatter(self, values: Mapping[str, float]) -> float:
        """Return the variance of the single readings about the curve that has these values."""
        return float(np.var(self.residual(with_values(self.stated, values), self.trace)))

    def linear_terms(self, config: FlashConfig) -> tuple[float, np.polynomial.Polynomial]:
        """Return the scale of the model that fits best, and the baseline against time."""
        readings, model = self.readings, self.predict(config)
        misfit = readings.misfit(model)
        offsets = (readings.without_offsets(misfit) - misfit)[:, 0]
        return float(readings.factor(model)), np.polynomial.Polynomial.fit(readings.axis.to_numpy(), offsets, 1)


def observation_of(
    config: FlashConfig, trace: Trace, noise: NoiseModel, start: float, scale: float, *, slopes: bool
) -> FlashObservation:
    """Average the trace in stretches that widen with the time from the ``start``."""
    times = trace.times
    # About 25 stretches hold the first ``scale`` of time, and each further factor of e has as many.
    ages = times - start
    marks = np.floor(25 * np.arcsinh(ages / scale) * np.where(ages < 0, 0.3, 1))
    is_gap = np.diff(times, prepend=times[0]) > scale / 25
    starts = np.flatnonzero((np.diff(marks, prepend=-np.inf) != 0) | is_gap & (np.abs(ages) < scale))
    counts = np.diff(starts, append=len(times))

    def mean(values: Array) -> Array:
        return np.add.reduceat(values, starts) / counts

    middles = mean(times)
    deviations = times - np.repeat(middles, counts)
    spread = np.sqrt(mean(deviations**2))
    points, shares = two_point_rule(middles, spread, mean(deviations**3) / np.maximum(spread, 1e-30) ** 3)
    labels = {"series": ["signal"], "quantity": ("series", ["signal"]), "unit": ("series", [trace.unit])}
    measured = xr.DataArray(
        mean(trace.values)[:, None],
        {"time": ("time", middles, {"units": "s"}), **labels},
        ("time", "series"),
        attrs={"rows": len(times)} if len(middles) < len(times) else {},
    )
    covariance = noise.of_means(times, starts)
    errors = np.sqrt(np.diag(covariance))
    factor = np.linalg.cholesky(covariance / np.outer(errors, errors))
    # The single readings show the noise far better than these few means do, so it may grow but hardly shrink.
    readings = CorrelatedReadings(
        measured,
        errors[:, None],
        0.95 * errors[:, None],
        channel_offsets=True,
        unknown_scale=True,
        patterns=[(middles - start)[:, None]] if slopes else [],
        factor_of_correlation=factor,
    )
    return FlashObservation(
        readings=readings,
        warnings=trace.notices,
        secondary=[BIOT],
        trace=trace,
        stated=config,
        points=points,
        shares=shares,
        noise_model=noise,
        scale=scale,
    )
