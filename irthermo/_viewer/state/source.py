"""The data that an experiment names, opened for display: frames, lock-in maps or a table."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from irthermo._core.errors import InputError
from irthermo._io.formats.detection import open_unless_table
from irthermo._io.formats.reader import Reader
from irthermo._io.recording import Recording
from irthermo._io.settings import RecordingSettings
from irthermo._measurement.frames.scene import seen_by
from irthermo._schema.keys import with_values
from irthermo._viewer.state.charts import Chart, Curve
from irthermo._viewer.state.draft import Draft

if TYPE_CHECKING:
    import xarray as xr

_MOST_COLUMNS = 10


@dataclass(frozen=True, eq=False)
class Source:
    """At most one of the three kinds of data is there."""

    name: str = ""
    recording: Recording | None = None
    maps: "xr.Dataset | None" = None
    table: Chart | None = None
    fault: str = ""

    @property
    def shape(self) -> tuple[int, int, int] | None:
        """The numbers of frames, rows and columns, if there are pictures."""
        if self.maps is not None:
            return 1, self.maps.sizes["row"], self.maps.sizes["column"]
        return self.recording.shape if self.recording else None


def open_source(draft: Draft, own_reader: Reader | None, earlier: Source) -> Source:
    """Open the draft's data, or else the reader that the viewer was given. After a fault, the earlier frames stay."""
    settings, path = draft.settings, draft.settings.path
    name = path.name if path else "Frames in memory" if own_reader else ""
    try:
        reader = open_unless_table(path, settings) if path else own_reader
        if path and not reader:
            return Source(name, table=_table(path, settings))
        if not reader:
            return Source(fault=next(iter(draft.faults.values()), "recording.path is missing. Name the data in it."))
        if path and (maps := _maps(reader, path, settings)) is not None:
            return Source(name, maps=maps)
        recording = seen_by(draft.experiment.config, reader) if draft.experiment else Recording(reader, settings)
        return Source(name, recording)
    except InputError as error:
        return replace(earlier if earlier.name == name else Source(name), fault=str(error))


def frames_key(recording: Recording | None) -> object:
    """Return what decides the values of the frames, so that nothing is read again for a key that does not."""
    return recording and (recording.reader, recording.calibration.conversion, recording.calibration.paths)


def _maps(reader: Reader, path: Path, settings: RecordingSettings) -> "xr.Dataset | None":
    if not (reader.shape[0] == 1 or reader.map_names or settings.phase):
        return None
    from irthermo._io.map_files import phase_named_like, read_maps

    phase = settings.phase or phase_named_like(path)
    return read_maps(reader, with_values(settings, {"phase": phase})) if phase or reader.map_names else None


def _table(path: Path, settings: RecordingSettings) -> Chart:
    """Return a table's columns of numbers as they stand, against its time or position."""
    from irthermo._tables.headings import name_and_unit
    from irthermo._tables.reading import read_table

    stated = {name_and_unit(target)[0].lower(): (key, target) for key, target in settings.columns.items()}
    heading, target = stated.get("time") or stated.get("position") or ("", "")
    headings = [*settings.columns, "time", "time_s", "time_min", "time_ms", "position", "1"]
    columns = read_table(path, headings, settings.encoding)
    names = [str(number) if heading.isdecimal() else column.name.lower() for number, column in enumerate(columns, 1)]
    wanted = (name_and_unit(heading)[0].lower(),) if heading else ("time", "position")
    axis = columns[next((index for index, name in enumerate(names) if name.startswith(wanted)), 0)]
    if "position" in f"{target or axis.name}".lower():
        points, label = axis.in_si("m", name_and_unit(target)[1]), "position (m)"
    else:
        points, label = axis.in_si("s", name_and_unit(target)[1] or axis.name.partition("_")[2]), "time (s)"
    curves = [
        Curve(column.heading or f"column {number}", points, values, number - 1)
        for number, column in enumerate(columns, 1)
        if column is not axis and np.isfinite(values := column.plain()).any()
    ]
    return Chart("The measured table", label, "value, as it stands in the file", curves[:_MOST_COLUMNS])
