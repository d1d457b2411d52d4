"""Keys changed from the command line or from a call."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePath
from typing import Any

from irthermo._core.errors import ConfigError, InputError
from irthermo._schema.sections import OverrideText


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Parse ``KEY=VALUE`` pairs, whose values are TOML or else plain text."""
    overrides = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set laser.power=2mW.")
        overrides[key] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def plain(value: Any, text: Callable[[Any], str] = str) -> Any:
    """Return a copy made only of what TOML and JSON hold, with its strings as ``text``.

    A key set to None is left out.
    """
    if isinstance(value, Mapping):
        return {str(name): plain(item, text) for name, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [plain(item, text) for item in value]
    if isinstance(value, str | PurePath):
        return text(value)
    return value.tolist() if hasattr(value, "tolist") else value


def written_at(document: Any, key: str) -> Any:
    """Return what a document holds for a dotted key, or None."""
    try:
        for part in key.split("."):
            document = document[int(part) if isinstance(document, list) else part]
    except (LookupError, TypeError, ValueError):
        return None
    return document


def override(document: dict[str, Any], key: str, value: Any) -> None:
    """Set one dotted key in place, or remove it with None."""
    node: Any = document
    # A part may be quoted, as in design.vary."laser.power".
    parts = [part.strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.]+", key) or [key]]
    for depth, part in enumerate(parts):
        place: Any = part
        if isinstance(node, list) and part.isdecimal() and int(part) < len(node):
            place = int(part)
        elif not isinstance(node, dict) or part.isdecimal():
            above = ".".join(parts[:depth])
            raise ConfigError(
                f"{key} cannot be set, since {above} has no item {part}. Items count from 0; or set {above} whole."
            )
        if depth < len(parts) - 1:
            node = node[place] if isinstance(node, list) else node.setdefault(place, {})
        elif value is not None:
            node[place] = plain(value, OverrideText)
        elif isinstance(node, list) or place in node:
            del node[place]
