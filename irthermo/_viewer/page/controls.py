"""What every part of the page is built with: widgets that call an action, and places for text."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bokeh.core.properties import Bool, Dict, Float, Int, List, String
from bokeh.model import DataModel
from bokeh.models import (
    Button,
    Checkbox,
    Column,
    ColumnDataSource,
    Div,
    InlineStyleSheet,
    RadioButtonGroup,
    Row,
    Select,
    TextInput,
)
from markupsafe import Markup, escape

from irthermo._viewer.state.jobs import Job, message_of
from irthermo._viewer.state.workspace import Workspace


class Link(DataModel):
    """What the server and ``page.js`` tell each other."""

    wanted = Int(0)  # the frame that the browser asks for
    shown = Int(0)  # and the one that it was last sent
    frame_rate = Float(25)
    size = List(Int)  # the rows and the columns of the picture
    layout = String("")  # the classes of the page's body
    texts = Dict(String, String)  # the HTML that has changed, by the id of its element
    is_ready = Bool(False)


class Controls:
    """Each action runs through ``act``, which turns a fault into a message and then refreshes the page."""

    def __init__(self, workspace: Workspace, refresh: Callable[[], None]) -> None:
        self.workspace, self.link = workspace, Link(wanted=workspace.number, shown=workspace.number)
        self.message = ""
        self.downloads: list[Job[tuple[str, bytes]]] = []
        self.files = ColumnDataSource({"content": []})
        self._style = InlineStyleSheet(css=read("widgets.css"))
        self._refresh, self._is_refreshing = refresh, False
        self._seen: dict[str, Any] = {}
        self._texts: dict[str, str] = {}
        self._sent: dict[str, str] = {}

    def act(self, action: Callable[[], object] = lambda: None, *, keeps_message: bool = False) -> None:
        if self._is_refreshing:  # a widget that was set by the page itself
            return
        self._is_refreshing = True
        if not keeps_message:
            self.message = ""
        for step in (action, self._refresh):
            try:
                step()
            except Exception as error:  # even a fault of ours must reach the page
                self.message = message_of(error)
        self._is_refreshing = False
        self.write("message", self.workspace.draft.without_source(self.message))
        if changes := {name: text for name, text in self._texts.items() if self._sent.get(name) != text}:
            self._sent |= changes
            self.link.texts = changes if self.link.is_ready else dict(self._sent)

    def changed(self, name: str, *values: Any) -> bool:
        """Return whether these values differ from those of the last call with this name."""
        is_new, self._seen[name] = self._seen.get(name) != values, values
        return is_new

    def write(self, element: str, text: str) -> None:
        """Show text in an element of the page. Unless it is ``Markup``, it is escaped."""
        self._texts[element] = str(escape(text))

    def on_change(self, widget: Any, attribute: str, action: Callable[[Any], object]) -> Any:
        widget.on_change(attribute, lambda attr, old, new: self.act(lambda: action(new)))
        return widget

    def styled(self, kind: type, *classes: str, **options: Any) -> Any:
        options = {"sizing_mode": "stretch_width", "margin": 0} | options
        return kind(stylesheets=[self._style], css_classes=list(classes), **options)

    def button(self, label: str, action: Callable[[], object], **options: Any) -> Button:
        button = self.styled(Button, label=label, **options)
        button.on_click(lambda: self.act(action))
        return button

    def text_input(self, title: str, action: Callable[[str], object], **options: Any) -> TextInput:
        return self.on_change(self.styled(TextInput, "field", title=title, **options), "value", action)

    def select(self, title: str, choices: Any, action: Callable[[str], object], **options: Any) -> Select:
        return self.on_change(self.styled(Select, "field", title=title, options=choices, **options), "value", action)

    def choice(self, labels: Sequence[str], action: Callable[[str], object], *classes: str) -> RadioButtonGroup:
        group = self.styled(RadioButtonGroup, *classes, labels=list(labels), active=0)
        return self.on_change(group, "active", lambda index: action(group.labels[index]))

    def checkbox(self, label: str, action: Callable[[bool], object]) -> Checkbox:
        return self.on_change(self.styled(Checkbox, label=label, align="center"), "active", action)

    def note(self, text: str = "", kind: str = "hint") -> Div:
        """Return a line of text. Its kind is "heading", "hint", "question" or "fault"."""
        return self.styled(Div, kind, text=text, render_as_text=True, disable_math=True, visible=bool(text))

    def row(self, *children: Any) -> Row:
        return self.styled(Row, children=list(children), spacing=6)

    def column(self, *children: Any) -> Column:
        return self.styled(Column, children=list(children), spacing=6)


def show(note: Div, text: str) -> None:
    note.update(text=text, visible=bool(text))


def progress_of(job: Job[Any]) -> Markup:
    value = Markup("") if job.share is None else Markup(' value="{:.2f}"').format(job.share)
    return Markup('<div class="progress"><progress{}></progress><span>{}</span></div>').format(value, job.progress)


def table(rows: Sequence[Sequence[str]], kind: str = "", *, headed: bool = True) -> Markup:
    cells = (
        Markup("").join(Markup("<th>{}</th>" if headed and not number else "<td>{}</td>").format(cell) for cell in row)
        for number, row in enumerate(rows)
    )
    return Markup('<table class="{}">{}</table>').format(
        kind, Markup("").join(map(Markup("<tr>{}</tr>").format, cells))
    )


def paragraphs(texts: Sequence[str], kind: str = "") -> Markup:
    return Markup("").join(Markup('<p class="{}">{}</p>').format(kind, text) for text in texts)


def heading(text: str) -> Markup:
    return Markup("<h2>{}</h2>").format(text)


def swatch(colour: str, label: str) -> Markup:
    return Markup('<span class="entry"><i style="background: {}"></i>{}</span>').format(colour, label)


def read(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
