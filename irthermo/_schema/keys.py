"""Dotted keys, such as ``probe.0.radius``, as addresses in a tree of sections."""

from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic.fields import FieldInfo

from irthermo._schema.curves import CurveKey
from irthermo._schema.sections import Quantity, Section

AnySection = TypeVar("AnySection", bound=Section)
Mark = TypeVar("Mark")


def _mentioned(annotation: Any) -> Iterator[Any]:
    yield annotation
    for part in get_args(annotation):
        yield from _mentioned(part)


def section_of(field: FieldInfo) -> type[Section] | None:
    """Return the table that a field holds, alone or in a list."""
    parts = () if curve_of(field) else _mentioned(field.annotation)
    return next((part for part in parts if type(part) is type(Section) and issubclass(part, Section)), None)


def _mark(field: FieldInfo, kind: type[Mark]) -> Mark | None:
    return next((part for part in (*field.metadata, *_mentioned(field.annotation)) if isinstance(part, kind)), None)


def curve_of(field: FieldInfo) -> CurveKey | None:
    return _mark(field, CurveKey)


def quantity_of(field: FieldInfo) -> Quantity | None:
    """Return the unit and range of the numbers that a field holds: alone, in a list or on a curve."""
    return curve.quantity if (curve := curve_of(field)) else _mark(field, Quantity)


def choices_of(field: FieldInfo) -> list[Any]:
    """Return the words that a field may hold, if it has a list of them."""
    return [choice for part in _mentioned(field.annotation) if get_origin(part) is Literal for choice in get_args(part)]


def list_depth(field: FieldInfo) -> int:
    """Return 0 if a field holds one value, 1 for a list, and 2 for a list of lists."""

    def depth(annotation: Any) -> int:
        return (get_origin(annotation) is tuple) + max(map(depth, get_args(annotation)), default=0)

    return depth(field.annotation)


def holds_truth(field: FieldInfo) -> bool:
    return bool in _mentioned(field.annotation)


def holds_path(field: FieldInfo) -> bool:
    return Path in _mentioned(field.annotation)


@cache
def fields_of(schema: type[Section], prefix: str = "") -> Mapping[str, FieldInfo]:
    """Return every key of a schema, without list indices: ``probe.radius``."""
    fields: dict[str, FieldInfo] = {}
    for name, field in schema.model_fields.items():
        table = section_of(field)
        fields.update(fields_of(table, f"{prefix}{name}.") if table else {prefix + name: field})
        if curve := curve_of(field):
            fields.update({f"{prefix}{name}.{part}": inner for part, inner in curve.fields.items()})
    return fields


def without_indices(key: str) -> str:
    return ".".join(part for part in key.split(".") if not part.isdecimal())


def leaves(node: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every value under a table, by dotted key."""
    if isinstance(node, Section | tuple):
        for name, child in enumerate(node) if isinstance(node, tuple) else node:
            yield from leaves(child, f"{key}.{name}" if key else str(name))
    else:
        yield key, node


def value_at(node: Any, key: str) -> Any:
    for part in key.split("."):
        node = node[int(part)] if isinstance(node, tuple) else getattr(node, part)
    return node


def with_values(table: AnySection, values: Mapping[str, Any]) -> AnySection:
    """Return a copy with these keys changed. Nothing is checked, since a fit calls this for every trial."""
    for key, value in values.items():
        table = _replaced(table, key.split("."), value)
    return table


def _replaced(node: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    part, *rest = path
    if isinstance(node, tuple):
        index = int(part)
        return (*node[:index], _replaced(node[index], rest, value), *node[index + 1 :])
    return node.model_copy(update={part: _replaced(getattr(node, part), rest, value)})
