"""``python -m tests.key_reference`` writes docs/keys.md from the schemas."""

import itertools
import json
from pathlib import Path
from typing import Literal, get_args, get_origin

from irthermo._core.keys import fields_of, quantity_of
from irthermo._models import get_model, model_names

PAGE = Path(__file__).parents[1] / "docs" / "keys.md"


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in choices(part)]


def row(key, field):
    quantity, default = quantity_of(field), field.default
    kind = quantity.unit if quantity else ", ".join(f'`"{choice}"`' for choice in choices(field.annotation))
    has_default = isinstance(default, str | int | float) and default == default
    shown = "required" if field.is_required() else f"`{json.dumps(default)}`" if has_default else ""
    return f"| `{key.partition('.')[2] or key}` | {kind} | {shown} | {field.description} |"


def page():
    lines = [
        "# Keys",
        "",
        "Every key of [the experiment file](experiment.md). This page is generated from the schemas.",
    ]
    for model in model_names():
        lines += ["", f'## `model = "{model}"`']
        fields = fields_of(get_model(model).schema).items()
        for table, group in itertools.groupby(fields, lambda item: item[0].rpartition(".")[0].partition(".")[0]):
            heading = {"": "At the top", "probe": "`[[probe]]`"}.get(table, f"`[{table}]`")
            lines += ["", f"### {heading}", "", "| Key | Unit or choices | Default | Meaning |", "|---|---|---|---|"]
            lines += itertools.starmap(row, group)
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
