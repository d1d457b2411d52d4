"""A batch in words and tables."""

from irthermo._report.estimates import column_of
from irthermo._report.fit.text import Document
from irthermo._report.text import Rows, aligned, plus_minus, with_unit


def units_of(content: Document) -> dict[str, str]:
    return {name: item["unit"] for run in content["runs"] for name, item in run["estimates"].items()}


def codes_of(run: Document) -> str:
    return " ".join(dict.fromkeys(warning["code"] for warning in run["warnings"]))


def batch_rows(content: Document) -> Rows:
    runs = content["runs"]
    rows = [["file", *runs[0]["labels"], "status", "verdict"]]
    rows += ([run["file"], *run["labels"].values(), run["status"], run["verdict"] or ""] for run in runs)
    for name in units_of(content):
        unit, items = column_of(name, [run["estimates"].get(name) for run in runs])
        cells = (plus_minus(item["value"], item["uncertainty"]) if item else "" for item in items)
        for row, cell in zip(rows, [with_unit(name, unit), *cells], strict=True):
            row.append(cell)
    return [[*row, codes] for row, codes in zip(rows, ["warnings", *map(codes_of, runs)], strict=True)]


def tally(content: Document) -> str:
    runs = content["runs"]
    fitted, kept = sum(run["status"] == "ok" for run in runs), sum(run["kept"] for run in runs)
    text = f"{fitted} of {len(runs)} runs are fitted"
    return f"{text}, of which {kept} were kept from before." if kept else f"{text}."


def batch_text(content: Document) -> str:
    return f"{aligned(batch_rows(content))}\n\n{tally(content)}"
