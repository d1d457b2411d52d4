"""An experiment's recording, opened with the experiment's own emissivity and walls, and made into profiles."""

import numpy as np

from irthermo._contract.model import Profiles
from irthermo._core.arrays import Array
from irthermo._core.errors import KeyFault
from irthermo._core.keys import with_values
from irthermo._core.schema import first_given, given
from irthermo._imaging.profiles import extract_profiles
from irthermo._models.paper.schema import PaperConfig
from irthermo._recordings.frames import Frames
from irthermo._recordings.reader import Reader
from irthermo._recordings.settings import RecordingSettings


def camera_settings(config: PaperConfig) -> RecordingSettings:
    """``[recording]``, with the sample's emissivity and the walls' temperature where counts need them."""
    settings = config.recording
    if not settings.calibration:
        return settings
    emissivity = first_given(settings.emissivity, config.sample.emissivity)
    if not emissivity:
        raise KeyFault(
            "sample.emissivity is 0, and a camera would see nothing. State recording.emissivity for the counts."
        )
    reflected = first_given(settings.reflected_temperature, config.surroundings.walls)
    return with_values(settings, {"emissivity": emissivity, "reflected_temperature": reflected})


def found_reflection(config: PaperConfig, reader: Reader) -> dict[str, float]:
    """With no temperature stated, the sheet is taken to rest at that of what it reflects, and so to look black."""
    stated = ("recording.reflected_temperature", "surroundings.wall_temperature", "surroundings.temperature")
    if not config.recording.calibration or any(map(config.has, stated)):
        return {}
    first = Frames(with_values(config.recording, {"emissivity": 1.0}), reader).read(0, 1)[0]
    if region := config.recording.region:
        first = first[tuple(slice(start, last + 1) for start, last in region)]
    # This only has to be near: a fit replaces it by ``as_black`` of the resting level.
    return {stated[0]: float(np.nanmedian(first)) if np.isfinite(first).any() else 293.15}


def as_black(frames: Frames, temperature: float) -> float:
    """The blackbody that gives the same counts as the sample does at this temperature."""
    black = frames.conversion_with(with_values(frames.settings, {"emissivity": 1.0}))
    return float(black.apply(frames.conversion.invert(np.array(temperature))))


def profiles_of(config: PaperConfig, frames: Frames) -> Profiles:
    frames.require_kelvin()
    times = frames.require_times()
    inside = np.flatnonzero(config.fit.window.holds("time", times))
    if not inside.size:
        raise KeyFault(f"fit.window.time holds no frame: they run from {times[0]:g} to {times[-1]:g} s. Move it.")
    return Profiles(*extract_profiles(frames, slice(inside[0], inside[-1] + 1)))


def as_read(frames: Frames, trial: PaperConfig, level: float, rise: Array) -> Array:
    """What a ``rise`` would look like in these frames, if the trial's emissivity and calibration were the true ones.

    This makes them keys like any other, with no second pass over the recording.
    """
    true = frames.conversion_with(camera_settings(trial))
    if true == frames.conversion:
        return level + rise
    true_level = true.apply(frames.conversion.invert(np.array(level)))
    return frames.conversion.apply(true.invert(true_level + rise))


def stretch_of(config: PaperConfig, trial: PaperConfig) -> dict[str, float]:
    """How the trial's pixel size, frame rate and start would stretch profiles that were made with the config's."""
    made, true = config.recording, trial.recording
    pace = made.frame_rate / true.frame_rate if given(made.frame_rate) else 1.0
    return {"zoom": true.pixel_size / made.pixel_size, "pace": pace, "shift": true.start - pace * made.start}
