"""Opening a recording by itself, with no experiment."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irthermo._config.experiment import with_source
from irthermo._config.overrides import override
from irthermo._core.errors import warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._io.recording import Recording, open_file
from irthermo._io.settings import RecordingSettings, merged
from irthermo._schema.toml import validate


@shown_in_notebooks
def open_recording(path: PathLike, **settings: Any) -> Recording:
    """Open a recording, whose frames are read only when they are indexed.

    Parameters
    ----------
    path : path
        A camera's file, a TIFF stack, an array or a text export; or a folder or pattern with one file a frame.
    **settings
        Keys of the ``[recording]`` table: ``unit="degC"``, ``frame_rate="30 Hz"``, ``calibration=...``.
    """
    recording = as_recording(path, settings)
    warn_caller(recording.warnings)
    return recording


def as_recording(source: PathLike | Recording, settings: Mapping[str, Any]) -> Recording:
    """Open a path, or apply further settings to an open recording."""
    if isinstance(source, Recording):
        return Recording(source.reader, merged(source.settings, read_settings(settings, source.reader.path)))
    checked = read_settings({**settings, "path": Path(source)}, Path(source))
    assert checked.path
    return open_file(checked.path, checked)


def read_settings(settings: Mapping[str, Any], source: Path | None) -> RecordingSettings:
    """Check keys of ``[recording]`` that were given in a call."""
    document: dict[str, Any] = {}
    with with_source(source):
        for key, value in settings.items():
            override(document, key, value)
    return validate(RecordingSettings, document, str(source or "The recording"), Path.cwd(), "recording.")
