"""FLIR's SFMOV files: a header of text, and then bare frames."""

import re
from pathlib import PureWindowsPath
from typing import IO

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.files import first_bytes
from irthermo._io.formats.reader import FileReader, printable
from irthermo._tables.text import to_number

_LONGEST_HEADER = 1 << 20
_WAY_OUT = "Export it again as SFMOV of 32-bit floats with no frame headers, or as float TIFF."


class SfmovReader(FileReader):
    file_format = "flir-sfmov"

    def _open(self, stream: IO[bytes], size: int) -> None:
        start = stream.read(_LONGEST_HEADER)
        if not (end := re.search(rb"\nDATA\r\n", start) or re.search(rb"\nDATA\n", start)):
            raise self.damaged("its header has no line DATA")
        self._offset, keys = end.end(), _keys(start[: end.start()])
        for name, known in (("BytOrd", "LH"), ("Multi", "NoHeaders")):
            if (value := keys.get(name.lower(), known)).lower() != known.lower():
                raise self.refusal(f"it has {name} {value}, and irthermo reads only {known}. {_WAY_OUT}")
        kind = keys.get("datype", "")
        floating = kind.lower() == "flt32"
        if not floating and (not kind or re.search(r"(?i)flt|8|24|32|64", kind)):
            raise self.refusal(f"it has DaType {kind or 'missing'}, which irthermo cannot read. {_WAY_OUT}")
        sizes = [keys.get(name, "") for name in ("numdps", "ypixls", "xpixls")]
        if not all(re.fullmatch(r"[0-9]{1,18}", text) for text in sizes):
            raise self.damaged("NumDPs, yPixls or xPixls is no whole number")
        self.set_layout(tuple(map(int, sizes)), np.dtype("<f4" if floating else "<u2"))
        whole = (size - self._offset) // self.frame_bytes
        if whole > self.shape[0]:
            raise self.damaged(f"it is long enough for {whole} frames, but its header says {self.shape[0]}")
        self.keep_whole_frames(whole)
        self._read_include(keys.get("include", ""))

    def read(self, start: int, stop: int) -> Array:
        with self.path.open("rb") as stream:
            return self.read_plain(stream, self._offset, start, stop)

    def _read_include(self, name: str) -> None:
        """Read the frame rate from a second file, which must lie beside this one."""
        name = PureWindowsPath(name.strip('"')).name
        beside = {file.name.casefold(): file for file in self.path.parent.glob("*.[iI][nN][cC]") if file.is_file()}
        include = beside.get(f"{self.path.stem}.inc".casefold()) or beside.get(name.casefold())
        if name or include:
            self.stored = (("Settings file", include.name if include else f"{name} (not found)"),)
        if include:
            self.companions = [include]
            rate = to_number(_keys(first_bytes(include, _LONGEST_HEADER)).get("frate_0", "").partition(" ")[0])
            self.times = np.arange(self.shape[0]) / rate if 1e-9 < rate < 1e9 else None


def _keys(header: bytes) -> dict[str, str]:
    pairs = (line.split(None, 1) for line in header.decode("latin-1").splitlines())
    return {pair[0].lower(): printable(pair[1]) for pair in pairs if len(pair) == 2}
