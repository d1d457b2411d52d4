"""One HTML file that needs nothing else. Everything that goes into it is escaped."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from irthermo._core.version import __version__
from irthermo._report.text import shortened, shown


@dataclass(frozen=True)
class Link:
    text: str
    target: str  # a path below the page's own folder


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str | Link]]  # the first is the heading
    folded: str = ""  # a long table opens from this line
    caption: str = ""


@dataclass(frozen=True)
class Equation:
    text: str


@dataclass(frozen=True)
class Quotation:
    text: str


@dataclass(frozen=True)
class Picture:
    path: Path
    title: str  # as the figure itself shows it
    caption: str
    is_wide: bool = False


@dataclass(frozen=True)
class Answer:
    name: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[Any]  # paragraphs as text, tables, pictures and thermograms


@dataclass(frozen=True)
class Page:
    title: str
    lead: str | Sequence[Any]  # a paragraph, or several blocks
    answers: Sequence[Answer] = ()
    warnings: Sequence[Mapping[str, str]] = ()
    sections: Sequence[ReportSection] = field(default_factory=list)
    verdict: tuple[str, str] = ("", "")  # the word, and its sentence

    def write(self, path: Path) -> None:
        import jinja2

        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        templates.filters |= {"kind": lambda block: type(block).__name__, "embedded": embedded}
        text = templates.get_template("page.html").render(page=self, version=__version__)
        path.write_bytes(text.encode("utf-8", "replace"))


def embedded(png: bytes | Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png if isinstance(png, bytes) else png.read_bytes()).decode()


def title_of(kind: str, content: Mapping[str, Any]) -> str:
    """Return a page's title, with the names of the first few inputs."""
    names = [Path(item["path"]).name for item in content["provenance"]["inputs"]]
    if len(names) > 3:
        names[3:] = ["…"]
    title = f"{kind} of the {content['model']} model"
    return f"{title}: {', '.join(names)}" if names else title


def files_table(provenance: Mapping[str, Any]) -> list[Table]:
    files = [(item["path"], item["sha256"]) for item in provenance["inputs"]]
    return [Table([("File", "SHA-256"), *files], f"{len(files)} files" if len(files) > 12 else "")] if files else []


def closing_sections(provenance: Mapping[str, Any], *procedure: str) -> list[ReportSection]:
    """Return the method and the experiment as it was written, with which every page ends."""
    blocks: list[Any] = files_table(provenance)
    experiments = provenance.get("experiments") or [provenance["experiment"]]
    settings = [dict(_flat(experiment)) for experiment in experiments]
    headings = [f"Run {number}" for number in range(1, len(settings) + 1)] if len(settings) > 1 else ["As written"]
    keys = dict.fromkeys(key for values in settings for key in values)
    blocks.append(Table([("Key", *headings), *((key, *(values.get(key, "") for values in settings)) for key in keys)]))
    method = ReportSection("Method", [provenance["method"], *filter(None, procedure)])
    return [method, ReportSection("The experiment", blocks)]


def _flat(table: Mapping[str, Any], prefix: str = "") -> list[tuple[str, str]]:
    rows = []
    for name, value in table.items():
        text = shown(value) if not isinstance(value, float) else repr(value)
        nested = isinstance(value, Mapping)
        rows += _flat(value, f"{prefix}{name}.") if nested else [(prefix + name, shortened(text, 600))]
    return rows
