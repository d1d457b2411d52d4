"""Estimates as they are published: in people's units, and rounded to their uncertainty."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from irthermo._core.display import display_unit
from irthermo._report.text import for_print

Item = Mapping[str, Any]  # the fields of an Estimate

COVERAGE = "Uncertainties are standard uncertainties (coverage factor 1)."
_LABELS = {
    "biot": "Biot number",
    "half_time": "half-time",
    "diffusivity_parker": "Parker diffusivity (uncorrected)",
    "diffusivity_slope": "diffusivity by the slope method",
}
# The values that a simpler method gives, and what their uncertainty leaves out.
_FOR_COMPARISON = {
    "diffusivity_parker": "the error from heat losses and pulse length",
    "diffusivity_slope": "the slope method's own error",
}
# All of these work in plain LaTeX, with no package.
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
}
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"


def displayed(name: str, item: Item, among: Sequence[float] = ()) -> dict[str, Any]:
    """Return an estimate in the unit that reads best for it, or for it ``among`` the other values of a column."""
    unit = display_unit(item["unit"], max([item["value"], *among], key=abs), name)
    return {
        "value": unit.of(item["value"]),
        "unit": unit.name,
        **{field: unit.factor * item[field] for field in ("stderr", "uncertainty")},
        "interval95": [unit.of(end) for end in item["interval95"]],
        "budget": {source: unit.factor * size for source, size in item["budget"].items()},
    }


def with_uncertainty(item: Item) -> str:
    return for_print("{} ± {}", (item["value"], item["uncertainty"]), item["uncertainty"])


def interval(item: Item) -> str:
    return for_print("{} to {}", item["interval95"], item["uncertainty"])


def quoted(name: str, item: Item) -> str:
    """Return text such as "0.203 ± 0.010 W/(m K)"."""
    shown = displayed(name, item)
    return f"{with_uncertainty(shown)} {shown['unit']}".strip()


def in_words(name: str) -> str:
    key, of_run, number = name.partition(" of run ")
    return _LABELS.get(key, key.replace("_", " ")) + of_run + number


def comparison_note(name: str) -> str:
    """Return what must be said of a value that a simpler method gives, or nothing for any other."""
    left_out = _FOR_COMPARISON.get(name.partition(" of run ")[0])
    return f"for comparison only; its ± leaves out {left_out}" if left_out else ""


def comparison_notes(names: Iterable[str], label: Callable[[str], str] = in_words) -> list[str]:
    """Return the footnotes of a table that holds these estimates."""
    keys = dict.fromkeys(name.partition(" of run ")[0] for name in names)
    return [f"The {label(key)} is {comparison_note(key)}." for key in keys if comparison_note(key)]


def column_of(name: str, items: Sequence[Item | None]) -> tuple[str, list[dict[str, Any] | None]]:
    """Return the unit that several results' values of one estimate share, and the estimates in it."""
    values = [item["value"] for item in items if item]
    shown = [displayed(name, item, values) if item else None for item in items]
    return next(item["unit"] for item in shown if item), shown


def latex_table(rows: Sequence[Sequence[str]], notes: Sequence[str] = ()) -> str:
    """Return a ``tabular`` whose first row is the heading. Every cell stays text, whatever it holds."""
    heading, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in rows)
    lines = [f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}", r"\hline", heading, r"\hline", *body, r"\hline"]
    lines += [f"\\multicolumn{{{len(rows[0])}}}{{l}}{{\\footnotesize {latex_text(note)}}} \\\\" for note in notes]
    return "\n".join([*lines, r"\end{tabular}", ""])


def latex_text(text: str) -> str:
    text = "".join(_LATEX.get(sign, sign if sign.isprintable() else " ") for sign in text)
    text = re.sub(r"(?:^|(?<=[ (]))-(?=\d)", "$-$", text)
    lowered = str.maketrans(_RAISED, "-0123456789")
    return re.sub(f"[{_RAISED}]+", lambda power: f"$^{{{power[0].translate(lowered)}}}$", text).replace("$$", "${}$")
