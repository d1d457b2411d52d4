"""TOML files read and checked against a schema, with one clear message for the first fault."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from irthermo._core.errors import ConfigError, InputError, nearest
from irthermo._schema.keys import AnySection, fields_of, without_indices
from irthermo._schema.sections import Section
from irthermo._tables.text import read_lines

_REMEDIES = {
    "bool_type": "write true or false, without quotes.",
    "int_type": "it must be a whole number.",
    "model_type": "it must be a table of keys, under a [heading].",
    "string_type": "it must be text, in quotes.",
    "too_long": "the list has too many items.",
    "too_short": "the list has too few items.",
    "tuple_type": "it must be a list, in [brackets].",
}
# What a line that TOML refuses most likely suffers from.
_SLIPS = {
    r'"[^"]*\\': "A backslash in double quotes is an escape: put a path in 'single quotes', or use /.",
    r"[“”„‘’]": 'Use straight quotes (").',
    r"=\s*-?\d+,\d": "Use a decimal point.",
    r"=\s*-?\.\d": "Write a digit before the decimal point.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"=\s*[^\s\"'\[{][^#]*[^\d\s#]": 'Put text, and a value with a unit, in quotes: thickness = "0.1 mm".',
}


def toml_text(path: Path) -> str:
    # Web pages and word processors leave no-break spaces in pasted text.
    return "".join(read_lines(path)).replace("\xa0", " ")


def read_toml(path: Path) -> dict[str, Any]:
    text = toml_text(path)
    lines = text.rstrip("\n").split("\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
        remedy = next((advice for slip, advice in _SLIPS.items() if re.search(slip, line)), "Correct that line.")
        if re.match("Cannot (overwrite|declare)", str(error)):
            remedy = "Give each key and each [table] only once."
        raise InputError(f"{path}: not valid TOML: {error}: {line[:80]!r}. {remedy}") from None


def validate(
    schema: type[AnySection], document: Mapping[str, Any], source: str, folder: Path, prefix: str = ""
) -> AnySection:
    """Check a document and convert it to SI. Its paths start at ``folder``; its keys are shown under ``prefix``."""
    try:
        return schema.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        # A newer format explains every other fault, and a misspelt key explains a missing one.
        fault = min(error.errors(), key=lambda e: (e["loc"] != ("format",), e["type"] != "extra_forbidden"))
        raise InputError(f"{source}: {_explain(fault, schema, prefix)}") from None


def faults_in(schema: type[Section], document: Mapping[str, Any], folder: Path, prefix: str = "") -> dict[str, str]:
    """Return the message for each fault in a document, by its dotted key."""
    try:
        schema.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        return {prefix + ".".join(map(str, item["loc"])): _explain(item, schema, prefix) for item in error.errors()}
    return {}


def _explain(fault: ErrorDetails, schema: type[Section], prefix: str) -> str:
    key = prefix + ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return unknown_key(key, schema, prefix)
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
        if isinstance(fault["ctx"]["error"], ConfigError):
            return cause
    else:
        cause = _REMEDIES.get(fault["type"], fault["msg"].replace("Input should", "it must") + ".")
    shown = json.dumps(fault["input"], ensure_ascii=False, default=str, skipkeys=True)
    return f"{key} = {shown[:80]}: {cause}"


def unknown_key(key: str, schema: type[Section], prefix: str = "") -> str:
    """Say that a key is unknown, and offer the nearest known one."""
    paths = [path.split(".") for path in fields_of(schema, prefix)]
    known = list(dict.fromkeys(".".join(path[: end + 1]) for path in paths for end in range(len(path))))
    table, _, word = without_indices(key).rpartition(".")
    beside = {name.rpartition(".")[2]: name for name in known if name.rpartition(".")[0] == table}
    anywhere = {name.rpartition(".")[2]: name for name in reversed(known)}
    for names, cutoff in ((beside, 0.8), (anywhere, 0.85), (beside, 0.7), (anywhere, 0.75)):
        if match := nearest(word, names, cutoff):
            return f"{key} is not a known key. Did you mean {names[match]}?"
    return f"{key} is not a known key. Remove it, or choose from: {', '.join(beside or known)}."
