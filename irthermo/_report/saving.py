"""Results written to files, whole or not at all."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._core.errors import InputError
from irthermo._core.files import writing_file, writing_folder
from irthermo._core.tables import write_table
from irthermo._report.document import to_json, with_dimensions


def save_fit(folder: Path, content: Mapping[str, Any], data: xr.Dataset) -> None:
    from irthermo._report.figures import fit_panels

    estimates = [*content["estimates"].items(), *content["derived"].items()]
    with writing_folder(folder, _inputs(content)) as scratch:
        write_table(
            scratch / "estimates.csv",
            ["name", "value", "unit", "stderr", "uncertainty", "interval95_low", "interval95_high"],
            (
                [
                    name,
                    *(item[field] for field in ("value", "unit", "stderr", "uncertainty")),
                    *item["interval95"],
                ]
                for name, item in estimates
            ),
        )
        _write_long_table(scratch / "comparison.csv", data)
        _write_common(scratch, content, data, fit_panels(data))


def save_simulation(folder: Path, content: Mapping[str, Any], dataset: xr.Dataset) -> None:
    from irthermo._report.figures import simulation_panels

    with writing_folder(folder, _inputs(content)) as scratch:
        _write_long_table(scratch / "series.csv", dataset[list(with_dimensions(dataset, 1))])
        summary = ([name, float(value), value.attrs["units"]] for name, value in with_dimensions(dataset, 0).items())
        write_table(scratch / "summary.csv", ["name", "value", "unit"], summary)
        _write_common(scratch, content, dataset, simulation_panels(dataset))


def check_profiles_ending(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".nc"):
        raise InputError(f"{path}: profiles cannot be written with this ending. Use .csv or .nc.")


def save_profiles(path: Path, profiles: xr.Dataset, inputs: Iterable[Path]) -> None:
    with writing_file(path, inputs) as scratch:
        if path.suffix.lower() == ".nc":
            profiles.to_netcdf(scratch, engine="h5netcdf")
        else:
            _write_long_table(scratch, profiles[["temperature", "pixels"]])


def _inputs(content: Mapping[str, Any]) -> list[Path]:
    return [Path(item["path"]) for item in content["provenance"]["inputs"]]


def _write_common(folder: Path, content: Mapping[str, Any], data: xr.Dataset, panels: Mapping[str, Any]) -> None:
    from irthermo._report.figures import draw

    (folder / "result.json").write_text(to_json(content) + "\n", encoding="ascii")
    data.assign_attrs(format=content["format"]).to_netcdf(folder / "data.nc", engine="h5netcdf")
    for name, panel in panels.items():
        draw([panel], data).savefig(folder / f"{name}.png")


def _write_long_table(path: Path, dataset: xr.Dataset) -> None:
    """A row for each point and a column for each coordinate and variable, with units in the headings."""
    template = next(iter(dataset.data_vars.values()))
    names = [
        *template.dims,
        *(name for name in dataset.coords if name not in template.dims),
        *dataset.data_vars,
    ]
    units = (dataset[name].attrs.get("units") for name in names)
    columns = (np.ravel(dataset[name].broadcast_like(template).transpose(*template.dims)) for name in names)
    write_table(
        path,
        [f"{name} ({unit})" if unit else str(name) for name, unit in zip(names, units, strict=True)],
        zip(*columns, strict=True),
    )
