"""Whether a recording is fitted by lock-in or in time, if ``fit.lock_in`` leaves that open."""

import math
from collections.abc import Sequence

import numpy as np

from irthermo._core.unset import UNSET, given
from irthermo._io.recording import Recording
from irthermo._measurement.waves.search import RecordedWave, search_recording
from irthermo._measurement.waves.wave_map import frames_in_window
from irthermo._models.paper.measuring.schedule import MOST_FOUND_PULSES, TIME_KEYS
from irthermo._models.paper.parameters import needed_keys
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at
from irthermo.physics._spot.stepping import FEW_CYCLES

_LEAST_CYCLES = 4
POWER_KEYS = ("laser.power", "laser.length", "sample.absorptivity", "laser.heating_rate")
_ONLY_IN_TIME = ("laser.on", "laser.power_history", "sample.initial_profile")
_LAGS = ("laser.rise_time", "recording.response_time", "laser.on_fraction")


def uses_lock_in(config: PaperConfig, recording: Recording, estimated: Sequence[str]) -> bool:
    """A fit in time learns more from a start at rest, but it needs the power and the laser's clock."""
    if config.fit.lock_in is not None:
        return config.fit.lock_in
    if any(map(config.has, _ONLY_IN_TIME)) or any(key.startswith((*TIME_KEYS, *_LAGS)) for key in estimated):
        return False
    laser, needed = config.laser, needed_keys(config, tuple(estimated))
    lacks_power = any(key in needed and not given(value_at(config, key)) for key in POWER_KEYS)
    if (laser.wave and lacks_power) or (laser.waveform == "sine" and not laser.wave):
        return True
    if recording.times is None or recording.calibration.unit is None:
        return False  # a fit in time says what is missing
    used = frames_in_window(recording, config)
    times, stated = recording.times[used], 1 / laser.wave.period if laser.wave else UNSET
    if len(times) < 12 or stated * np.ptp(times) < _LEAST_CYCLES or stated * np.median(np.diff(times)) >= 0.45:
        return False
    if not (found := search_recording(recording, used, stated, thorough=given(stated))):
        # Lock-in names a wave at another frequency.
        return given(stated) and search_recording(recording, used, thorough=True) is not None
    cycles = found.wave.frequency * (found.wave.stop - found.wave.start)
    if cycles < _LEAST_CYCLES:
        return False
    is_long = cycles > (FEW_CYCLES if laser.wave else MOST_FOUND_PULSES)
    return is_long or lacks_power or not found.begins_at_rest or not _keeps_schedule(config, found)


def _keeps_schedule(config: PaperConfig, found: RecordedWave) -> bool:
    """Return whether a wave from rest is the one that the experiment describes. A stated start is taken on trust."""
    laser = config.laser
    if not laser.wave:
        return found.shape != "sine"
    if found.shape == "sine" and not config.has("laser.waveform"):
        return False
    if config.has("laser.start") or config.has("laser.delay"):
        return True
    # The heated centre lags the power by up to a quarter of a turn.
    lag = (np.angle(laser.wave.fundamental) - found.phase + 0.2) % (2 * math.pi)
    return bool(lag < 2.0 and found.wave.start < laser.wave.period and found.wave.frequency == 1 / laser.wave.period)
