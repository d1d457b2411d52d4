"""The laser's schedule against the switches that a recording shows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, FitError, Notice
from irthermo._core.unset import given
from irthermo._models.paper.parameters import laser_pulses, modulation, seen_face
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at
from irthermo.imaging._switch_times import Switch
from irthermo.physics._spot.parameters import SpotParameters

TIME_KEYS = (
    "laser.on",
    "laser.delay",
    "laser.start",
    "laser.period",
    "laser.frequency",
    "recording.start",
    "recording.frame_rate",
)
MOST_FOUND_PULSES = 20


@dataclass(frozen=True)
class Schedule:
    config: PaperConfig
    estimated: Sequence[str]
    switches: Sequence[Switch]
    times: Array  # of the frames
    source: str

    @property
    def is_to_be_found(self) -> bool:
        return not self.config.laser.scheduled

    @property
    def is_quick(self) -> bool:
        """Whether the stated pulses are so many that they may pass for noise, and that no drift could mimic them."""
        if modulation(self.config.laser, self.times[-1]):
            return True
        starts = () if self.is_to_be_found else laser_pulses(self.config.laser, self.times[-1])[:, 0]
        return sum(self.times[0] <= start < self.times[-1] for start in starts) >= 3

    @property
    def start(self) -> dict[str, Any]:
        if self.is_to_be_found:
            times_found = list(self._switch_times)
            if len(times_found) % 2:  # the laser is still on at the end
                times_found.append(float(self.times[-1]))
            return {"laser.on": tuple(zip(times_found[::2], times_found[1::2], strict=True))}
        late = self._lateness(laser_pulses(self.config.laser, self.times[-1]))
        for key in ("laser.delay", "laser.start"):
            if key in self.estimated and late and np.isfinite(late[0][1]):
                return {key: value_at(self.config, key) + late[0][1]}
        return {}

    @property
    def free_keys(self) -> list[str]:
        """The switch times that a fit refines as nuisance parameters."""
        count = len(self._switch_times) + self.hides_end if self.is_to_be_found else 0
        return [f"laser.on.{index // 2}.{index % 2}" for index in range(count)]

    @property
    def hides_end(self) -> bool:
        """Whether the laser may have gone off unseen, since a plate's back goes on warming for a while."""
        behind = self.config.sample.through_thickness and bool(seen_face(self.config))
        return self.is_to_be_found and behind and self.switches[-1].on

    def before_lag(self, spot: SpotParameters) -> SpotParameters:
        """Return the spot with the found switches moved back, by the time that they take to show
        on the face in view.
        """
        lag = min(self._lag(spot), np.ptp(self.times) / 4) if self.is_to_be_found else 0.0
        shown = np.arange(spot.pulses.size).reshape(-1, 2) < len(self.free_keys)
        return replace(spot, pulses=np.minimum(spot.pulses, self.times[-1]) - lag * shown) if lag else spot

    @property
    def smooth_frames(self) -> Array:
        """A lit face warms as the root of time, so a frame on a switch puts a cusp in the fit of that switch."""
        moving = self.is_to_be_found or any(key.startswith(TIME_KEYS) for key in self.estimated)
        kept = np.ones(len(self.times), bool)
        cusped = moving and self.config.sample.through_thickness and not seen_face(self.config)
        if cusped and len(self.times) >= 8 * (len(self.switches) + 1):
            kept[[np.abs(self.times - switch.time).argmin() for switch in self.switches]] = False
        return kept

    def check(self, fitted: SpotParameters) -> list[Notice]:
        if self.is_to_be_found or any(key.startswith("laser.on") for key in self.estimated):
            _check_seen_lit(fitted.pulses, self.times)
        # A slow source is seen to switch about half of its time constant late.
        lags = self._lag(fitted) + (fitted.rise_time / 2 + fitted.response_time) / 2
        for switch, gap in [] if self.is_to_be_found else self._lateness(fitted.pulses):
            frame = np.diff(self.times)[np.searchsorted(self.times[1:-1], switch.time)]
            if abs(gap - self._lag(fitted)) > frame + switch.uncertainty + 2 * lags:
                message = (
                    f"{self.source}: the laser is seen to go {'on' if switch.on else 'off'} at {switch.time:.4g} s, "
                    "over a frame from any stated switch. Estimate laser.delay, or leave the schedule out."
                )
                return [Notice("timing", message)]
        return []

    def unexplained(self) -> FitError | None:
        """Return the error to raise if no spot explains the data, and a stated schedule may be the cause."""
        if self.is_to_be_found or not self.switches:
            return None
        message = (
            f"{self.source}: no heating follows the stated schedule, though a switch shows at "
            f"{self.switches[0].time:.4g} s. Correct laser.on, or leave it out."
        )
        return FitError(message, "no-heating")

    @cached_property
    def _switch_times(self) -> list[float]:
        """The times of the switches, beginning with one that turns the laser on."""
        first, step = self.times[0], self.times[1] - self.times[0]
        times_found = [switch.time if np.isfinite(switch.uncertainty) else first - step / 2 for switch in self.switches]
        if not self.switches[0].on and self.config.sample.initial_profile and len(times_found) > 1:
            del times_found[0]  # it cools from that profile, and not from an earlier pulse
        elif not self.switches[0].on:
            times_found.insert(0, first - np.ptp(self.times) / 3)
        if self.is_to_be_found and len(times_found) > 2 * MOST_FOUND_PULSES:
            raise ConfigError(
                f"the recording shows over {MOST_FOUND_PULSES} pulses, too many to find. "
                "State laser.period or laser.on, or set fit.lock_in = true."
            )
        return list(map(float, times_found))

    def _lag(self, spot: SpotParameters) -> float:
        """Return the time before heat begins to show on a plate's back, which is about a twentieth of d²/D."""
        return 0.05 * spot.crossing_time if given(spot.depth) and seen_face(self.config) else 0.0

    def _lateness(self, pulses: Array) -> list[tuple[Switch, float]]:
        """Return each switch seen within the recording, and how long after the nearest stated one
        of its kind it came.
        """
        if modulation(self.config.laser, self.times[-1]):
            return []
        return [
            (switch, float(min(switch.time - pulses[:, 0 if switch.on else 1], key=abs, default=np.inf)))
            for switch in self.switches
            if np.isfinite(switch.uncertainty) and not self.config.laser.follows_history
        ]


def _check_seen_lit(pulses: Array, times: Array) -> None:
    """Refuse fitted pulses whose length is only a guess, since a shorter, stronger one would look the same.

    The rank of the Jacobian misses this, because such a fit ends with its switches on frames, where it has a kink.
    """
    margin = np.median(np.diff(times)) / 4
    lit = np.searchsorted(times, pulses[:, 1] - margin) - np.searchsorted(times, pulses[:, 0] + margin)
    if lit.max() < 2:
        raise FitError(
            "under two frames show the laser on, so the length of its pulse cannot be told from its strength. "
            "State laser.on, or record the heating with more frames.",
            "not-identifiable",
        )
