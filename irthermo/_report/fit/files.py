"""The files of a fit: tables, figures and the page."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from irthermo._core.drawing import figure_format
from irthermo._core.errors import listed
from irthermo._report.csv_files import write_long_table, write_table
from irthermo._report.estimates import comparison_note, displayed, in_words, interval, quoted
from irthermo._report.figures import Drawing, bound, figure_of, saved
from irthermo._report.fit.comparison import COMPARED, comparison_panels
from irthermo._report.fit.method import method_sections
from irthermo._report.fit.rig import rig_panels
from irthermo._report.fit.text import (
    Document,
    advice,
    all_estimates,
    correction_rows,
    correlation_rows,
    estimate_table,
    exact_inputs,
    exact_rows,
    line_to_quote,
    quality_text,
    run_rows,
    verdict_text,
)
from irthermo._report.fit.thermogram import draw_thermogram, thermogram_of
from irthermo._report.fit.uncertainty import budget_rows, budget_size, draw_budget, draw_corner, draw_runs
from irthermo._report.fit.waves import draw_sweep
from irthermo._report.page import Answer, Page, Quotation, ReportSection, Table, title_of
from irthermo._report.saving import write_result
from irthermo._report.text import percent

_LEAD = (
    "Each value is given with its standard uncertainty. That covers the noise, any misfit (a systematic difference "
    "between the data and the fitted model) and every input that was stated with “±”. It does not cover a wrong model "
    "that happens to fit."
)
_ASYMMETRIC = (
    "The 95 % interval of a quantity that cannot be negative is symmetric in its logarithm, or ends at 0, so it "
    "reaches further above the value than below."
)
_CORRECTED = (
    "Departures from an ideal rig were fitted together with the estimates, and the uncertainties allow for that. The "
    "last row is the reported value minus that of a fit without corrections. Percentages are of the reported value. "
    "The other rows are linear estimates for one correction at a time, and do not add up to the last row."
)
_GLARE = "Glare is laser light that reaches the camera and reads as a temperature rise."
_MOST_ANSWERS, _MOST_BUDGETS = 16, 8
_MAP = "The light blue lines enclose the pixels that were fitted. Any grey pixels have no value."
_CAPTIONS = {
    "history": "The points are the measurements. The lines are the model with its fitted offsets.",
    "residuals": "If the model fits, these scatter randomly, mostly within ±2.",
    "amplitude-map": _MAP,
    "phase-map": _MAP,
    "amplitude": (
        "The lines include any fitted background. Only the fitted range of distances is shown, without any points at "
        "which the wave is below the noise."
    ),
    "beam": "The fitted and the stated profile have equal power. The faint tail of the fitted one is poorly known.",
    "power": "The fitted power varies in time, but its mean equals the stated power. The rise time is not drawn.",
}
_SOURCES = {
    "misfit": "'misfit' allows for systematic residuals.",
    "model": "'model' allows for other analysis choices, which the data cannot rule out.",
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
    sections = _runs(folder, content, runs) if runs else [_run(folder, "Data and model", "", data)]
    sections.append(_budget(folder, content))
    if shifts := correction_rows(content):
        sections.append(ReportSection("Corrections for the rig", [_CORRECTED, *_on_glare(content), Table(shifts)]))
    sections += [_correlations(folder, content, data), *method_sections(content)]
    answers = [answer_of(name, item, name in content["derived"]) for name, item in list(named.items())[:_MOST_ANSWERS]]
    lead = _lead(content)
    verdict = content["quality"].get("verdict", ""), verdict_text(content)
    Page(title_of("Fit", content), lead, answers, content["warnings"], sections, verdict).write(folder / "report.html")
    write_result(folder, content, data, {f"run{number}": run for number, run in enumerate(runs, 1)})


def fit_drawings(content: Document, data: xr.Dataset, runs: Sequence[xr.Dataset]) -> dict[str, Drawing]:
    """Return every figure of a fit by its name."""
    drawings: dict[str, Drawing] = {"budget": partial(draw_budget, estimates=_in_budget(content))}
    if not runs:
        return _run_drawings(data, "") | drawings
    for number, run in enumerate(runs, 1):
        drawings |= _run_drawings(run, f"run{number}-")
    return drawings | _sweep_drawing(content, runs) | _drawings_of_runs(content)


def answer_of(name: str, stored: Document, derived: bool = False) -> Answer:
    item, is_relative = displayed(name, stored), stored["unit"] not in ("K", "rad")
    share = item["uncertainty"] / (abs(item["value"]) or 1e-300)
    relative = f"± {percent(share)}; " if is_relative and share < 1 else ""
    if note := comparison_note(name):
        return Answer(in_words(name), quoted(name, stored), note)
    title = in_words(name) + (" (derived)" if derived else "")
    return Answer(title, quoted(name, stored), f"{relative}95 % interval {interval(item)}")


def _lead(content: Document) -> list[Any]:
    """Return what a reader must know about the values at the top of the page."""
    is_asymmetric = any(
        abs(sum(item["interval95"]) - 2 * item["value"]) > 0.1 * item["uncertainty"]
        for item in all_estimates(content).values()
    )
    explanation = " ".join([_LEAD, *exact_inputs(content), *([_ASYMMETRIC] if is_asymmetric else [])])
    blocks = [explanation, Quotation(line_to_quote(content))]
    if rows := correction_rows(content):
        shifts = [f"{in_words(name)} by {shift}" for name, shift in zip(rows[0][1:], rows[-1][1:], strict=True)]
        blocks.append(f"The corrections for the rig, which are listed below, moved {listed(shifts)}.")
    return [*blocks, *content["remarks"]]


def _on_glare(content: Document) -> list[str]:
    if {"glare", "rise_time"} <= content["corrections"].keys():
        return ["Only the combined effect of glare and the rise time is determined, since they look alike in the data."]
    return []


def _caption(name: str, data: xr.Dataset) -> str:
    measured = data["measured"]
    if name == "history" and (rows := measured.attrs.get("rows")):
        return (
            f"The points are the means of {rows:,} readings in {len(measured):,} bins. The lines are the model with "
            "its fitted offsets."
        )
    return _CAPTIONS.get(name, "")


def _run_drawings(data: xr.Dataset, prefix: str) -> dict[str, Drawing]:
    thermogram = {"thermogram": draw_thermogram} if "thermogram" in data else {}
    return bound(thermogram | comparison_panels(data) | rig_panels(data), data, prefix)


def _run(folder: Path, title: str, prefix: str, data: xr.Dataset) -> ReportSection:
    write_long_table(folder / f"{prefix}comparison.csv", data[COMPARED])
    blocks: list[Any] = []
    for name, drawing in _run_drawings(data, "").items():
        # The page has a thermogram of its own, with a slider.
        if name != "thermogram" or figure_format.get() != "png":
            picture = saved(figure_of(drawing), folder / f"{prefix}{name}.png", _caption(name, data))
        blocks.append(thermogram_of(data) if name == "thermogram" else picture)
    if "glare" in data:
        blocks.append(f"{_GLARE} It was fitted as {100 * float(data['glare']):.1f} % of the peak rise.")
    return ReportSection(title, blocks)


def _drawings_of_runs(content: Document) -> dict[str, Drawing]:
    own, together = [record["estimates"] for record in content["runs"]], content["estimates"] | content["derived"]
    return {f"runs-{name}": partial(draw_runs, name=name, together=together, runs=own) for run in own for name in run}


def _sweep_drawing(content: Document, runs: Sequence[xr.Dataset]) -> dict[str, Drawing]:
    own, together = [record["estimates"] for record in content["runs"]], content["estimates"] | content["derived"]
    frequencies = [float(data["frequency"]) for data in runs if "slope_line" in data]
    if len(frequencies) < len(runs) or max(frequencies) <= 1.05 * min(frequencies):
        return {}
    return {"frequency": partial(draw_sweep, together=together, runs=own, frequencies=frequencies)}


def _runs(folder: Path, content: Document, runs: Sequence[xr.Dataset]) -> list[ReportSection]:
    blocks: list[Any] = []
    for drawing in _sweep_drawing(content, runs).values():
        caption = "A diffusivity does not depend on the frequency, so a trend shows physics that is left out."
        blocks.append(saved(figure_of(drawing), folder / "frequency.png", caption))
    if drawings := _drawings_of_runs(content):
        caption = "Each run with its standard error: a shared estimate as it gives it alone, and the result as a line."
        blocks.append(saved(figure_of(*drawings.values(), size=(7, 2.1)), folder / "runs.png", caption))
        blocks += ["Each run alone, ± its standard error:", Table(run_rows(content))]
    sections = [ReportSection("The runs", blocks)]
    for number, (record, data) in enumerate(zip(content["runs"], runs, strict=True), 1):
        title = f"Run {number}: {Path(record['path'] or '').name}".rstrip(": ")
        sections.append(_run(folder, title, f"run{number}-", data))
    return sections


def _in_budget(content: Document) -> Document:
    """Return the estimates that were asked for, and any derived conductivity or diffusivity."""
    named = all_estimates(content)
    kept = [name for name in named if name not in content["derived"] or name in ("conductivity", "diffusivity")]
    return {name: named[name] for name in kept[:_MOST_BUDGETS]}


def _budget(folder: Path, content: Document) -> ReportSection:
    estimates = _in_budget(content)
    figure = figure_of(partial(draw_budget, estimates=estimates), size=budget_size(estimates))
    lines = budget_rows(estimates)
    caption = " ".join(_SOURCES[source] for source, *_ in lines if source in _SOURCES)
    explanation = "The standard uncertainty from each source. They add in quadrature."
    if content["corrections"]:
        explanation += " 'noise' includes the uncertainty of the corrections for the rig, with their priors."
    if any(source.rpartition(".")[2] in content["estimates"] for source, *_ in lines if "." in source):
        explanation += " A fitted parameter's prior has a row of its own, and also limits the other rows."
    blocks: list[Any] = [
        saved(figure, folder / "budget.png", caption),
        Table(lines, caption=explanation),
        *(sentence for sentence in advice(content) if sentence not in exact_inputs(content)),
    ]
    if rows := exact_rows(content):
        caption = "An error in an input that was taken as exact would move the estimates as follows."
        blocks.append(Table([list(map(in_words, rows[0])), *rows[1:]], caption=caption))
    return ReportSection("Uncertainty budget", blocks)


def _correlations(folder: Path, content: Document, data: xr.Dataset) -> ReportSection:
    blocks: list[Any] = [quality_text(content["quality"])]
    if rows := correlation_rows(content["correlations"]):
        caption = (
            "Correlations of the fit alone. They do not apply to the quoted total uncertainties, which have further "
            "sources. Near 1 or −1, the data can hardly tell two estimates apart."
        )
        blocks.append(Table(rows, caption=caption))
    if "draws" in data:
        caption = "The posterior of each estimate and of each pair, from the noise and the priors."
        blocks.append(saved(draw_corner(data["draws"]), folder / "corner.png", caption))
    return ReportSection("Quality and correlations", blocks)
