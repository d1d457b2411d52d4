"""Which way the data are fitted: in time or by lock-in, and as a sheet or as a block."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import xarray as xr

from irthermo._config.unknowns import Unknown
from irthermo._core.errors import FitError
from irthermo._io.map_files import holds_maps
from irthermo._io.recording import Recording
from irthermo._measurement.tables.columns import as_table
from irthermo._models.paper.diagnostics.thick_sample import as_sheet_or_block
from irthermo._models.paper.lock_in.choice import Method, method_for
from irthermo._models.paper.lock_in.observing import observe_wave
from irthermo._models.paper.measuring.observation import SpotObservation
from irthermo._models.paper.measuring.probes import observe_probes
from irthermo._models.paper.measuring.recording import observe_recording
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo.modeling._model import Data

_WIDEST_BEAM = 3.0  # in diffusion lengths; under a wider one, a wave shows little but the beam


def observed(config: PaperConfig, data: Data, unknowns: Sequence[Unknown]) -> SpotObservation:
    keys = tuple(item.key for item in unknowns)
    observe = partial(as_sheet_or_block, config, keys)
    if not (isinstance(data, Recording) or (isinstance(data, xr.Dataset) and (holds_maps(data) or "pixels" in data))):
        return observe(lambda described: observe_probes(described, as_table(data), unknowns))
    method = method_for(config, data, keys) if isinstance(data, Recording) else Method.TIME
    if method is Method.LOCK_IN or holds_maps(data):
        return observe(lambda described: observe_wave(described, data, unknowns))
    if method is Method.EITHER:
        with suppress(FitError):
            if _tells_enough(wave := observe(lambda described: observe_wave(described, data, unknowns))):
                return wave
    return observe(lambda described: observe_recording(described, data, unknowns))


def _tells_enough(wave: SpotObservation) -> bool:
    spot = wave.stated_spot(with_values(wave.stated, wave.start))
    length = math.sqrt(spot.diffusivity / (math.pi * wave.wave_frequency))
    return spot.beam_radius < _WIDEST_BEAM * length and all(item.code != "not-identifiable" for item in wave.warnings)
