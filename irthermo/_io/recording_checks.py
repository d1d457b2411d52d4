"""Refusals and warnings about an open recording as a whole."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import Notice, from_source, listed, unlikely_setting
from irthermo._io.conversion import likely_unit
from irthermo._io.diagnostics import unlikely_settings
from irthermo._io.formats.reader import Reader
from irthermo._io.pixel_checks import PixelCount, implausible_scene, picture_rows, telemetry_warning

if TYPE_CHECKING:
    from irthermo._io.recording import Recording

_RANGE_MARGIN = 1.0  # [K], so that noise at the end of the calibrated range is no reason to warn
_SMALL_RISE = 100  # times the error of a lossy file


def require_frames(reader: Reader) -> None:
    if reader.other_quantity:
        raise reader.refusal(
            f'the file says "{reader.other_quantity[:60]}", so its values are not temperatures. Export the frames '
            "themselves, in °C or K. To fit lock-in maps, name the amplitude in recording.path and the phase in "
            "recording.phase."
        )


def require_unit(recording: "Recording") -> None:
    if recording.calibration.unit is None:
        typical = _typical(recording)
        raise recording.reader.refusal(
            "the file does not say what its values are. Set recording.unit to K, degC, degF, cK or counts. "
            f"They are near {typical:.5g}, which suggests --set recording.unit={likely_unit(typical)}."
        )


def require_kelvin(recording: "Recording") -> None:
    require_unit(recording)
    if recording.calibration.kind == "counts":
        raise recording.reader.refusal(
            "it holds counts, not temperatures. Name a camera file in recording.calibration."
        )


def require_times(recording: "Recording") -> Array:
    if recording.times is None:
        by_name = ', or recording.times = "filename"' if len(recording.reader.paths) == len(recording) > 1 else ""
        if len(recording) == 1 and "amp" in recording.name.lower():
            by_name += ". If it is a lock-in amplitude map, state recording.phase instead"
        raise recording.reader.refusal(f'the file has no timing. State recording.frame_rate, such as "30 Hz"{by_name}.')
    return recording.times


def file_notices(recording: "Recording") -> tuple[Notice, ...]:
    """Return what is doubtful about the file, its settings, and its first frame as a whole."""
    reader, settings, calibration = recording.reader, recording.settings, recording.calibration
    own = list(unlikely_settings(reader, settings, calibration.conversion.scene, calibration.camera))
    if cause := _implausible_scene(recording):
        own.append(unlikely_setting("recording.unit", cause))
    (top, bottom), _ = settings.region or ((0, recording.shape[1] - 1), ())
    if top not in (rows := picture_rows(recording.first)) or bottom not in rows:
        own.append(unlikely_setting("recording.region", telemetry_warning(rows, recording.shape[1:])))
    return *reader.notices, *recording.timing_notices, *(from_source(recording.name, notice) for notice in own)


def pixel_notices(recording: "Recording", count: PixelCount) -> list[Notice]:
    """Return the warnings about single pixels, unless another warning explains them."""
    if recording.calibration.kind != "kelvin" or _implausible_scene(recording):
        return []
    known, nuc, rows = (
        {notice.code for notice in recording.reader.notices},
        recording.calibration.nuc,
        picture_rows(recording.first),
    )
    # Pixels that the camera file marks as bad are expected to have no value.
    counted = ~nuc.bad if nuc else np.ones(recording.shape[1:], bool)
    counted[: rows.start] = counted[rows.stop :] = False
    return [Notice(code, f"{recording.name}: {text}") for code, text in count.warnings(counted) if code not in known]


def range_notices(recording: "Recording", temperatures: Array) -> list[Notice]:
    """Return a warning if any of these temperatures lies outside the calibrated range."""
    if not (limits := recording.calibration.calibrated_range) or not np.size(temperatures):
        return []
    lowest, highest = np.fmin.reduce(temperatures, None), np.fmax.reduce(temperatures, None)
    if not (lowest < limits[0] - _RANGE_MARGIN or highest > limits[1] + _RANGE_MARGIN):
        return []
    message = (
        f"it spans {lowest:.1f} to {highest:.1f} K, but the calibration covers {limits[0]:.1f} to "
        f"{limits[1]:.1f} K. Beyond that, temperatures are extrapolated: use a range that covers them."
    )
    return [Notice("out-of-range", f"{recording.name}: {message}")]


def lossy_error(recording: "Recording") -> float:
    """Return the most by which compression changed a pixel of typical value, in kelvin or in counts."""
    if not recording.reader.lossy_error:
        return 0.0
    conversion, typical = recording.calibration.conversion, _typical(recording)
    stored = conversion.invert(np.array([typical])) + recording.reader.lossy_error
    return abs(float(conversion.apply(stored)[0]) - typical)


def lossy_notices(recording: "Recording", rise: float = 0.0) -> list[Notice]:
    """Return a warning if the file is lossy, unless the ``rise`` that is measured in it is far above the error."""
    error = lossy_error(recording)
    if not recording.reader.lossy_error or rise > _SMALL_RISE * error:
        return []
    size = f"{error:.2g} K" if recording.calibration.kind == "kelvin" else f"{recording.reader.lossy_error:g} counts"
    if rise > 0:
        size += f", against a rise of {rise:.3g} K"
    message = (
        f"its compression is lossy, and changes pixels by up to {size}. "
        "To measure a small rise, record without compression, as SEQ."
    )
    return [Notice("lossy", f"{recording.name}: {message}")]


def ignored_keys(recording: "Recording") -> Iterator[Notice]:
    """Warn of stated keys that would change a fit, but do not change these frames."""
    reasons = {"the frames are taken whole": ("region", "exclude")}
    if recording.calibration.conversion.scene is None:
        reasons["there is no recording.emissivity"] = ("reflected_temperature", "band")
    for reason, names in reasons.items():
        if keys := [f"recording.{name}" for name in names if recording.settings.states(name)]:
            yield unlikely_setting(keys[0], f"{recording.name}: {reason}, so nothing is changed by {listed(keys)}.")


def _implausible_scene(recording: "Recording") -> str:
    calibration, first = recording.calibration, recording.first
    may_be_counts = calibration.unit == "cK" and recording.reader.unit != "cK" and calibration.conversion.gain == 0.01
    if calibration.kind != "kelvin" or (np.isfinite(first).any() and not implausible_scene(first, may_be_counts)):
        return ""

    def in_later_frames() -> str:  # a camera may begin with blank frames
        middle, last = (recording.read(number, number + 1) for number in (len(recording) // 2, len(recording) - 1))
        return implausible_scene(middle, may_be_counts) and implausible_scene(last, may_be_counts)

    return recording.reduced("scene", in_later_frames)


def _typical(recording: "Recording") -> float:
    present = recording.first[np.isfinite(recording.first)]
    return float(np.median(present)) if present.size else 0.0
