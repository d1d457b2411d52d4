"""Results as JSON documents: SI numbers, and null where a number does not exist."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from irthermo._core.errors import Notice
from irthermo._core.version import FORMAT

if TYPE_CHECKING:
    import xarray as xr


def jsonable(value: Any) -> Any:
    if type(value) is str:  # most values are, so this saves the tests below
        return value
    if isinstance(value, Notice) and value.key is None:
        value = {"code": value.code, "message": value.message}
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = vars(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): jsonable(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)


def document(**fields: Any) -> dict[str, Any]:
    return jsonable({"format": FORMAT, **fields})


def to_json(content: Any) -> str:
    """Return JSON in plain ASCII, which survives any console and any editor."""
    return json.dumps(content, indent=1, allow_nan=False)


def axis_of(dataset: "xr.Dataset") -> str:
    """Return the name of the axis along which a simulation's series run."""
    return next(str(variable.dims[0]) for variable in dataset.data_vars.values() if variable.ndim)


def with_dimensions(dataset: "xr.Dataset", count: int) -> dict[str, "xr.DataArray"]:
    """Return a simulation's summary (0), series (1) or fields (2)."""
    return {
        str(name): variable
        for name, variable in with_complex_parts_split(dataset).data_vars.items()
        if variable.ndim == count
    }


def with_complex_parts_split(dataset: "xr.Dataset") -> "xr.Dataset":
    """Return each complex variable as NAME_real and NAME_imag, which CSV, JSON and NetCDF can hold."""
    names = [name for name, variable in dataset.data_vars.items() if variable.dtype.kind == "c"]
    parts = {f"{name}_{part}": getattr(dataset[name], part) for name in names for part in ("real", "imag")}
    return dataset.drop_vars(names).assign(parts) if names else dataset


def with_complex_parts_joined(dataset: "xr.Dataset") -> "xr.Dataset":
    for name in [str(name).removesuffix("_real") for name in dataset.data_vars if str(name).endswith("_real")]:
        real, imaginary = dataset[f"{name}_real"], dataset[f"{name}_imag"]
        dataset = dataset.drop_vars([real.name, imaginary.name]).assign(
            {name: real.copy(data=real.data + 1j * imaginary.data)}
        )
    return dataset


def simulation_document(dataset: "xr.Dataset") -> dict[str, Any]:
    axis = axis_of(dataset)
    return document(
        model=dataset.attrs["model"],
        series={name: series.values for name, series in ({axis: dataset[axis]} | with_dimensions(dataset, 1)).items()},
        summary={name: value.values for name, value in with_dimensions(dataset, 0).items()},
        warnings=json.loads(dataset.attrs["warnings"]),
        provenance=json.loads(dataset.attrs["provenance"]),
    )
