"""What the frames show of the source: its waveform, and whether its harmonics are aliased."""

from irthermo._core.errors import Notice
from irthermo._measurement.waves.search import RecordedWave
from irthermo._measurement.waves.wave_map import WaveMap
from irthermo._models.paper.schema import PaperConfig

_SHAPES = {"sine": "a sine", "square": "a square wave", "uneven": "a square wave that is not on for half of the time"}


def found_waveform(config: PaperConfig, found: RecordedWave) -> dict[str, str]:
    is_open = not (config.has("laser.waveform") or config.has("laser.on_fraction"))
    return {"laser.waveform": "sine"} if is_open and _shape(config, found) == "sine" else {}


def _shape(config: PaperConfig, found: RecordedWave) -> str:
    """The back of a plate shows any waveform as a sine."""
    is_behind = config.sample.through_thickness and config.recording.camera_side == "back"
    return "" if is_behind and found.shape == "sine" else found.shape


def source_notices(config: PaperConfig, found: RecordedWave, wave: WaveMap, *, uses_size: bool) -> list[Notice]:
    laser, shape, messages = config.laser, _shape(config, found), []
    expected = ["square", "uneven"] if laser.on_fraction != 0.5 else [laser.waveform]
    if uses_size and shape and shape not in expected:
        messages.append(
            f"the harmonics are those of {_SHAPES[shape]}, and the size of the wave is worked out for "
            f"{_SHAPES[expected[-1]]}. That biases the absorptivity. State laser.waveform and laser.on_fraction."
        )
    if 0 < wave.alias <= 3 and laser.waveform != "sine":
        messages.append(
            f"with exactly {wave.alias + 1} frames in a cycle, aliasing puts the harmonics of a square wave on its "
            "fundamental, and the fit allows for that only in part. Change the frequency a little, or record faster."
        )
    return [Notice("timing", f"{wave.source}: {message}") for message in messages]
