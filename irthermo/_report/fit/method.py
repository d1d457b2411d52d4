"""The sections of a fit's report that say what was done, and with which inputs."""

from typing import Any

from irthermo._report.fit.text import Document
from irthermo._report.page import Equation, ReportSection, Table, closing_sections, files_table
from irthermo._report.text import Rows, key_rows


def method_sections(content: Document) -> list[ReportSection]:
    provenance = content["provenance"]
    if not (procedure := provenance.get("procedure")):  # a result of the first release
        found = [Table([("Found in the data", "Value"), *key_rows(content["model"], content["found"])])]
        return [ReportSection("Found", found if content["found"] else []), *closing_sections(provenance)]
    runs = procedure["runs"]
    method: list[Any] = [provenance["method"], *([Equation(procedure["equation"])] if procedure["equation"] else [])]
    texts = [run["readings"] for run in runs]
    method += texts[:1] if len(set(texts)) == 1 else [f"Run {number}. {text}" for number, text in enumerate(texts, 1)]
    method.append(procedure["estimation"][0])
    if len(nuisance := _side_by_side("Nuisance parameter", [run["nuisance_parameters"] for run in runs])) > 1:
        method.append(Table(nuisance, caption="These were fitted or found together with the estimates."))
    method += procedure["estimation"][1:]
    inputs = _side_by_side("Key", [[(key, value) for key, value, _ in run["inputs"]] for run in runs])
    roles = {"Key": "Role"} | {key: role for run in runs for key, _, role in run["inputs"]}
    table = Table(
        [[*row, roles[row[0]]] for row in inputs],
        caption="The values that the result rests on. Starting guesses for fitted parameters are not listed.",
    )
    return [
        ReportSection("Method", method),
        ReportSection("Inputs", [table, *files_table(provenance)]),
        ReportSection("References", procedure["references"]),
    ]


def _side_by_side(title: str, runs: list[Rows]) -> Rows:
    """Return a table of names and values, with a column for each run unless all runs agree."""
    columns = [{name: value for name, value in rows} for rows in runs]  # noqa: C416 - the rows are lists
    if all(column == columns[0] for column in columns):
        return [[title, "Value"], *map(list, columns[0].items())]
    names = dict.fromkeys(name for column in columns for name in column)
    headings = [title, *(f"Run {number}" for number in range(1, len(columns) + 1))]
    return [headings, *([name, *(column.get(name, "") for column in columns)] for name in names)]
