"""``python -m tests.reference_pages`` writes the pages of the manual that come from the code."""

import dataclasses
import inspect
import json
import re
from pathlib import Path

import click

import irthermo
from irthermo._cli.options import commands
from irthermo._config.common import Config
from irthermo._schema.keys import choices_of, curve_of, fields_of, quantity_of
from irthermo.modeling._registry import BUILT_IN, get_model

DOCS = Path(__file__).parents[1] / "docs"
PACKAGES = [irthermo.physics, irthermo.radiometry, irthermo.imaging, irthermo.modeling]
# What the package's own modules use of its public classes.
INTERNAL = {
    "Recording": "read chunks reduced",
    "Experiment": "config source folder inputs written changed varied",
    "Model": "canonical",
    "Viewer": "open_browser start wait",
    "Quantity": "read wrapped",
    "Section": "stated_text",
    "Config": "usual_scene",
    "MeasuredTable": "content columns",
}


def row(key, field):
    quantity, default = quantity_of(field), field.default
    kind = quantity.unit if quantity else ", ".join(f'`"{choice}"`' for choice in choices_of(field))
    if curve := curve_of(field):
        kind += f", or a curve in {curve.axis}"
    has_default = isinstance(default, str | int | float) and default == default
    shown = "required" if field.is_required() else f"`{json.dumps(default)}`" if has_default else ""
    return f"| `{key.rpartition('.')[2]}` | {kind} | {shown} | {field.description} |"


def page(title, introduction, fields):
    lines = [f"# {title}", "", f"{introduction} This page is generated from the schemas."]
    tables = {}
    for key, field in fields.items():
        if key.rpartition(".")[0] not in fields:  # the inside of a curve is the same for all
            tables.setdefault(key.rpartition(".")[0], []).append(row(key, field))
    for table, rows in tables.items():
        heading = {"": "At the top", "probe": "`[[probe]]`"}.get(table, f"`[{table}]`")
        lines += ["", f"## {heading}", "", "| Key | Unit or choices | Default | Meaning |", "|---|---|---|---|", *rows]
    return "\n".join(lines) + "\n"


def key_pages():
    common = fields_of(Config)
    recording = {key: field for key, field in common.items() if key.startswith("recording.")}
    others = {key: field for key, field in common.items() if key not in recording}
    yield "recording", page("Keys of a recording", "Every model has these, and `open_recording` takes them.", recording)
    yield (
        "common",
        page("Keys of every model", "[The experiment file](../experiment.md) says how to write them.", others),
    )
    for model in BUILT_IN:
        fields = fields_of(get_model(model).schema)
        own = {key: field for key, field in fields.items() if key not in common or repr(field) != repr(common[key])}
        introduction = "It also has the [common keys](common.md) and those of [a recording](recording.md)."
        yield model, page(f'Keys of `model = "{model}"`', introduction, own)


def commands_page():
    lines = [
        "# Commands",
        "",
        "`python -m irthermo` is the same program. [Results](../results.md) describes the output and the exit",
        "status. This page is generated from `--help`.",
    ]
    parent = click.Context(commands, info_name="irthermo", **commands.context_settings)
    for name, command in sorted(commands.commands.items()):
        text = command.get_help(click.Context(command, parent, name, terminal_width=110))
        lines += ["", f"## {name}", "", "```text", text, "```"]
    return "\n".join(lines) + "\n"


def python_page(package):
    title = "Python reference" if package is irthermo else f"`{package.__name__}`"
    lines = [
        f"# {title}",
        "",
        *markdown(inspect.getdoc(package).replace("``__init__.pyi`` lists them, and each", "Each")),
    ]
    lines += ["", "This page is generated from the docstrings."]
    if package is irthermo:
        links = (f"[`{item.__name__}`]({item.__name__.split('.')[1]}.md)" for item in PACKAGES)
        lines[-1] += f" The subpackages have their own: {', '.join(links)}."
    items = [(name, getattr(package, name)) for name in package.__all__]
    for name, item in sorted(items, key=lambda pair: not inspect.isfunction(pair[1])):
        if inspect.isfunction(item):
            lines += ["", f"## {name}", "", f"`{name}{bare_signature(item)}`", "", *markdown(inspect.getdoc(item))]
        elif inspect.isclass(item):
            lines += ["", f"## {name}", "", *markdown(inspect.getdoc(item))]
            if names := [name for name in attributes(item) if "(" not in name and name not in item.__doc__]:
                lines += ["", "It has " + ", ".join(f"`{name}`" for name in names) + "."]
            if methods := [name for name in attributes(item) if "(" in name]:
                lines += ["", "| Methods | |", "|---|---|"]
                texts = (inspect.getdoc(getattr(item, name.partition("(")[0])) for name in methods)
                lines += [
                    f"| `{name}` | {' '.join(markdown(text)[0].split())} |"
                    for name, text in zip(methods, texts, strict=True)
                ]
    return "\n".join(lines) + "\n"


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([item.replace(annotation=item.empty) for item in parameters if item.name != "self"])


def attributes(kind):
    """The public fields, the attributes that the docstring lists, and the methods with their signatures."""
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    listed = re.findall(r"^(\w+) : ", inspect.getdoc(kind).partition("\nAttributes\n")[2], re.MULTILINE)
    methods = [f"{name}{bare_signature(item)}" for name, item in vars(kind).items() if inspect.isfunction(item)]
    internal = INTERNAL.get(kind.__name__, "").split()
    names = dict.fromkeys([*fields, *listed, *methods])
    return [name for name in names if not name.startswith("_") and name.partition("(")[0] not in internal]


def markdown(docstring):
    """Of a docstring in NumPy's style."""
    text, *sections = re.split(r"\n\n(\w+)\n-+\n", docstring.replace("``", "`"))
    lines = [text]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Examples":
            lines += ["", "```pycon", body, "```"]
            continue
        if title in ("Notes", "References"):
            lines += ["", body if title == "Notes" else f"Source: {body}"]
            continue
        lines += ["", f"| {title} | |", "|---|---|"]
        for entry in re.split(r"\n(?=\S)", body):
            head, _, meaning = entry.partition("\n")
            name, _, kind = head.partition(" : ")
            lines.append(f"| `{name}` | {'. '.join(filter(None, [kind and f'*{kind}*', ' '.join(meaning.split())]))} |")
    return lines


def pages():
    references = {f"reference/{item.__name__.split('.')[1]}.md": python_page(item) for item in PACKAGES}
    return (
        {f"keys/{name}.md": text for name, text in key_pages()}
        | references
        | {
            "reference/commands.md": commands_page(),
            "reference/python.md": python_page(irthermo),
        }
    )


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).parent.mkdir(exist_ok=True)
        (DOCS / name).write_text(text, encoding="utf-8")
