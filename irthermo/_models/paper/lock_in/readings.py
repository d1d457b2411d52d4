"""Which rings of a wave are fitted, and with which unknowns. A fit and a plan share this."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from irthermo._config.unknowns import Unknown, unknown
from irthermo._core.errors import InputError
from irthermo._core.unset import first_given, given
from irthermo._measurement.frames.radial_profiles import whole_rings
from irthermo._models.paper.lock_in.choice import POWER_KEYS
from irthermo._models.paper.lock_in.observation import WaveObservation, WaveRings
from irthermo._models.paper.measuring.start import has_grain, with_refined_keys
from irthermo._models.paper.parameters import needed_keys, seen_face
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at, with_values
from irthermo.modeling._model import starting_values

LOSS_KEYS = ("surroundings.convection", "surroundings.loss_rate")
_CAPACITY_KEYS = tuple(f"sample.{name}" for name in ("specific_heat", "density", "grammage", "thickness"))
_SIZE_KEYS = ("laser.waveform", "recording.response_time")  # they matter only if the size of the wave is used
_LEAST_RINGS, _ENOUGH_RINGS = 6, 24


def is_absolute(config: PaperConfig, keys: Sequence[str]) -> bool:
    """Return whether the size of the wave is used. Its shape alone gives the conductivity, whatever the power."""
    if any(key in keys for key in POWER_KEYS):
        return True
    is_known = all(given(value_at(config, key)) for key in needed_keys(config, tuple(keys)) if key in POWER_KEYS)
    return is_known and "sample.conductivity" in keys and any(key in keys for key in _CAPACITY_KEYS)


def wave_observation(
    config: PaperConfig,
    unknowns: Sequence[Unknown],
    cells: xr.Dataset,
    noise: float,
    source: str,
    *,
    refines_beam: bool = True,
) -> WaveObservation:
    """Return the observation of these cells, with stand-ins for the keys that only scale the wave."""
    assert config.laser.wave
    keys = tuple(item.key for item in unknowns)
    whole = whole_rings(cells)
    whole["temperature"].attrs = cells["temperature"].attrs
    if whole.sizes["radius"] < _LEAST_RINGS:
        raise InputError(
            f"{source}: {whole.sizes['radius']} rings are usable, and lock-in needs {_LEAST_RINGS} or more. "
            "Check recording.pixel_size, recording.region, sample.radius and fit.window."
        )
    missing = [key for key in needed_keys(config, keys) if not given(value_at(config, key))]
    losses = [unknown(config, key) for key in missing if key in LOSS_KEYS]
    free = with_refined_keys(config, [*unknowns, *losses], beam=refines_beam)
    stand_ins = starting_values(config, [unknown(config, key) for key in missing if key in POWER_KEYS])
    rings = WaveRings(cells if has_grain(config, keys) else whole, seen_face(config))
    return WaveObservation(
        readings=rings.readings(noise, is_absolute=is_absolute(config, keys), drift=config.fit.drift is not False),
        start=stand_ins,
        refined=[item.key for item in free if item.key not in keys],
        secondary=LOSS_KEYS,
        assumed=[key for key in _SIZE_KEYS if is_absolute(config, keys) and not config.has(key)],
        source=source,
        stated=with_values(config, stand_ins),
        estimates=unknowns,
        free=free,
        rings=rings,
        frequency=1 / config.laser.wave.period,
        sectors=cells if "cell" in cells.dims else None,
    )


def within(cells: xr.Dataset, inner: float, outer: float) -> xr.Dataset:
    """Return the whole rings between two radii [m]."""
    radius = whole_rings(cells)["radius"].to_numpy()
    if "cell" in cells.dims:
        radius = radius[np.unique(cells["ring"], return_inverse=True)[1]]
    return cells.isel({cells["radius"].dims[0]: (radius >= inner * (1 - 1e-12)) & (radius <= outer * (1 + 1e-12))})


def outer_limit(config: PaperConfig, cells: xr.Dataset, noise: float, estimated: Sequence[str]) -> float:
    """Return the radius to which rings are used: twice as far as the wave stands out, which shows its background."""
    whole, size = whole_rings(cells), cells.attrs["pixel_size"]
    wave, radius, pixels = whole["temperature"].to_numpy()[0], whole["radius"].to_numpy(), whole["pixels"].to_numpy()
    height = np.abs(wave - np.median(wave[-8:].real) - 1j * np.median(wave[-8:].imag))
    is_clear = height > np.maximum(4 * noise / np.sqrt(pixels), 1e-3 * height.max())
    reach = max(2 * radius[is_clear].max(initial=0), radius[0] + _ENOUGH_RINGS * size)
    rim = np.inf if "sample.radius" in estimated else first_given(config.sample.radius - size, np.inf)
    return min(rim, config.fit.window.radius[1] if config.fit.window.radius else reach)
