"""Maps of a property in words and tables."""

import json
import math

import numpy as np
import xarray as xr

from irthermo._core.display import display_unit
from irthermo._report.document import document
from irthermo._report.fit.text import Document
from irthermo._report.text import Rows, aligned, key_rows, section, with_unit


def map_document(maps: xr.Dataset) -> Document:
    summaries = {}
    for name in (str(name) for name in maps if f"{name}_uncertainty" in maps):
        low, median, high = np.nanquantile(maps[name], [0.05, 0.5, 0.95])
        summaries[name] = {
            "unit": maps[name].attrs["units"],
            "median": median,
            "percentiles": {"5": low, "95": high},
            "pixel_uncertainty": float(maps[f"{name}_uncertainty"].median()),
            "shared_uncertainty": maps[name].attrs["shared_uncertainty"],
            "budget": json.loads(maps[name].attrs["budget"]),
        }
    return document(
        model=maps.attrs["model"],
        shape=maps["peak_rise"].shape,
        maps=summaries,
        **{name: maps.attrs[name] for name in ("pixels_not_fitted", "resolution", "pixel_size", "duration")},
        **{name: json.loads(maps.attrs[name]) for name in ("not_fitted", "found", "remarks", "warnings", "provenance")},
    )


def map_rows(content: Document) -> Rows:
    rows = [["map", "median", "5 to 95 % of the pixels", "uncertainty of a pixel", "shared uncertainty"]]
    for name, item in content["maps"].items():
        (unit, factor, _), lines = display_unit(item["unit"], item["median"]), item["budget"]
        low, high = (factor * value for value in item["percentiles"].values())
        shared = f"{factor * item['shared_uncertainty']:.2g}, led by {max(lines, key=lines.get)}" if lines else "none"
        numbers = (
            f"{factor * item['median']:.4g}",
            f"{low:.4g} to {high:.4g}",
            f"{factor * item['pixel_uncertainty']:.2g}",
        )
        rows.append([with_unit(name, unit), *numbers, shared])
    return rows


def tally(content: Document) -> str:
    count, failed = math.prod(content["shape"]), content["pixels_not_fitted"]
    causes = ", ".join(f"{cause} ({number:,})" for cause, number in content["not_fitted"].items())
    return f"{count - failed:,} of {count:,} pixels are fitted." + (f" The others are NaN: {causes}." if failed else "")


def resolution_text(content: Document) -> str:
    length, size, duration = content["resolution"], content["pixel_size"], content["duration"]
    if length is None:
        return (
            f"Heat spreads sideways by sqrt(4 D t) in the {duration:.3g} s that are fitted. State the conductivity or "
            "the diffusivity in the plane to have that resolution worked out."
        )
    pixels = f", or {length / size:.3g} pixels" if size else ""
    return (
        f"The resolution is {1e3 * length:.3g} mm{pixels}. Heat spreads sideways by that much, sqrt(4 D t), in the "
        f"{duration:.3g} s that are fitted. Smaller details are weakened, and pixels that close to an edge are biased."
    )


def map_text(content: Document) -> str:
    found = section("Found in the data", key_rows(content["model"], content["found"]))
    sentences = "\n".join([tally(content), resolution_text(content), *content["remarks"]])
    return "\n\n".join([aligned(map_rows(content)), *found, sentences])
