"""A folder or a pattern, with one file for each frame."""

import os
import re
import threading
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.errors import InputError, Notice
from irthermo._core.files import FileVersion
from irthermo._core.patterns import is_pattern, matches, matching
from irthermo._core.progress import announce
from irthermo._io.formats.file_sequence import counter_in_names, family, natural_key, restart_in_names, twins_in_names
from irthermo._io.formats.reader import Reader, scratch_file
from irthermo._tables.timestamps import DAY, across_midnight
from irthermo.radiometry._scene import Scene

# What the first file says for all.
_SHARED = (
    "file_format",
    "unit",
    "scale",
    "offset",
    "applied_emissivity",
    "calibrated_range",
    "clipping",
    "conditions",
    "other_quantity",
)


def is_many(path: Path) -> bool:
    """Return whether a path is a folder or a pattern."""
    return os.path.isdir(path) or is_pattern(path)  # noqa: PTH112 - it never raises, and opening will say why


class FolderReader(Reader):
    path: Path

    def __init__(self, path: Path, open_file: Callable[..., Reader]) -> None:
        self.path, self._open_file, self.lock = path, open_file, threading.Lock()
        self._opened: dict[Path, Reader] = {}  # the first file of each family
        files = sorted(self._in_folder() if path.is_dir() else self._matching(), key=natural_key)
        if path.is_dir() and (second := restart_in_names(files)):
            raise self._several(files[0], second)
        if twins := twins_in_names(files):
            raise self.refusal(
                f"{twins[0].name} and {twins[1].name} have the same number, so the order of the frames is open. "
                "Number them as in frame_1, frame_2."
            )
        self._first = first = self._opened.get(files[0]) or open_file(files[0])
        for name in _SHARED:
            setattr(self, name, getattr(first, name))
        self.set_layout((len(files), *first.shape[1:]), first.dtype)
        self._parsed = scratch_file(self) if first.file_format == "text" else None
        self.companions = files[: self._index(files)]
        self.keep_whole_frames(len(self.companions))
        self.stored = (("Files", f"{files[0].name} to {self.companions[-1].name}"), *first.stored)
        if self.times is None and self.timer is None:
            self._count_frames()

    def read(self, start: int, stop: int) -> Array:
        if self._parsed:
            return self.read_plain(self._parsed, 0, start, stop)
        return np.concatenate([self._member(file).read(0, 1) for file in self.companions[start:stop]])

    def _matching(self) -> list[Path]:
        parent, pattern = self.path.parent, self.path.name.casefold()
        files = [
            file for folder in matching(parent) for file in _files(folder) if matches(file.name.casefold(), pattern)
        ]
        if not files:
            raise self.refusal("no such file, and none matches it as a pattern. Check the path.")
        return files

    def _in_folder(self) -> list[Path]:
        """Return the one family of files that are frames. Notes, figures and the like may lie beside them."""
        families = defaultdict(list)
        for file in sorted(_files(self.path)):
            stem, ending = family(file)
            families[stem if "*" in stem else "", ending].append(file)
        numbered: list[list[Path]] = []
        others: list[list[Path]] = []
        failures = []
        for (stem, _), files in sorted(families.items(), key=lambda item: (-len(item[1]), not item[0][0])):
            try:
                first = min(files, key=natural_key)
                self._opened[first] = self._open_file(first)
                (numbered if stem else others).append(files)
            except InputError as error:
                failures.append((len(files), error))
        # A stray picture must not stand in for many frames whose first is damaged.
        if not (candidates := numbered or others) or (failures and failures[0][0] > 2 * len(candidates[0])):
            if not failures:
                raise self.refusal("this is a folder with no files in it. Check the path.")
            raise self.refusal(f"this folder gives no frames. {failures[0][1]}")
        if len(candidates) > 1:
            raise self._several(candidates[0][0], candidates[1][0])
        if numbered and others:
            self.warn_of_key(
                "recording.path", f"{others[0][0].name} is not numbered like the other frames, and is left out."
            )
        return candidates[0]

    def _several(self, first: Path, second: Path) -> InputError:
        pattern = re.sub(r"[0-9]+(?=[^0-9]*$)", "*", first.stem)
        return self.refusal(
            f"{first.name} and {second.name} seem to belong to different recordings. "
            f'Choose the frames of one with a pattern in quotes, such as "{self.path / pattern}{first.suffix}".'
        )

    def _index(self, files: list[Path]) -> int:
        """Take what each file says of its frame. Returns how many are whole."""
        stamps: list[list[float]] = []
        versions: list[FileVersion] = []
        scenes: list[Scene] = []
        notices: dict[str, Notice] = {}
        for number, file in enumerate(files):
            try:
                member = self._member(file)
            except InputError:
                # A camera that was stopped leaves its last file short.
                if number == len(files) - 1 > 0 and file.stat().st_size < files[number - 1].stat().st_size:
                    break
                raise
            if self._parsed:
                self._parsed.write(member.read(0, 1).tobytes())
            stamps.append([np.nan if own is None else own[0] for own in (member.times, member.timer, member.numbers)])
            versions += member.versions
            scenes += member.scenes
            notices |= {notice.code: notice for notice in member.notices if notice.code not in notices}
            self.lossy_error = max(self.lossy_error, member.lossy_error)
            announce("Opening files", number + 1, len(files))
        self.scenes, self.notices = scenes, (*self.notices, *notices.values())
        times, self.timer, self._own_numbers = (own if np.ptp(own) > 0 else None for own in np.transpose(stamps))
        self.times = across_midnight(times) if times is not None and times.max() < DAY else times
        self.versions = versions
        return len(stamps)

    def _member(self, file: Path) -> Reader:
        member = self._first if file == self._first.path else self._open_file(file, self._first)
        if member.shape[0] > 1:
            raise member.refusal(
                f"it holds {member.shape[0]} frames, but a folder has one in each file. Name it alone."
            )
        if (own := _kind(member)) != (first := _kind(self._first)):
            raise member.refusal(f"it is {own}, but {self._first.name} is {first}. Keep one recording in a folder.")
        return member

    def _count_frames(self) -> None:
        counter = counter_in_names(self.companions)
        # Names may be numbered anew in an export, or else the headers may be. The one with gaps is the camera's.
        own = None if self._own_numbers is None else _places(self._own_numbers)
        if own is not None and own[-1] >= len(own):
            counter = own
        if counter is None or len(counter) < 3 or not (steps := np.diff(counter)).all():
            return
        self.numbers = _places(counter)
        if self.numbers is None and steps.max() > 1.5 * steps.min():
            self.steps_warning = (
                'the numbers in the names are unevenly spaced. If they are seconds, set recording.times = "filename".'
            )


def _places(counter: Array) -> Array | None:
    """Return each frame's place in the sequence, if the counter mostly rises by one step, which need not be 1."""
    if (steps := np.diff(counter)).min() <= 0:
        return None
    places = (counter - counter[0]) / steps.min()
    is_even = np.allclose(places, places.round(), 0, 0.1) and np.mean(steps < 1.1 * steps.min()) >= 0.5
    return places.round() if is_even else None


def _files(folder: Path) -> list[Path]:
    files = folder.iterdir() if folder.is_dir() else ()
    return [file for file in files if not file.name.startswith((".", "~$")) and file.is_file()]


def _kind(reader: Reader) -> str:
    """Return all that the frames of one recording must share."""
    unit = "calibrated counts" if reader.scenes else reader.unit or "no stated unit"
    line = f" times {reader.scale:g} plus {reader.offset:g}" if (reader.scale, reader.offset) != (1, 0) else ""
    if exposure := reader.conditions.get("integration_time"):
        unit += f" at an exposure of {exposure * 1e6:.4g} us"
    unit = reader.other_quantity or unit
    return f"{reader.file_format}, {reader.shape[1]} x {reader.shape[2]}, {reader.dtype.name}{line} in {unit}"
