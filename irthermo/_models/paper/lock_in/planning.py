"""What a lock-in fit would take from a recording that has not been made yet."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from irthermo._config.unknowns import Unknown
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError
from irthermo._measurement.waves.resolution import check_resolved
from irthermo._models.paper.lock_in.observation import WaveObservation
from irthermo._models.paper.lock_in.readings import outer_limit, wave_observation, within
from irthermo._models.paper.parameters import spot_parameters
from irthermo._models.paper.schema import PaperConfig
from irthermo.imaging._frequency import SETTLED_CYCLES
from irthermo.imaging._harmonics import HarmonicFit, aliased_harmonic
from irthermo.imaging._public_waves import check_sampling
from irthermo.physics._spot.stepping import FEW_CYCLES

_SOURCE = "The planned recording"


def plans_lock_in(config: PaperConfig, times: Array) -> bool:
    """Return the choice that a fit of the planned frames would make."""
    laser = config.laser
    if config.fit.lock_in is not None or not laser.wave or config.has("laser.power_history"):
        return bool(config.fit.lock_in)
    cycles = np.ptp(_during(config, times)) / laser.wave.period
    is_followed = np.median(np.diff(times)) < 0.45 * laser.wave.period
    return bool(
        is_followed and cycles >= SETTLED_CYCLES and (cycles > FEW_CYCLES or times[0] > laser.start + laser.delay)
    )


def planned_wave(config: PaperConfig, unknowns: Sequence[Unknown], cells: xr.Dataset, times: Array) -> WaveObservation:
    """The ``cells`` are those of the planned camera, with no values yet."""
    if not config.laser.wave:
        raise ConfigError("laser.frequency is missing. State it to plan a lock-in measurement.")
    frequency, times, spot = 1 / config.laser.wave.period, _during(config, times), spot_parameters(config, 0.0)
    try:
        check_sampling(times, frequency)
    except InputError as error:
        raise ConfigError(str(error)) from None
    if frequency * np.ptp(times) < SETTLED_CYCLES:
        raise ConfigError("the plan has under 5 cycles, in which a wave does not settle. Lengthen simulation.duration.")
    assert isinstance(config.recording.noise, float)
    noise = max(config.recording.noise, 1e-6) * HarmonicFit.at(times, frequency, 1).noise_gain
    slowest = float(spot.diffusivities(np.array([0, np.pi / 2])).min())
    notices = check_resolved(_SOURCE, slowest, frequency, cells.attrs["pixel_size"])

    cells = cells.isel(time=[0]).assign(temperature=cells["temperature"][:1].astype(complex))
    blank = wave_observation(config, unknowns, cells, noise, _SOURCE)
    wave = blank.predict(config)
    cells["temperature"][0] = blank.rings.of_each_cell(wave)
    inner, keys = (config.fit.window.radius or (0.0,))[0], [item.key for item in unknowns]
    cells = within(cells, inner, outer_limit(config, cells, noise, keys))
    observation = wave_observation(config, unknowns, cells, noise, _SOURCE, refines_beam=inner < 1.2 * spot.beam_radius)
    start = {**observation.start, "laser.radius": spot.beam_radius}
    observation = observation.with_aliased_harmonics(spot, aliased_harmonic(times, frequency))
    return replace(observation, start=start, warnings=notices, sectors=None)


def _during(config: PaperConfig, times: Array) -> Array:
    """Return the times that are inside the window while the laser runs."""
    laser = config.laser
    assert laser.wave
    ages = times - laser.start - laser.delay
    kept = config.fit.window.holds("time", times) & (ages >= 0) & (ages <= (laser.cycles or np.inf) * laser.wave.period)
    if kept.sum() < 12:
        raise ConfigError(
            "under 12 frames are planned while the laser runs. Check laser.start and simulation.duration."
        )
    return times[kept]
