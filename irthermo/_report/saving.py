"""Results written to files, whole or not at all."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._core.arguments import one_of
from irthermo._core.drawing import FIGURE_FORMATS, figure_format
from irthermo._core.errors import InputError
from irthermo._core.files import writing_file, writing_folder
from irthermo._core.hdf5 import CheckedHdf5
from irthermo._core.netcdf import writing_netcdf
from irthermo._report.csv_files import write_long_table
from irthermo._report.document import to_json, with_complex_parts_split


@contextmanager
def result_folder(folder: Path, inputs: Iterable[Path], figures: str | None = None) -> Iterator[Path]:
    """Yield a scratch folder, whose files then replace an earlier result in ``folder``, and nothing else there."""
    check_folder(folder)
    earlier, inputs = files_of_result(folder), list(inputs)
    with figures_as(figures), writing_folder(folder, inputs) as scratch:
        yield scratch
        names = {path.name for path in scratch.iterdir()}
        _refuse_others(folder, names)
    # What is left of the earlier result would pass for part of the new one.
    for path in {(folder / name).resolve() for name in earlier - names} - {path.resolve() for path in inputs}:
        with suppress(OSError):
            (folder / path.name).unlink()


@contextmanager
def figures_as(ending: str | None) -> Iterator[None]:
    """Choose the format of the figures that are written meanwhile. None changes nothing."""
    ending = (ending or figure_format.get()).lower()
    one_of("figures", ending, FIGURE_FORMATS)
    token = figure_format.set(ending)
    try:
        yield
    finally:
        figure_format.reset(token)


def check_folder(folder: Path) -> None:
    """Refuse, before any long work, a folder in which a result would replace something else."""
    _refuse_others(folder, ("result.json", "report.html", "data.nc"))


def _refuse_others(folder: Path, names: Iterable[str]) -> None:
    with suppress(OSError):  # writing reports what the system refuses
        present = {name for name in names if (folder / name).is_file()}
        # A result that has lost its list of files is still taken to be ours.
        ours = files_of_result(folder) or (present if saved_document(folder) else set())
        if others := sorted(present - ours):
            raise InputError(
                f"{folder / others[0]}: this is not part of an earlier result, and is never replaced. "
                "Choose another folder, or move the file."
            )


def saved_document(folder: Path) -> dict[str, Any] | None:
    """Return the document of the result in a folder, if it holds one."""
    with suppress(OSError, ValueError, RecursionError):
        content = json.loads((folder / "result.json").read_bytes())
        if isinstance(content, dict) and {"format", "provenance"} <= content.keys():
            return content
    return None


def files_of_result(folder: Path) -> set[str]:
    """Return the names of the files that make up the result in a folder, whether or not they are still there."""
    if not (folder / "data.nc").is_file():
        return set()
    import h5py

    with (
        suppress(OSError, KeyError, ValueError, TypeError),
        CheckedHdf5(folder / "data.nc") as stream,
        h5py.File(stream, "r") as file,
    ):
        return {Path(name).name for name in json.loads(file.attrs["files"])}
    return set()


def inputs_of(content: Mapping[str, Any]) -> list[Path]:
    return [Path(item["path"]) for item in content["provenance"]["inputs"]]


def write_result(
    folder: Path, content: Mapping[str, Any], data: xr.Dataset, groups: Mapping[str, xr.Dataset] | None = None
) -> None:
    """Write the last two files of a result. ``data.nc`` lists all of its files."""
    (folder / "result.json").write_text(to_json(content) + "\n", encoding="ascii")
    names = sorted([*(path.name for path in folder.iterdir()), "data.nc"])
    write_netcdf(folder / "data.nc", data.assign_attrs(format=content["format"], files=json.dumps(names)), groups)


def write_netcdf(path: Path, data: xr.Dataset, groups: Mapping[str, xr.Dataset] | None = None) -> None:
    # to_netcdf is not used, since on a cluster's worker it would ask the scheduler for a lock.
    with writing_netcdf(path) as (file, _):
        with_complex_parts_split(data).dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"))
        for name, group in (groups or {}).items():
            with_complex_parts_split(group).dump_to_store(xr.backends.H5NetCDFStore(file, name, mode="w"))


def check_profiles_ending(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"{path}: profiles cannot be written with this ending. Use .csv or .nc.")


def save_profiles(path: Path, profiles: xr.Dataset, inputs: Iterable[Path]) -> None:
    with writing_file(path, inputs) as scratch:
        if path.suffix.lower() == ".nc":
            write_netcdf(scratch, profiles)
        else:
            write_long_table(scratch, profiles[["temperature", "pixels"]])
