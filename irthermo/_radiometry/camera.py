"""Camera curves, and the files that hold them."""

from pathlib import Path
from typing import Annotated

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.documents import read_toml, validate
from irthermo._core.errors import InputError
from irthermo._core.files import bundled
from irthermo._core.schema import Format, Quantity, Table
from irthermo._core.version import FORMAT


class Planck(Table):
    """counts = r1 / (r2 (exp(b/T) - f)) - o, for a blackbody at T kelvin."""

    r1: Annotated[float, Quantity(positive=True)]
    r2: Annotated[float, Quantity(positive=True)]
    b: Annotated[float, Quantity("K", positive=True)]
    f: Annotated[float, Quantity(minimum=0)]
    o: Annotated[float, Quantity()]

    def counts(self, temperature: Array | float) -> Array:
        with np.errstate(over="ignore", divide="ignore"):
            return self.r1 / (self.r2 * (np.exp(np.divide(self.b, temperature)) - self.f)) - self.o

    def temperature(self, counts: Array) -> Array:
        """The blackbody's temperature [K], or NaN for counts that no temperature gives."""
        signal = counts + self.o
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithm = np.log(self.r1 / (self.r2 * signal) + self.f)
            return np.where((signal > 0) & (logarithm > 0), self.b / logarithm, np.nan)


class Camera(Table):
    """A camera file."""

    format: Format = FORMAT
    planck: Planck


def find_camera(path: Path) -> Path:
    """The camera file at this path, or of this name in a ``calibration`` folder beside it or in the package."""
    shipped = bundled("calibration")
    for folder in (path.parent, path.parent / "calibration", shipped):
        for name in (path.name, f"{path.name}.toml"):
            if (folder / name).is_file():
                return folder / name
    names = ", ".join(sorted(file.stem for file in shipped.glob("*.toml")))
    raise InputError(f"{path}: recording.calibration names no camera file. Give its path, or one of: {names}.")


def load_camera(path: Path) -> Camera:
    return validate(Camera, read_toml(path), str(path), path.parent)
