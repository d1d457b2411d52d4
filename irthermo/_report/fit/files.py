"""The files of a fit: tables, figures and the page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._core.drawing import typeset
from irthermo._report.csv_files import write_long_table, write_table
from irthermo._report.figures import draw, saved
from irthermo._report.fit.comparison import COMPARED, comparison_panels
from irthermo._report.fit.rig import rig_panels
from irthermo._report.fit.text import (
    Document,
    advice,
    all_estimates,
    correction_rows,
    correlation_rows,
    estimate_table,
    exact_rows,
    quality_text,
    run_rows,
    verdict_text,
)
from irthermo._report.fit.thermogram import thermogram_of
from irthermo._report.fit.uncertainty import draw_budget, draw_corner, draw_runs
from irthermo._report.fit.waves import draw_sweep
from irthermo._report.page import Answer, Page, ReportSection, Table, closing_sections, title_of
from irthermo._report.saving import write_result
from irthermo._report.text import for_print, key_rows, percent

_LEAD = (
    "Each value is given with its standard uncertainty, which covers the noise, the misfit of the model and every "
    "input that was stated with “±”. It does not cover a wrong model that happens to fit."
)
_PROCEDURE = (
    "The estimates minimise the squared difference between model and data, each reading weighted by its noise, which "
    "is taken from successive differences of the residuals. Uncertainties are propagated linearly from the Jacobian at "
    "the best fit, and the sources are added in quadrature."
)
_SAMPLED = (
    "The posterior was then sampled by Markov chain Monte Carlo (emcee). The values are its medians, and its spread "
    "replaces the linear one for the noise and the priors. The curves are those of the best fit."
)
_CORRECTED = (
    "The beam, the power, the source's rise time and laser light in the camera were fitted beside the estimates, and "
    "the uncertainties allow for that. Each correction moved the estimates as follows. The single shifts are of first "
    "order, so they add up to the last row only roughly. Glare and a rise time imitate each other, so trust only "
    "their sum."
)
_MOST_ANSWERS = 16
_CAPTIONS = {
    "residuals": "A model that fits leaves no pattern, and residuals mostly within twice the noise.",
    "amplitude-map": "The outline encloses the pixels that were fitted. Grey pixels have no value.",
    "amplitude": "The points are less any background that all pixels share, and end where the wave sinks into noise.",
    "beam": "Both beams carry the same power. Where the found one is very faint, it is hardly determined.",
    "power": "The mean within a pulse is held at the stated power. The source's rise time is not drawn.",
}


def write_fit(folder: Path, content: Document, data: xr.Dataset, runs: Sequence[xr.Dataset]) -> None:
    """Write the files of a fit. ``data`` is that of a single run, and several runs have theirs in ``runs``."""
    named = all_estimates(content)
    headings, *rows = estimate_table(content)
    write_table(folder / "estimates.csv", headings, rows)
    write_table(
        folder / "budget.csv",
        ["name", "source", "uncertainty", "unit"],
        ([name, *line, item["unit"]] for name, item in named.items() for line in item["budget"].items()),
    )
    leading = dict(list(named.items())[:_MOST_ANSWERS])
    sections = (
        _runs(folder, content, runs) if runs else [_run(folder, "Data and model", "", content["model"], content, data)]
    )
    if shifts := correction_rows(content):
        sections.append(ReportSection("Corrections for the rig", [_CORRECTED, Table(shifts)]))
    sections += [_budget(folder, content, leading), _correlations(folder, content, data)]
    sections += closing_sections(content["provenance"], _PROCEDURE, _SAMPLED if "draws" in data else "")
    title = title_of("Fit", content)
    answers = [answer_of(name, item, name in content["derived"]) for name, item in leading.items()]
    lead, verdict = (
        " ".join([*content["remarks"], _LEAD, *advice(content)]),
        (content["quality"].get("verdict", ""), verdict_text(content)),
    )
    Page(title, lead, answers, content["warnings"], sections, verdict).write(folder / "report.html")
    write_result(folder, content, data, {f"run{number}": run for number, run in enumerate(runs, 1)})


def answer_of(name: str, item: Document, derived: bool = False) -> Answer:
    value, uncertainty, unit = item["value"], item["uncertainty"], typeset(item["unit"])
    relative = (
        f"± {percent(uncertainty / abs(value))}; "
        if abs(value) > uncertainty and item["unit"] not in ("K", "rad")
        else ""
    )
    return Answer(
        name.replace("_", " ") + (" (derived)" if derived else ""),
        f"{for_print('{} ± {}', (value, uncertainty), uncertainty)} {unit}",
        f"{relative}95 % interval {for_print('{} to {}', item['interval95'], uncertainty)}",
    )


def _run(folder: Path, title: str, prefix: str, model: str, record: Document, data: xr.Dataset) -> ReportSection:
    write_long_table(folder / f"{prefix}comparison.csv", data[COMPARED])
    blocks: list[Any] = [thermogram_of(data)] if "thermogram" in data else []
    for name, panel in (comparison_panels(data) | rig_panels(data)).items():
        blocks.append(saved(draw([panel], data), folder / f"{prefix}{name}.png", _CAPTIONS.get(name, "")))
    if "glare" in data:
        blocks.append(f"Laser light in the camera was found to be {100 * float(data['glare']):.1f} % of the peak rise.")
    if record["found"]:
        blocks.append(Table([("Found in the data", "Value"), *key_rows(model, record["found"])]))
    return ReportSection(title, blocks)


def _runs(folder: Path, content: Document, runs: Sequence[xr.Dataset]) -> list[ReportSection]:
    blocks: list[Any] = []
    if any(own := [record["estimates"] for record in content["runs"]]):
        caption = "Each run with its standard error: a shared estimate as it gives it alone, and the result as a line."
        figure = draw_runs(content["estimates"] | content["derived"], own)
        blocks += ["Each run alone, ± its standard error:", Table(run_rows(content))]
        blocks.append(saved(figure, folder / "runs.png", caption))
    frequencies = [float(data["frequency"]) for data in runs if "slope_line" in data]
    if len(frequencies) == len(runs) and max(frequencies) > 1.05 * min(frequencies):
        caption = "A diffusivity does not depend on the frequency, so a trend shows physics that is left out."
        figure = draw_sweep(content["estimates"] | content["derived"], own, frequencies)
        blocks.insert(0, saved(figure, folder / "frequency.png", caption))
    sections = [ReportSection("The runs", blocks)]
    for number, (record, data) in enumerate(zip(content["runs"], runs, strict=True), 1):
        title = f"Run {number}: {Path(record['path'] or '').name}".rstrip(": ")
        sections.append(_run(folder, title, f"run{number}-", content["model"], record, data))
    return sections


def _budget(folder: Path, content: Document, estimates: Document) -> ReportSection:
    caption = "The largest sources of each standard uncertainty. They add in quadrature."
    blocks: list[Any] = [saved(draw_budget(estimates), folder / "budget.png", caption)]
    if rows := exact_rows(content):
        blocks += [
            "These inputs were taken as exact. An error in one would move the estimates as follows.",
            Table([[heading.replace("_", " ") for heading in rows[0]], *rows[1:]]),
        ]
    if content["assumed"]:
        blocks.append(Table([("Assumed, and not stated", "Value"), *key_rows(content["model"], content["assumed"])]))
    return ReportSection("Uncertainty budget", blocks)


def _correlations(folder: Path, content: Document, data: xr.Dataset) -> ReportSection:
    blocks: list[Any] = [quality_text(content["quality"])]
    if rows := correlation_rows(content["correlations"]):
        blocks += ["Near 1 or −1, the data can hardly tell two estimates apart.", Table(rows)]
    if "draws" in data:
        caption = "The posterior of each estimate and of each pair, from the noise and the priors."
        blocks.append(saved(draw_corner(data["draws"]), folder / "corner.png", caption))
    return ReportSection("Quality and correlations", blocks)
