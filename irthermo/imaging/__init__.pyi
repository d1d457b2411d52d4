from ._frequency import Wave
from ._public import (
    RingMeans,
    distance_map,
    find_bad_pixels,
    find_nuc_steps,
    find_saturated_pixels,
    find_spot_center,
    find_switch_times,
    ring_means,
    temporal_noise,
)
from ._public_waves import Harmonics, demodulate, find_wave

__all__ = [
    "Harmonics",
    "RingMeans",
    "Wave",
    "demodulate",
    "distance_map",
    "find_bad_pixels",
    "find_nuc_steps",
    "find_saturated_pixels",
    "find_spot_center",
    "find_switch_times",
    "find_wave",
    "ring_means",
    "temporal_noise",
]
