"""Fields for an experiment's keys, made from its schema."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from bokeh.models import AutocompleteInput
from pydantic.fields import FieldInfo

from irthermo._config.overrides import parse_value
from irthermo._core.units import read_value, scale_of
from irthermo._core.unset import given
from irthermo._schema.keys import (
    choices_of,
    holds_path,
    holds_truth,
    list_depth,
    quantity_of,
    value_at,
    without_indices,
)
from irthermo._viewer.page.controls import Controls, show

_EXAMPLES = {
    "on": "[[2, 32]]",
    "band": "8 um, 14 um",
    "frame_rate": "30 Hz",
    "region": "[[0, 99], [0, 149]]",
    "center": "60, 80",
    "columns": "time, signal",
    "time": "5 s, 60 s",
}
_COLUMNS = "recording.columns"
_COLUMNS_FORM = 'Name the columns in order, as in time, signal. Or name some of them: { 1 = "time", T1 = "signal" }.'
_TRUTH = {"yes": True, "no": False}


class Form:
    """A column of fields under the names of their sections, each with any fault below it."""

    def __init__(self, controls: Controls, *, with_sections: bool = True) -> None:
        self._controls, self._with_sections = controls, with_sections
        self._fields: dict[tuple[str, str], _Field] = {}
        self._headings: dict[str, Any] = {}
        self.column = controls.column()

    def show(self, keys: Sequence[str], messages: Sequence[str]) -> None:
        """Show these keys. Each of the further ``messages`` goes below the first of them that it names."""
        draft, children, section = self._controls.workspace.draft, [], ""
        faults = {key: text for key in keys for at, text in draft.faults.items() if f"{at}.".startswith(f"{key}.")}
        for message in filter(None, messages):
            if named := [key for key in draft.keys_named_in(message) if key in keys]:
                faults = {named[0]: message} | dict.fromkeys(named[1:], " ") | faults
        for key in keys:
            if self._with_sections and section != (section := key.rpartition(".")[0]):
                title = re.sub(r"\d+", lambda index: str(int(index[0]) + 1), section).replace(".", " ")
                if section not in self._headings:
                    self._headings[section] = self._controls.note(title.capitalize(), "heading")
                children.append(self._headings[section])
            if (draft.model, key) not in self._fields:
                self._fields[draft.model, key] = _Field(self._controls, key)
            field = self._fields[draft.model, key]
            field.refresh(draft.without_source(faults.get(key, "")))
            children += [field.widget, field.fault]
        self.column.children = children


class _Field:
    def __init__(self, controls: Controls, key: str) -> None:
        self._workspace, self._key = controls.workspace, key
        self._info = info = self._workspace.draft.fields[without_indices(key)]
        self._is_truth = holds_truth(info)
        self._choices = list(_TRUTH) if self._is_truth else list(map(str, choices_of(info)))
        self._text: str | None = None
        self.fault = controls.note(kind="fault")
        title = key.rpartition(".")[2].replace("_", " ").capitalize()
        meaning = {"description": f"{key}: {info.description}.".replace("`", "")}
        self._is_select = bool(self._choices) and not holds_path(info)
        if self._is_select:
            self.widget: Any = controls.select(title, [], self._change, **meaning)
        elif self._choices:
            offer = {"completions": self._choices, "min_characters": 0, "restrict": False}
            self.widget = controls.styled(AutocompleteInput, "field", title=title, **offer, **meaning)
            controls.on_change(self.widget, "value", self._change)
        else:
            self.widget = controls.text_input(title, self._change, **meaning)

    def refresh(self, fault: str) -> None:
        draft = self._workspace.draft
        text = as_text(written := draft.written(self._key))
        if self._key not in draft.faults:
            text = _with_unit(text, self._info)
        elif self._key == _COLUMNS and not isinstance(written, Mapping):
            fault = _COLUMNS_FORM
        if self._is_select:
            default = f"default: {default}" if (default := self._default()) else "not stated"
            self.widget.options = [("", default), *((choice, choice) for choice in self._choices)] + (
                [] if text in ("", *self._choices) else [(text, text)]
            )
        else:
            self.widget.placeholder = self._default() or _example(self._key, self._info)
        if text != self._text:
            self._text = self.widget.value = text
        self.widget.css_classes = ["field", "faulty"] if fault else ["field"]
        show(
            self.fault,
            re.sub(rf"^{re.escape(self._key)}[.\d]* = .*?: (.)", lambda cause: cause[1].upper(), fault).strip(),
        )

    def _default(self) -> str:
        """Return the value that applies if the field is left empty, such as that of a material."""
        workspace, value = self._workspace, self._info.default
        if experiment := workspace.draft.experiment:
            try:
                value = value_at(experiment.config, self._key)
            except (AttributeError, IndexError):  # its section is not stated
                return ""
            value = self._info.default if workspace.draft.written(self._key) is not None else value
        if self._key.startswith("recording.") and workspace.source.recording:
            facts, name = workspace.source.recording.metadata, self._key.partition(".")[2]
            value = facts.get(name.replace("unit", "stored_unit")) or value
        if isinstance(value, float):
            quantity = quantity_of(self._info)
            spread = f" ± {value.uncertainty:.3g}" if hasattr(value, "uncertainty") else ""
            return f"{value:.5g}{spread} {quantity.unit if quantity else ''}".strip() if given(value) else ""
        return as_text(value) if isinstance(value, str | int) else ""

    def _change(self, text: str) -> None:
        self._text = None
        if self._key == _COLUMNS:
            value = _as_columns(text)
        else:
            value = _TRUTH.get(text) if self._is_truth else _as_value(text, self._info)
        self._workspace.change_keys({self._key: value})


def as_text(value: Any, *, is_inner: bool = False) -> str:
    """Return a key's value as it is typed in a field: as in a file, but with no quotes around the whole."""
    if isinstance(value, Mapping):
        items = (
            f"{json.dumps(name, ensure_ascii=False)} = {as_text(item, is_inner=True)}" for name, item in value.items()
        )
        return f"{{ {', '.join(items)} }}"
    if isinstance(value, list):
        return f"[{', '.join(as_text(item, is_inner=True) for item in value)}]"
    if is_inner:
        return json.dumps(value, ensure_ascii=False, default=str)
    return "" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _with_unit(text: str, info: FieldInfo) -> str:
    """Return a number that was typed with no unit together with the one in which it is taken."""
    quantity = quantity_of(info)
    try:
        if not (quantity and quantity.unit and read_value(text, quantity.unit).bare):
            return text
    except ValueError:  # a word, a list or a curve
        return text
    if text.endswith("%"):
        return re.sub(r"\s*(±|\+/?-)", rf" {quantity.unit} \1", text, count=1)
    return f"{text} {quantity.unit}"


def _as_columns(text: str) -> Any:
    """Names in order stand for the columns from the first on. An empty place skips a column."""
    text = text.strip()
    if "=" in text or text.startswith("{"):
        value = parse_value(text if text.startswith("{") else f"{{{text}}}")
        return value if isinstance(value, Mapping) else text
    names = (name.strip(" \"'") for name in text.strip("[]").split(","))
    return {str(number): name for number, name in enumerate(names, 1) if name} or None


def _as_value(text: str, info: FieldInfo) -> Any:
    text = text.strip()
    if not text or holds_path(info) or info.annotation in (str, str | None):
        return text.strip("\"'") or None
    if list_depth(info) and "," in text and not text.startswith("["):  # the brackets may be left out
        items = [parse_value(part.strip()) for part in text.split(",")]
        return [items] if list_depth(info) > 1 else items
    return parse_value(text)


def _example(key: str, info: FieldInfo) -> str:
    quantity, name = quantity_of(info), key.rpartition(".")[2]
    if name in _EXAMPLES:
        return f"such as {_EXAMPLES[name]}"
    if not (quantity and quantity.unit) or list_depth(info):
        return ""
    units = [quantity.unit, *reversed(quantity.spellings)] if quantity.unit != "K" else ["degC"]
    numbers = [(quantity.typical - (scale := scale_of(unit, quantity.unit)).zero) / scale.factor for unit in units]
    examples = (
        f"such as {number:.4g} {unit}" for unit, number in zip(units, numbers, strict=True) if 1 <= number < 1e4
    )
    return next(examples, f"such as {quantity.typical:g} {quantity.unit}")
