"""The radial profiles that a fit of the spot uses."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.arrays import Array, selection
from irthermo._core.errors import ConfigError, InputError, Notice
from irthermo._core.unset import first_given
from irthermo._io.formats.reader import Reader
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import require_kelvin, require_times
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.frames.radial_profiles import extract_profiles, whole_rings
from irthermo._measurement.frames.scene import lacks_reflection, seen_by
from irthermo._measurement.frames.spot import LocatedSpot, survey_spot
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo.imaging._motion import spot_motion
from irthermo.imaging._obstructions import find_obstructions


@dataclass(frozen=True)
class Profiles:
    """Radial profiles, with the recording and the spot that they came from if those are known."""

    dataset: xr.Dataset
    notices: Sequence[Notice]
    recording: Recording | None = None
    located: LocatedSpot | None = None
    found: dict[str, Any] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.recording.name if self.recording else "The profiles"


def profiles_of_recording(config: PaperConfig, recording: Recording, harmonics: int = 1) -> Profiles:
    found: dict[str, Any] = found_reflection(config, recording.reader)
    recording = seen_by(with_values(config, found), recording.reader)
    require_kelvin(recording)
    times = require_times(recording)
    inside = np.flatnonzero(config.fit.window.holds("time", times))
    if not inside.size:
        raise ConfigError(f"fit.window.time holds no frame: they run from {times[0]:g} to {times[-1]:g} s. Move it.")
    span = inside[0], inside[-1] + 1
    is_line = config.laser.is_line
    located = recording.reduced(("spot", span, is_line), partial(survey_spot, recording, slice(*span), is_line))
    dataset, notices = recording.reduced(
        ("rings", span, is_line, harmonics), partial(extract_profiles, recording, located, harmonics)
    )
    if config.recording.center is None:
        found["recording.center"] = tuple(located.center.tolist())
    return Profiles(dataset, notices, recording, located, found)


def profiles_of_dataset(dataset: xr.Dataset, settings: RecordingSettings) -> Profiles:
    """Check profiles that ``radial_profiles`` has made against the experiment."""
    missing = {"temperature", "radius_spread", "radius_skewness", "pixel_size"} - {
        *dataset.variables,
        *dataset.attrs,
    }
    if missing:
        raise InputError(
            f"The profiles lack {', '.join(sorted(missing))}. Pass them whole, as radial_profiles made them."
        )
    if dataset["time"].attrs.get("units", "s") != "s":
        raise InputError("The profiles have no times. Give radial_profiles the times of the frames: times=.")
    steps = np.diff(dataset["time"])
    made_with = {
        "pixel_size": dataset.attrs["pixel_size"],
        "frame_rate": 1 / np.median(steps) if steps.size else np.nan,
    }
    for name, value in made_with.items():
        if abs(getattr(settings, name) / value - 1) > 1e-3:
            raise ConfigError(
                f"recording.{name} is {getattr(settings, name):g}, but the profiles were made with {value:g}. "
                "Make them again, or leave the key out."
            )
    if settings.states("start"):
        dataset = dataset.assign_coords(time=dataset["time"] + settings.start - dataset.attrs.get("start", 0.0))
    notices = [Notice(**item) for item in json.loads(dataset.attrs.get("warnings", "[]"))]
    return Profiles(dataset.transpose("time", "radius"), notices)


def found_reflection(config: PaperConfig, reader: Reader) -> dict[str, float]:
    """Find the reflected temperature if none is stated, by assuming that the sheet starts at that temperature.

    A sheet in balance with its surroundings looks like a blackbody, whatever its emissivity.
    """
    if not lacks_reflection(config, reader):
        return {}
    first = Recording(reader, with_values(config.recording, {"emissivity": 1.0})).first
    if region := config.recording.region:
        first = first[tuple(slice(start, last + 1) for start, last in region)]
    # This only has to be near: a fit replaces it by ``as_black`` of the resting level.
    return {"recording.reflected_temperature": float(np.nanmedian(first)) if np.isfinite(first).any() else 293.15}


def as_black(recording: Recording, temperature: float) -> float:
    """Return the blackbody that gives the same counts as the sample does at this temperature."""
    black = recording.calibration.conversion_with(with_values(recording.settings, {"emissivity": 1.0}))
    return float(black.apply(recording.calibration.conversion.invert(np.array(temperature))))


def usable_profiles(config: PaperConfig, profiles: xr.Dataset, source: str, estimated: Sequence[str]) -> xr.Dataset:
    """Return the rings and times to fit: inside the window, wholly on the sample, and with no gaps."""
    radius = profiles["radius"].to_numpy()
    rim = np.inf if "sample.radius" in estimated else first_given(config.sample.radius, np.inf)
    rings = config.fit.window.holds("radius", radius) & (radius + profiles.attrs["pixel_size"] < rim)
    gaps = np.isnan(profiles["temperature"].to_numpy())
    rings &= gaps.mean(axis=0) < 0.2
    times = config.fit.window.holds("time", profiles["time"].to_numpy())
    times &= ~gaps.any(axis=1, where=rings)
    profiles = profiles.isel({profiles["radius"].dims[0]: selection(rings), "time": selection(times)})
    if times.sum() < 4:
        raise InputError(
            f"{source}: {times.sum()} frames are usable, and a fit needs 4 or more. Check the file, and fit.window."
        )
    if (count := len(np.unique(profiles.get("ring", profiles["radius"])))) < 3:
        raise InputError(
            f"{source}: {count} rings are usable, and a fit needs 3 or more. "
            "Check recording.pixel_size, recording.region, sample.radius and fit.window."
        )
    return profiles


def without_obstructions(profiles: xr.Dataset, source: str) -> tuple[xr.Dataset, list[Notice]]:
    """Leave out the frames that something has plainly blocked, since they would pass for switches of the laser."""
    rings, times = whole_rings(profiles), profiles["time"].to_numpy()
    stretches = find_obstructions(rings["temperature"].to_numpy(), rings["pixels"].to_numpy())
    # Something that comes back again and again is part of the experiment.
    if not 0 < len(stretches) <= 3:
        return profiles, []
    margin = np.median(np.diff(times)) / 2
    pairs = ", ".join(f"[{times[part][0] - margin:.6g}, {times[part][-1] + margin:.6g}]" for part in stretches)
    blocked = np.concatenate([np.arange(part.start, part.stop) for part in stretches])
    message = (
        f"{source}: an obstruction seems to have blocked the view for {len(blocked)} frames, which are left out. "
        f"To confirm that, state fit.window.exclude = [{pairs}]."
    )
    return profiles.drop_isel(time=blocked), [Notice("dropped-frames", message)]


def notices_for_frames(profiles: Profiles, used: xr.Dataset) -> list[Notice]:
    """Return the warnings about the profiles, less one of a moving spot if only frames that are not used show that."""
    notices, located = list(profiles.notices), profiles.located
    if not located or all(item.code != "moved" for item in notices):
        return notices
    statistics = located.statistics
    unused = statistics.block_of[~np.isin(np.asarray(located.selected.times), used["time"])]
    if not unused.size or spot_motion(np.delete(statistics.blocks, unused, axis=0), located.usable, located.offsets):
        return notices
    return [item for item in notices if item.code != "moved"]


def outer_ring_stays_cool(temperature: Array) -> bool:
    """Return whether the outer ring rises under a tenth as much as the centre, so that it can show
    the camera's drift.
    """
    swings = np.ptp(temperature, axis=0)
    return bool(swings[-1] < 0.1 * swings[: max(1, len(swings) // 4)].max())
