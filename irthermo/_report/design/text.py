"""A design in words and tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from irthermo._core.display import display_unit
from irthermo._report.fit.text import Document, correlation_rows
from irthermo._report.text import Rows, aligned, percent, readable, section, unit_of


@dataclass(frozen=True)
class Design:
    content: Document
    stated: Mapping[str, Any]  # the varied keys before the search
    units: Mapping[str, str]  # of the summary

    @property
    def final(self) -> Document:
        return self.content["best"] or self.content


def design_rows(design: Design) -> Rows:
    """Return the varied keys, what a fit would report, and the summary, before and after the search."""
    content, best = design.content, design.content["best"]
    plans = [content, best] if best else [content]
    rows = [["", "before", "after"] if best else ["", "predicted"]]
    for name, value in best["set"].items() if best else ():
        rows.append(
            [name, *(readable(item, unit_of(content["model"], name), name) for item in (design.stated[name], value))]
        )
    for field, words in (("uncertainty", "uncertainty"), ("stderr", "standard error")):
        for name in design.final["predicted"]:
            rows.append([f"{words} of {name}", *(error_text(plan["predicted"].get(name), field) for plan in plans)])
    for name, unit in design.units.items():
        rows.append([name, *(readable(plan["summary"].get(name), unit, name) for plan in plans)])
    return rows


def error_text(item: Document | None, field: str) -> str:
    if item is None:
        return "not measurable"
    unit = display_unit(item["unit"], item["value"])
    text = f"{unit.factor * item[field]:.2g} {unit.name}".strip()
    return f"{text} ({percent(item[field] / abs(item['value']))})" if item["value"] else text


def design_text(design: Design) -> str:
    title = "Correlations, after" if design.content["best"] else "Correlations"
    return "\n\n".join([aligned(design_rows(design)), *section(title, correlation_rows(design.final["correlations"]))])
