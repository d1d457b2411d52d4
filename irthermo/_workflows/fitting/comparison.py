"""Several results side by side."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from irthermo._core.errors import InputError
from irthermo._core.files import PathLike, writing_file
from irthermo._report.csv_files import write_table
from irthermo._report.estimates import COVERAGE, column_of, comparison_notes, in_words, latex_table, with_uncertainty
from irthermo._report.fit.text import all_estimates
from irthermo._report.text import Rows, aligned, notebook_table
from irthermo._workflows.fitting.result import FitResult, load_result, result_document

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What ``compare`` returns: the ``results`` by their names. It prints as a table."""

    results: Mapping[str, FitResult]

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a row for each result, with its verdict, and each estimate and its uncertainty in SI."""
        import pandas as pd

        headings, *rows = self._numbers()
        return pd.DataFrame(rows, columns=headings).set_index("result")

    def to_latex(self) -> str:
        """Return the table for a paper, with each value rounded to its uncertainty."""
        return latex_table(self._rows(), [COVERAGE, *comparison_notes(self._estimates())])

    def save(self, path: PathLike) -> None:
        """Write the table as a .csv file in SI, or as a .tex file."""
        ending = Path(path).suffix.lower()
        if ending not in (".csv", ".tex"):
            raise InputError(f"{path}: a comparison cannot be written with this ending. Use .csv or .tex.")
        inputs = (Path(item["path"]) for result in self.results.values() for item in result.provenance["inputs"])
        with writing_file(Path(path), inputs) as scratch:
            if ending == ".tex":
                scratch.write_text(self.to_latex(), "utf-8")
            else:
                headings, *rows = self._numbers()
                write_table(scratch, headings, rows)

    def __repr__(self) -> str:
        return "\n".join([aligned(self._rows()), *comparison_notes(self._estimates())])

    def _repr_html_(self) -> str:
        return notebook_table(self._rows()) + "".join(f"<p>{note}</p>" for note in comparison_notes(self._estimates()))

    def _estimates(self) -> dict[str, list[Any]]:
        """Return each estimate as every result gives it, or None where one does not."""
        each = [all_estimates(result_document(result)) for result in self.results.values()]
        return {name: [items.get(name) for items in each] for items in each for name in items}

    def _verdicts(self) -> list[str]:
        return [result.quality.get("verdict", "") for result in self.results.values()]

    def _rows(self) -> Rows:
        rows = [["", "unit", *self.results], ["verdict", "", *self._verdicts()]]
        for name, items in self._estimates().items():
            unit, shown = column_of(name, items)
            rows.append([in_words(name), unit, *(with_uncertainty(item) if item else "" for item in shown)])
        return rows

    def _numbers(self) -> list[Any]:
        columns: dict[str, list[Any]] = {"result": list(self.results), "verdict": self._verdicts()}
        for name, items in self._estimates().items():
            for field, ending in (("value", ""), ("uncertainty", "_uncertainty")):
                columns[name + ending] = [item[field] if item else float("nan") for item in items]
        return [list(columns), *zip(*columns.values(), strict=True)]


def compare(results: Mapping[str, FitResult | PathLike] | Iterable[FitResult | PathLike]) -> Comparison:
    """Put the estimates of several fits side by side.

    Parameters
    ----------
    results : list or dict
        Results, or the folders in which they were saved. The keys of a dict name them. Otherwise a folder has its own
        name, and a result its number.
    """
    if isinstance(results, str | os.PathLike | FitResult) or not (results := _named(results)):
        raise InputError("A comparison needs a list of results, or of their folders.")
    return Comparison(
        {name: item if isinstance(item, FitResult) else load_result(item) for name, item in results.items()}
    )


def _named(results: Any) -> dict[str, Any]:
    if isinstance(results, Mapping):
        return {str(name): item for name, item in results.items()}
    named: dict[str, Any] = {}
    for number, item in enumerate(results, 1):
        name = f"fit {number}" if isinstance(item, FitResult) else os.fspath(item)
        named[f"{name} ({number})" if name in named else name] = item
    return named
