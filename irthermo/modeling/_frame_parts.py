"""The parts for a model that reads frames. They are apart from the others, since they take longer to import."""

from irthermo._measurement.frames.strip_means import strip_means
from irthermo._measurement.waves.resolution import check_resolved, with_aliases
from irthermo._measurement.waves.slope_method import SlopeMethod
from irthermo._measurement.waves.wave_map import WaveMap, wave_map

__all__ = ["SlopeMethod", "WaveMap", "check_resolved", "strip_means", "wave_map", "with_aliases"]
