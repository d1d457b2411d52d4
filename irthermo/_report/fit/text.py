"""A fit's document in words and tables, for the console and the page alike."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from pathlib import Path
from typing import Any

from irthermo._core.display import display_unit, typeset
from irthermo._core.errors import listed
from irthermo._report.estimates import column_of, comparison_notes, displayed, in_words, quoted
from irthermo._report.text import Rows, aligned, key_rows, percent, plus_minus, rounded, section, unit_of, with_unit

Document = Mapping[str, Any]


VERDICTS = {
    "good": "The residuals are noise.",
    "unreliable": "Do not use these numbers.",
}
# How the method's table of nuisance parameters marks a value that the data do not determine.
NOT_RESOLVED, NOT_SETTLED = "not resolved", "the data cannot settle this choice"
_FLAWS = {
    "beam": "the apparent beam",
    "power": "the power within a pulse",
    "rise_time": "the source's rise time",
    "glare": "glare",
    "all": "all together",
}


def verdict_text(content: Document) -> str:
    verdict = content["quality"].get("verdict")  # a result of the first release has none
    return f"Verdict: {verdict}. {verdict_reason(content)}" if verdict else ""


def verdict_reason(content: Document) -> str:
    """Return why the fit has its verdict: a misfit, an open choice, or warnings."""
    verdict = content["quality"]["verdict"]
    if verdict == "good":
        return VERDICTS[verdict]
    items = [item for name, item in all_estimates(content).items() if name not in content["derived"]]
    has_misfit = any(item["budget"].get("misfit", 0) > item["stderr"] for item in items)
    is_open = any(map(depends_on_choice, items))
    sentences = [VERDICTS[verdict]] if verdict == "unreliable" else []
    if has_misfit:
        sentences.append("The model does not fit the data within their noise, so the uncertainties were enlarged.")
    if is_open:
        also = " also" if has_misfit else ""
        sentences.append(f"The result{also} depends on an analysis choice that the data cannot settle (see below).")
    if count := len(content["warnings"]):
        sentences.append(f"Read the warning{'s' if count > 1 else ''}.")
    return " ".join(sentences) or "The residuals have a faint pattern."


def depends_on_choice(item: Document) -> bool:
    """Return whether the budget's line for the model matters, against the whole uncertainty or against the value."""
    line, size = item["budget"].get("model", 0), abs(item["value"])
    return bool(line > 0.3 * item["uncertainty"] or (line > 0.02 * size and size > item["uncertainty"]))


def caution(content: Document) -> str:
    """Return what must travel with a quoted number, if the fit is not to be trusted."""
    return (
        "The fit is unreliable: do not use these numbers." if content["quality"].get("verdict") == "unreliable" else ""
    )


def line_to_quote(content: Document, names: Sequence[str] = ()) -> str:
    items = all_estimates(content)
    names = names or [name for name in items if name not in content["derived"]]
    values = ", ".join(f"{in_words(name)} = {quoted(name, items[name])}" for name in names)
    kind = "uncertainties" if len(names) > 1 else "uncertainty"
    notes = " ".join([*comparison_notes(names), caution(content)])
    return f"{values} (standard {kind}, coverage factor 1). {notes}".strip()


def correction_rows(content: Document) -> Rows:
    """Return how far the correction of each flaw has moved each estimate: in per cent, unless that is near zero."""
    if not (corrections := content["corrections"]):
        return []
    estimates = {name.removesuffix(" of run 1"): item for name, item in all_estimates(content).items()}

    def cell(name: str, shift: float) -> str:
        value, unit = abs(estimates[name]["value"]), estimates[name]["unit"]
        is_relative = value > 2 * estimates[name]["uncertainty"] and unit not in ("K", "s", "rad")
        shown = display_unit(unit, value)
        return _shift(shift / value) if is_relative else f"{shown.factor * shift:+.2g} {shown.name}".strip()

    rows = [[_FLAWS[flaw], *starmap(cell, corrections[flaw].items())] for flaw in _FLAWS if flaw in corrections]
    return [["", *corrections["all"]], *rows]


def all_estimates(content: Document) -> dict[str, Document]:
    """Return the shared estimates, and then each run's separate ones."""
    shared = {**content["estimates"], **content["derived"]}
    return shared | {
        f"{name} of run {number}": item
        for number, run in enumerate(content.get("runs", ()), 1)
        for name, item in run["estimates"].items()
        if name not in shared
    }


def estimate_table(content: Document) -> list[list[Any]]:
    """Return the headings, and a row of numbers for each estimate."""
    fields = ["value", "unit", "stderr", "uncertainty"]
    rows = ([name, *map(item.get, fields), *item["interval95"]] for name, item in all_estimates(content).items())
    return [["name", *fields, "interval95_low", "interval95_high"], *rows]


def estimate_rows(content: Document) -> Rows:
    rows = [("", "value", "uncertainty", "unit", "95 % interval", "stderr", "mostly from")]
    for name, stored in all_estimates(content).items():
        item = displayed(name, stored)
        name = f"({name})" if name in content["derived"] else name
        value, low, high = (rounded(number, item["uncertainty"]) for number in (item["value"], *item["interval95"]))
        largest = max(item["budget"], key=item["budget"].get)
        errors = rounded(item["uncertainty"], item["uncertainty"]), rounded(item["stderr"], item["stderr"])
        rows.append((name, value, errors[0], item["unit"], f"{low} to {high}", errors[1], largest))
    return rows


def run_rows(content: Document) -> Rows:
    """Return the shared estimates as each run gives them alone, with their standard errors."""
    runs = content["runs"]
    rows = [["run", "file"], *([str(number), Path(run["path"] or "").name] for number, run in enumerate(runs, 1))]
    for name, shared in content["estimates"].items():
        unit, (_, *items) = column_of(name, [shared, *(run["estimates"].get(name) for run in runs)])
        cells = (plus_minus(item["value"], item["stderr"]) if item else "" for item in items)
        for row, cell in zip(rows, [with_unit(name, unit), *cells], strict=True):
            row.append(cell)
    return rows


def correlation_rows(correlations: Document) -> Rows:
    names = list(correlations)
    rows = [[name, *(_correlation(correlations[name].get(other, 1.0)) for other in names)] for name in names]
    return [["", *names], *rows] if len(names) > 1 else []


def _correlation(value: float) -> str:
    return f"{value: .{4 if 0.99 < abs(value) < 1 else 2}f}"


def exact_rows(content: Document) -> Rows:
    """Return what 1 % or 1 K in each influential input with no "±" would do to each estimate."""
    rows = [
        [key, "1 K" if unit_of(content["model"], key) == "K" else "1 %", *(_shift(share) for share in shifts.values())]
        for key, shifts in content["taken_as_exact"].items()
    ]
    return [["", "if larger by", *next(iter(content["taken_as_exact"].values()))], *rows] if rows else []


def _shift(share: float) -> str:
    if abs(share) < 5e-5:
        return "0"
    return f"+{percent(round(share, 4))}" if share > 0 else percent(round(share, 4))


def advice(content: Document) -> list[str]:
    sentences = []
    count = len(content.get("runs", ()))
    if count < 10 and any(
        item["budget"].get("repeats", 0) > 0.7 * item["uncertainty"] for item in content["estimates"].values()
    ):
        from scipy.special import stdtrit

        sentences.append(
            f"The scatter of {count} runs is only roughly known. Where it leads the budget, a true 95 % interval is up "
            f"to {stdtrit(count - 1, 0.975) / 1.96:.1f} times as wide as the one given."
        )
    if content["measure_next"]:
        sentences.append(_input_to_measure(content))
    if better := content["estimate_next"]:
        items, gains = {name.removesuffix(" of run 1"): item for name, item in all_estimates(content).items()}, []
        for name, value in better["uncertainty"].items():
            unit = display_unit(items[name]["unit"], items[name]["value"])
            gains.append(f"of {name} to {unit.factor * value:.2g} {unit.name}".strip())
        sentences.append(
            f'Fitting {better["key"]} too, with its "±" as a prior, would reduce the uncertainty {listed(gains)}. '
            f'To do so, set {better["line"]}, and give a "±" to each input that is then listed as exact.'
        )
    return [*sentences, *exact_inputs(content)]


def _input_to_measure(content: Document) -> str:
    """Name the input, the estimate that it limits most, and the first estimate's own largest input if that differs."""
    key = content["measure_next"]
    items = {name: item for name, item in all_estimates(content).items() if name not in content["derived"]}
    sizes = {name: max(abs(item["value"]), item["uncertainty"], 1e-300) for name, item in items.items()}
    helped = max(items, key=lambda name: items[name]["budget"].get(key, 0) / sizes[name])
    text = f"The input most worth measuring better is {key}, mainly for {helped}."
    first, item = next(iter(items.items()))
    own = max((source for source in item["budget"] if "." in source), key=item["budget"].get, default=key)
    if first != helped and own != key and item["budget"][own] > 0.3 * item["uncertainty"]:
        text += f" For {first} it is {own}."
    return text


def exact_inputs(content: Document) -> list[str]:
    """Return a sentence that names the influential inputs with no "±", if there are any."""
    if not (exact := list(content["taken_as_exact"])):
        return []
    if len(exact) > 9:
        exact[8:] = [f"{len(exact) - 8} lesser inputs"]
    return [
        f'The uncertainties leave out {listed(exact)}, which {"have" if len(exact) > 1 else "has"} no "±" '
        "and can move the estimates."
    ]


def found_rows(content: Document) -> Rows:
    """Return what was found in the data, with a mark on each value that they do not determine."""
    runs = content["provenance"].get("procedure", {}).get("runs")
    notes = dict(runs[0]["nuisance_parameters"]) if runs else {}
    rows = []
    for key, value in key_rows(content["model"], content["found"]):
        note = notes.get(key, "")
        mark = f" (but {NOT_SETTLED})" if note.endswith(NOT_SETTLED) else ""
        rows.append((key, note if note.startswith(NOT_RESOLVED) else value + mark))
    return rows


def quality_text(quality: Document) -> str:
    residual, unit = quality["residual_rms"], quality.get("residual_unit", "K")
    if unit == "K" and residual < 1:
        residual, unit = 1e3 * residual, "mK"
    size = f"{float(f'{residual:.2g}'):g} {typeset(unit)}".strip()
    text = (
        f"Residual RMS {size}, reduced chi-square {quality['reduced_chi_square']:.3g}, "
        f"correlation {quality['correlation']:.6f}, AIC {quality['aic']:.1f}, BIC {quality['bic']:.1f}."
    )
    if "effective_draws" in quality:
        text += f" The chain converged, with {quality['effective_draws']:.0f} independent draws."
    return text


def fit_text(content: Document) -> str:
    parts = [
        verdict_text(content),
        "\n".join([aligned(estimate_rows(content)), *comparison_notes(all_estimates(content), "value {}".format)]),
        "\n".join(content["remarks"]),
        *section("How far the corrections for the rig moved the estimates", correction_rows(content)),
        *section("Each run alone, ± its standard error", run_rows(content) if "runs" in content else ()),
        *section(
            "Correlations of the fit alone, not of the total uncertainties", correlation_rows(content["correlations"])
        ),
        *section("Found in the data", found_rows(content)),
        *section("Assumed, and able to move the estimates", key_rows(content["model"], content["assumed"])),
        "\n".join([quality_text(content["quality"]), *advice(content)]),
    ]
    return "\n\n".join(filter(None, parts))
