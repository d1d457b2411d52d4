"""Whether a recording is fitted by lock-in or in time, if ``fit.lock_in`` leaves that open."""

import math
from collections.abc import Sequence
from enum import Enum, auto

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


class Method(Enum):
    TIME = auto()
    LOCK_IN = auto()
    EITHER = auto()  # lock-in, unless the wave is too short to tell much


def method_for(config: PaperConfig, recording: Recording, estimated: Sequence[str]) -> Method:
    """A fit in time learns more from a start at rest, but it needs the power and the laser's clock."""
    if config.fit.lock_in is not None:
        return Method.LOCK_IN if config.fit.lock_in else Method.TIME
    if any(map(config.has, _ONLY_IN_TIME)) or any(key.startswith((*TIME_KEYS, *_LAGS)) for key in estimated):
        return Method.TIME
    laser, needed = config.laser, needed_keys(config, tuple(estimated))
    lacks_power = any(key in needed and not given(value_at(config, key)) for key in POWER_KEYS)
    if (laser.wave and lacks_power) or (laser.waveform == "sine" and not laser.wave):
        return Method.LOCK_IN
    if recording.times is None or recording.calibration.unit is None:
        return Method.TIME  # which says what is missing
    used = frames_in_window(recording, config)
    times, stated = recording.times[used], 1 / laser.wave.period if laser.wave else UNSET
    if len(times) < 12 or stated * np.ptp(times) < _LEAST_CYCLES or stated * np.median(np.diff(times)) >= 0.45:
        return Method.TIME
    if not (found := search_recording(recording, used, stated, thorough=given(stated))):
        # Lock-in names a wave at another frequency.
        return Method.LOCK_IN if given(stated) and search_recording(recording, used, thorough=True) else Method.TIME
    cycles = found.wave.frequency * (found.wave.stop - found.wave.start)
    if cycles < _LEAST_CYCLES:
        return Method.TIME
    is_timed = config.has("laser.start") or config.has("laser.delay")
    if lacks_power or not (is_timed or (found.begins_at_rest and _keeps_schedule(config, found))):
        return Method.LOCK_IN
    is_under_way = is_timed and times[0] > laser.start + laser.delay
    if not laser.wave:
        return Method.LOCK_IN if cycles > MOST_FOUND_PULSES else Method.TIME
    return Method.EITHER if is_under_way or cycles > FEW_CYCLES else Method.TIME


def _keeps_schedule(config: PaperConfig, found: RecordedWave) -> bool:
    """Return whether a wave from rest is the one that the experiment describes."""
    laser = config.laser
    if not laser.wave:
        return found.shape != "sine"
    if found.shape == "sine" and not config.has("laser.waveform"):
        return False
    # The heated centre lags the power by up to a quarter of a turn.
    lag = (np.angle(laser.wave.fundamental) - found.phase + 0.2) % (2 * math.pi)
    is_first_cycle = found.wave.start < max(laser.wave.period, 0.05 * found.wave.stop)
    return bool(lag < 2.0 and is_first_cycle and found.wave.frequency == 1 / laser.wave.period)
