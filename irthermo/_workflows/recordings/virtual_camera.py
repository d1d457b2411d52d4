"""The virtual camera: a simulated recording that the same experiment reads back."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from irthermo._config.experiment import with_source
from irthermo._core.arrays import Array
from irthermo._core.errors import ConfigError, InputError, Notice, warn_caller
from irthermo._core.files import PathLike, writing_file
from irthermo._core.progress import announce, shown_in_notebooks
from irthermo._core.unset import given
from irthermo._io.formats.detection import open_reader
from irthermo._io.formats.reader import ArrayReader
from irthermo._io.settings import RecordingSettings
from irthermo._io.writers import write_tiff
from irthermo._measurement.frames.scene import seen_by
from irthermo._workflows.loading import ExperimentLike, load_experiment
from irthermo._workflows.threads import one_thread
from irthermo.modeling._registry import get_model

_NOTE = "Simulated by irthermo's virtual camera, not measured."
_MOST_PIXELS = 10**10
_HIGHEST_COUNT = 65535


@runtime_checkable
class _HasCamera(Protocol):
    def camera_frames(self, config: Any) -> tuple[Array, Iterator[Array]]:
        """Return the times of a planned camera's frames, and the true temperature in each pixel of each."""


@shown_in_notebooks
def record(experiment: ExperimentLike, out: PathLike) -> tuple[Notice, ...]:
    """Write the recording that the experiment's planned camera would make, and return any warnings.

    Parameters
    ----------
    experiment : Experiment, path or dict
        Its ``[recording]`` gives the camera's ``shape``, ``pixel_size``, ``frame_rate`` and ``noise``.
    out : path
        The .tif file to write. It says that it is simulated, and never replaces a measured file.
    """
    experiment, path = load_experiment(experiment), Path(out)
    _check_target(path)
    config, settings, noise = experiment.config, experiment.config.recording, experiment.config.recording.noise
    with with_source(experiment.path), one_thread():
        if isinstance(noise, dict):
            raise ConfigError('recording.noise is that of a table. For a camera, give one value, such as "25 mK".')
        if not isinstance(model := get_model(config.model), _HasCamera):
            raise ConfigError(
                f"the {config.model} model has no frames to record. Use the series.csv that --out writes."
            )
        times, scenes = model.camera_frames(config)
        shape = (len(times), *settings.shape)
        if np.prod(shape, dtype=float) > _MOST_PIXELS:
            raise ConfigError(
                f"the recording would have over {_MOST_PIXELS:,} pixels. Lower recording.frame_rate, or its shape."
            )
        # What would read such a file also says how to write it.
        reader = ArrayReader(np.broadcast_to(np.float32(0), shape))
        reader.unit, reader.times = settings.unit or ("counts" if settings.calibration else "K"), times - times[0]
        recording = seen_by(config, reader)
        if recording.calibration.kind != "kelvin":
            raise ConfigError(
                "counts need a camera. Name its file in recording.calibration, or leave recording.unit out."
            )
        as_counts, clipped = recording.calibration.unit == "counts" and not settings.states("scale"), []

        def stored() -> Iterator[Array]:
            rng = np.random.default_rng(settings.seed)
            for number, scene in enumerate(scenes, 1):
                seen = scene + noise * rng.standard_normal(scene.shape, np.float32)
                values = recording.calibration.as_stored(
                    np.minimum(seen, settings.saturation) if given(settings.saturation) else seen
                )
                if seen.max() > settings.saturation or (
                    as_counts and not 0 <= values.min() <= values.max() <= _HIGHEST_COUNT
                ):
                    clipped.append(number)
                announce("Recording", number, len(times))
                yield (
                    np.clip(np.nan_to_num(values).round(), 0, _HIGHEST_COUNT).astype(np.uint16)
                    if as_counts
                    else values.astype(np.float32)
                )

        with writing_file(path, recording.paths) as scratch:
            write_tiff(scratch, stored(), shape, np.uint16 if as_counts else np.float32, reader.unit, times, _NOTE)
    message = f"{path}: {len(clipped)} frames pass the end of the camera's range, and are clipped. Use less power."
    notices = (Notice("saturated", message),) if clipped else ()
    warn_caller(notices)
    return notices


def _check_target(path: Path) -> None:
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(f"{path}: a recording cannot be written with this ending. Use .tif.")
    with suppress(InputError, OSError):
        if not path.is_file() or ("Note", _NOTE) in open_reader(path, RecordingSettings()).stored:
            return
    raise InputError(f"{path}: it exists and may be a measurement, so it is never replaced. Choose another name.")
