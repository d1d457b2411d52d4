"""Maps of amplitude and phase from a recording."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice
from irthermo._core.read_ahead import read_ahead
from irthermo._core.unset import first_given, given
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import file_notices, lossy_notices, range_notices, require_times
from irthermo._measurement.frames.region import region_of
from irthermo._measurement.waves.search import RecordedWave
from irthermo.imaging._frequency import SETTLED_CYCLES
from irthermo.imaging._harmonics import aliased_harmonic
from irthermo.imaging._lock_in import PixelWaves, pixel_waves
from irthermo.imaging._saturation import reaches, shared_ceiling

_MOST_MISSING = 0.02  # of a pixel's frames


def lock_in_maps(recording: Recording, used: Array, found: RecordedWave, stated: float) -> xr.Dataset:
    """Demodulate the ``used`` frames that hold the wave. The maps cover the whole frame, with NaN outside the region.

    ``stated`` is the frequency that was asked for, if any.
    """
    times, wave = require_times(recording), found.wave
    cycles = (wave.stop - wave.start) * wave.frequency
    # From rest, the first cycles differ from the others, by more than a polynomial can follow.
    skipped = min(0.2 * cycles, 3.0) if found.begins_at_rest and cycles >= SETTLED_CYCLES else 0.0
    during = used & (times >= wave.start + skipped / wave.frequency) & (times <= wave.stop)
    key = "lock-in", during.tobytes(), wave.frequency
    pixels, kept = recording.reduced(key, partial(_demodulated, recording, during, wave.frequency))
    corner, inside = region_of(recording.settings, recording.shape[1:])
    clipped = inside & _clipped(pixels, recording.calibration.saturation)
    usable = inside & ~clipped & (pixels.missing <= _MOST_MISSING)

    def whole(values: Array, unit: str) -> tuple[tuple[str, str], Array, dict[str, str]]:
        picture = np.full(recording.shape[1:], np.nan)
        (top, left), (rows, columns) = corner, inside.shape
        picture[top : top + rows, left : left + columns] = np.where(usable, values, np.nan)
        return ("row", "column"), picture, {"units": unit}

    unit, size = "K" if recording.calibration.kind == "kelvin" else "counts", np.abs(pixels.amplitude)
    notices = [*file_notices(recording), *lossy_notices(recording, 2 * float(size.max(where=usable, initial=0)))]
    notices += range_notices(recording, np.append(pixels.mean[usable], pixels.highest[usable]))
    own = list(_notices(times, (used, during, kept), wave.frequency, stated, int(clipped.sum())))
    if found.begins_at_rest and cycles < SETTLED_CYCLES:
        message = (
            f"in {cycles:.2g} cycles from rest the wave has not settled, which can bias a fit by several per cent."
        )
        own.append(("timing", f"{message} Record more cycles, or fit in time with fit.lock_in = false."))
    notices += [Notice(code, f"{recording.name}: {message}") for code, message in own]
    return xr.Dataset(
        {
            "amplitude": whole(size, unit),
            "phase": whole(np.angle(pixels.amplitude), "rad"),
            "amplitude_uncertainty": whole(pixels.noise * pixels.noise_gain, unit),
            "noise": whole(pixels.noise, unit),
            "mean": whole(pixels.mean, unit),
        },
        {"row": np.arange(recording.shape[1]), "column": np.arange(recording.shape[2])},
        {
            "frequency": wave.frequency,
            "cycles": float(np.ptp(times[kept]) * wave.frequency),
            "frames": int(kept.sum()),
            "aliased_harmonic": aliased_harmonic(times[kept], wave.frequency),
            "warnings": json.dumps([{name: text for name, text in vars(item).items() if text} for item in notices]),
        },
    )


def _demodulated(recording: Recording, used: Array, frequency: float) -> tuple[PixelWaves, Array]:
    """Return the waves, and the frames that they come from."""
    (top, left), inside = region_of(recording.settings, recording.shape[1:])
    first, last = np.flatnonzero(used)[[0, -1]].tolist()
    span, kept = slice(first, last + 1), used.copy()

    def demodulated(task: str) -> PixelWaves:
        chunks = read_ahead(recording.chunks(task, first, last + 1, least=8))
        cropped = (chunk[:, top : top + inside.shape[0], left : left + inside.shape[1]] for chunk in chunks)
        return pixel_waves(cropped, require_times(recording)[span], kept[span], frequency)

    pixels = demodulated("Demodulating")
    if (pixels.lost & kept[span]).any() and (kept[span] & ~pixels.lost).sum() >= 12:
        kept[span] &= ~pixels.lost
        pixels = demodulated("Demodulating again without lost frames")
    return pixels, kept


def _clipped(pixels: PixelWaves, level: float) -> Array:
    """Return the pixels that reach a known level, or a highest value that too many unlike pixels share."""
    is_noisy = np.median(pixels.noise) > 5e-4  # without noise, symmetry makes equal values
    ceiling = shared_ceiling(pixels.highest, 1e-3) if is_noisy and not given(level) else np.nan
    return reaches(pixels.highest, first_given(level, ceiling))


def _notices(
    times: Array, frames: tuple[Array, Array, Array], frequency: float, stated: float, clipped: int
) -> Iterator[tuple[str, str]]:
    used, during, kept = frames
    if abs(frequency / stated - 1) > 0.005:
        yield (
            "timing",
            f"the wave is at {frequency:.6g} Hz, and not at {stated:.6g} Hz. The first is used. If the second is "
            "right, the frame rate is wrong by the same share, and so is a diffusivity.",
        )
    if lost := int((during & ~kept).sum()):
        yield "dropped-frames", f"{lost} frames are blank or only repeat the one before, and are left out."
    if clipped:
        message = f"{clipped} pixels reach the top of the camera's range, and are left out."
        yield "saturated", f"{message} Use less power or a wider range."
    rate = 1 / np.median(np.diff(times[used]))
    if (0.5 * rate - frequency) * np.ptp(times[kept]) < 1:
        yield (
            "timing",
            f"the wave of {frequency:.6g} Hz is at half the frame rate, where aliasing hides its phase. "
            "Record at over 4 times the frequency.",
        )
