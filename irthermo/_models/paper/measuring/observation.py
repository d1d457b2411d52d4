"""What all fits of the spot have in common, and what those in time do."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.unset import UNSET
from irthermo._measurement.frames.scene import clock_mapping
from irthermo._models.paper.parameters import seen_face, spot_parameters
from irthermo._models.paper.rig.flaws import Rig
from irthermo._models.paper.rig.glare import Glare
from irthermo._models.paper.schema import PaperConfig
from irthermo.modeling._observation import Observation
from irthermo.physics._spot.field import Solver
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import solve


@dataclass(frozen=True, kw_only=True)
class SpotObservation(Observation, ABC):
    source: str  # the data's name, for messages
    stated: PaperConfig  # with which the readings were made
    estimates: Sequence[Unknown]
    free: Sequence[Unknown]  # the estimates, and the sizes that are refined beside them
    resting_level: float = UNSET  # what the unheated sample reads [K]; a plan has none
    rig: Rig | None = None  # its flaws, if they are fitted

    @property
    @abstractmethod
    def times(self) -> Array:
        """The times over which the sample is watched [s]."""

    @property
    @abstractmethod
    def outer_radius(self) -> float:
        """How far from the centre the readings reach [m]."""

    @property
    def peak_rise(self) -> float:
        return float(np.nanmax(self.readings.values) - np.nanmin(self.readings.values))

    @property
    def wave_frequency(self) -> float:
        """The frequency of a lock-in fit [Hz], or 0."""
        return 0.0

    @property
    def blur(self) -> float:
        """The standard deviation of the blur that the pixels add [m]."""
        return 0.0

    def stated_spot(self, trial: PaperConfig) -> SpotParameters:
        """Return the spot with no flaws. Its pulses go on beyond the readings, in case a trial slows the clock."""
        return spot_parameters(trial, self.times[-1] + np.ptp(self.times) / 4)

    @abstractmethod
    def predict(self, trial: PaperConfig) -> Array:
        """Return what each reading would show."""

    @abstractmethod
    def coarse_rise(self, spot: SpotParameters) -> Array:
        """Return the rise in each reading, flat, from the quick solver."""

    def coarse_target(self, spot: SpotParameters, misfit: Array) -> Array:
        """Return the readings as the quick solver would give them, so that its error cancels in a rough fit."""
        return self.coarse_rise(spot) - misfit

    def diagnose(self, fitted: PaperConfig) -> Iterable[Notice]:
        """Return the warnings that only this kind of data can give."""
        return ()


@dataclass(frozen=True, kw_only=True)
class TransientObservation(SpotObservation):
    """Temperatures against time."""

    glare: Glare | None = None

    @cached_property
    def times(self) -> Array:
        return self.readings.axis.to_numpy()

    def laser_times(self, trial: PaperConfig) -> Array:
        """Return the times of the readings, if the trial's frame rate and start are the true ones."""
        pace, shift = clock_mapping(self.stated, trial)
        return pace * self.times + shift

    def predict(self, trial: PaperConfig) -> Array:
        spot = self.rig.on(self.stated_spot(trial)) if self.rig else self.stated_spot(trial)
        (rise,) = self.rises(trial, lambda times, blur: [solve(spot, times, blur=blur, face=seen_face(trial))])
        temperature = self.temperature(trial, spot, rise)
        if not (self.glare and self.glare.weight):
            return temperature
        return temperature + self.glare.readings(spot, self.laser_times(trial), self.light(trial, spot))

    @abstractmethod
    def rises(self, trial: PaperConfig, solver: Solver) -> Iterator[Array]:
        """Yield each of a solver's fields in the readings."""

    @abstractmethod
    def temperature(self, trial: PaperConfig, spot: SpotParameters, rise: Array) -> Array:
        """Return the temperature that each reading shows of this rise."""

    @abstractmethod
    def light(self, trial: PaperConfig, spot: SpotParameters) -> Array:
        """Return the beam's relative irradiance in each channel."""
