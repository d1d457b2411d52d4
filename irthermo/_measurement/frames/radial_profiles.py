"""Temperature against time and radius, from a recording or an array."""

import math

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array, selection
from irthermo._core.errors import InputError, Notice
from irthermo._io.recording import Recording
from irthermo._measurement.frames.spot import LocatedSpot
from irthermo.imaging._homography import Projection
from irthermo.imaging._motion import spot_motion
from irthermo.imaging._rings import PixelRings, pixels_with_values

SECTORS = 6  # to half a turn; these keep 95 % of a grain's pattern
_MOST_PIXELS_AT_ONCE = 1 << 21


def extract_profiles(recording: Recording, located: LocatedSpot, harmonics: int = 1) -> tuple[xr.Dataset, list[Notice]]:
    """Make the second pass over the frames, which averages them in rings.

    For more than one harmonic, it averages in sectors of the rings.
    """
    selected, source = located.selected, recording.name
    rings = _rings(located.usable, located.offsets, source, SECTORS if harmonics > 1 else 1)
    # Several frames at once are averaged almost twice as quickly as single ones, if the memory allows it.
    at_once = int(np.clip(_MOST_PIXELS_AT_ONCE // math.prod(recording.shape[1:]), 1, 16))
    chunks = selected.chunks(recording, "Averaging rings", at_once)
    temperature = rings.average(chunks, len(selected.frames), located.statistics.mean)
    profiles = labelled(rings, temperature, selected.times, located.projection.pixel_size, located.center, harmonics)
    profiles.attrs |= {
        "masked_pixels": int((selected.inside & ~located.usable).sum()),
        "start": float(recording.settings.start),
    }
    notices = list(located.notices)
    dropped = located.statistics.frozen | np.isnan(temperature).all(axis=1)
    if dropped.any():
        message = f"{source}: {dropped.sum()} frames are blank or only repeat the one before, and are left out."
        notices.append(Notice("dropped-frames", message))
    if distance := spot_motion(located.statistics.blocks, located.sampled, located.offsets):
        message = (
            f"{source}: the spot moves by about {distance:.1f} pixels during the recording, which blurs it and biases "
            "the conductivity. Hold sample, laser and camera still, or keep to a still stretch with fit.window.time."
        )
        notices.append(Notice("moved", message))
    return profiles.isel(time=selection(~dropped)), notices


def block_cells(located: LocatedSpot) -> xr.Dataset:
    """Return the survey's block means in cells, which show a grain with no further pass.

    Their time is the block's number.
    """
    rings = PixelRings(located.sampled, located.offsets, SECTORS)
    temperature = rings.average_blocks(located.statistics.blocks)
    return labelled(rings, temperature, None, located.projection.pixel_size, located.center, harmonics=2)


def whole_rings(cells: xr.Dataset) -> xr.Dataset:
    """Return the rings that these cells make up."""
    if "cell" not in cells.dims:
        return cells
    pixels, radius = cells["pixels"].to_numpy(), cells["radius"].to_numpy()
    _, starts, ring = np.unique(cells["ring"], return_index=True, return_inverse=True)

    def mean(values: Array) -> Array:
        return np.add.reduceat(values * pixels, starts, axis=-1) / np.add.reduceat(pixels, starts)

    away, spread = radius - mean(radius)[ring], cells["radius_spread"].to_numpy()
    variance = mean(away**2 + spread**2)
    third = mean(away**3 + 3 * away * spread**2 + cells["radius_skewness"].to_numpy() * spread**3)
    return xr.Dataset(
        {
            "temperature": (("time", "radius"), mean(cells["temperature"].to_numpy())),
            "pixels": ("radius", np.add.reduceat(pixels, starts)),
            "radius_spread": ("radius", np.sqrt(variance)),
            "radius_skewness": ("radius", third / np.maximum(variance, (1e-3 * cells.attrs["pixel_size"]) ** 2) ** 1.5),
        },
        {"time": cells["time"], "radius": ("radius", mean(radius), {"units": "m"})},
        cells.attrs,
    )


def average_array(frames: Array, times: Array | None, pixel_size: float, center: tuple[float, float]) -> xr.Dataset:
    """Average the frames in rings and do nothing else, except to leave out NaN."""
    rings = _rings(pixels_with_values(frames), Projection(pixel_size).offsets(frames.shape[1:], center), "The array", 1)
    return labelled(rings, rings.average_stack(frames), times, pixel_size, np.array(center))


def _rings(usable: Array, offsets: Array, source: str, sectors: int) -> PixelRings:
    rings = PixelRings(usable, offsets, sectors)
    if not rings.pixels.size:
        raise InputError(f"{source}: no usable pixel lies near the centre. Check recording.center, [row, column].")
    return rings


def labelled(
    rings: PixelRings, temperature: Array, times: Array | None, pixel_size: float, center: Array, harmonics: int = 1
) -> xr.Dataset:
    time = (
        ("time", np.arange(len(temperature)), {"units": "frame"}) if times is None else ("time", times, {"units": "s"})
    )
    channel = "cell" if rings.sectors > 1 else "radius"
    profiles = xr.Dataset(
        {
            "temperature": (("time", channel), temperature, {"units": "K"}),
            "pixels": (channel, rings.pixels),
            # With these a model can be averaged over the same pixels.
            "radius_spread": (channel, rings.spread * pixel_size, {"units": "m"}),
            "radius_skewness": (channel, rings.skewness),
        },
        {"time": time, "radius": (channel, rings.radius * pixel_size, {"units": "m"})},
        {"center": np.asarray(center, float), "pixel_size": float(pixel_size)},
    )
    if rings.sectors == 1:
        return profiles
    profiles = profiles.assign_coords(angle=(channel, rings.angle, {"units": "rad"}))
    return profiles.assign(ring=(channel, rings.ring), turns=(("harmonic", channel, "point"), rings.turns(harmonics)))
