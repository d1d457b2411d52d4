"""Writing a recording's calibrated frames in a common format."""

from pathlib import Path
from typing import Any

from irthermo._core.errors import Notice, warn_caller
from irthermo._core.files import PathLike
from irthermo._core.progress import shown_in_notebooks
from irthermo._io.recording import Recording
from irthermo._io.recording_checks import ignored_keys
from irthermo._io.writers import write_frames
from irthermo._workflows.recordings.opening import as_recording


@shown_in_notebooks
def convert(recording: PathLike | Recording, out: PathLike, **settings: Any) -> tuple[Notice, ...]:
    """Write the calibrated frames as float32 kelvin, and return the warnings about them.

    Parameters
    ----------
    recording : path or Recording
    out : path
        The .tif, .npy or .nc file to write.
    **settings
        Keys of ``[recording]``, as for ``open_recording``.
    """
    opened = as_recording(recording, settings)
    notices = (*write_frames(opened, Path(out)), *ignored_keys(opened))
    warn_caller(notices)
    return notices
