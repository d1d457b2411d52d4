"""The public surface as lines of text. ``python -m tests.release.surface`` adds what is new to the pinned ones."""

import contextlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np

import irthermo
from irthermo._cli import run
from irthermo._cli.options import commands
from irthermo._config.names import full_key
from irthermo._schema.keys import choices_of, fields_of, quantity_of
from irthermo.modeling._registry import BUILT_IN, get_model
from tests import reference_pages

PINS = Path(__file__).with_name("surface.txt")
FIBER = "fiber/fiber.toml"
PLATE = ["flash/flash.toml", "--set=recording.frame_rate=100", "--set=recording.shape=[8, 8]"]
EXAMPLES = {
    "info": ["info", "paper/paper-simulated.tif"],
    "convert": ["convert", "paper/paper-simulated.tif", "--out", "k.npy"],
    "trace": ["trace", "paper/paper-simulated.tif", "--point=3,4", "--out=t.csv"],
    "lockin": ["lockin", "wave.npy", "--set=recording.unit=K", "--set=recording.frame_rate=10", "--out=wave.nc"],
    "calibrate": ["calibrate", "example-blackbody", "--out", "camera.toml"],
    "profiles": ["profiles", "paper/paper.toml", "--out", "p.nc"],
    **{
        f"simulate {model}": ["simulate", f"{model}/{model}.toml"]
        for model in ("paper", "sheet", "film", "fiber", "rod", "flash")
    },
    "fit paper": ["fit", "paper/paper.toml", "--set=fit.estimate=convection,conductivity,absorptivity"],
    "fit rod": ["fit", "rod/rod.toml"],
    "fit flash": ["fit", "flash/flash.toml"],
    "record": ["simulate", *PLATE, "--record=plate.tif"],
    "map": ["map", *PLATE, "--data=plate.tif", "--out=maps"],
    "fit runs": ["fit", FIBER, "--data", "fiber/fiber-simulated.csv", "--data", "copy.csv"],
    "design": ["design", FIBER, "--set=recording.noise.temperature=2", "--set=design.vary={speed={choices=[30, 40]}}"],
    "sweep": ["simulate", FIBER, "--sweep", "speed=30,40"],
    "batch": ["batch", FIBER, "copy.csv", "--out", "all"],
    "compare": ["compare", "all/copy"],
    "error": ["fit", "missing.toml"],
}
# Their keys are the experiment's own, or the file's.
OPEN_TABLES = ("experiment", "settings", "taken_as_exact", "assumed", "correlations")
BY_ESTIMATE = ("/estimates", "/predicted")


def python_lines():
    for package in (irthermo, *reference_pages.PACKAGES):
        for short_name in package.__all__:
            item, name = getattr(package, short_name), f"{package.__name__}.{short_name}".removeprefix("irthermo.")
            yield f"python {name}"
            if inspect.isfunction(item):
                for place, parameter in enumerate(reference_pages.bare_signature(item).parameters.values()):
                    by_place = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
                    yield f"python {name} argument {place if by_place else 'by name'}: {parameter}"
            elif inspect.isclass(item):
                for attribute in reference_pages.attributes(item):
                    yield f"python {name}.{attribute}"
                    # A method that gains options by name can still be called without them.
                    if without_options := re.fullmatch(r"(.*), \*(, \w+=[^,]+)+\)", attribute):
                        yield f"python {name}.{without_options[1]})"


def command_lines():
    for name, command in commands.commands.items():
        for parameter in command.params:
            yield from (f"command {name} {flag}" for flag in parameter.opts)


def key_lines():
    for model in BUILT_IN:
        schema = get_model(model).schema
        for key, field in fields_of(schema).items():
            if not schema.uses(key):
                continue
            quantity, word = quantity_of(field), key.partition(".")[2]
            yield f"key {model} {key}" + (f" [{quantity.unit}]" if quantity else "")
            yield from (f"key {model} {key} = {choice}" for choice in choices_of(field))
            if quantity and word not in ("", "radius") and "." not in word and full_key(word, schema) == key:
                yield f"word {model} {word} means {key}"


def json_lines():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for model in BUILT_IN:
            yield from (f"json init {path}" for path in _paths(_document("init", model, model)))
        Path("copy.csv").write_bytes(Path("fiber/fiber-simulated.csv").read_bytes())
        noise = np.random.default_rng(0).normal(0, 0.01, (100, 8, 8))
        np.save("wave.npy", 300 + np.sin(np.arange(100.0))[:, None, None] + noise)
        for name, arguments in EXAMPLES.items():
            yield from (f"json {name} {path}" for path in _paths(_document(*arguments)))


def _document(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        run([*arguments, "--json"])
    return json.loads(out.getvalue())


def _paths(node, path=""):
    if isinstance(node, list) and node:
        yield from _paths(node[0], f"{path}[]")
    for name, child in node.items() if isinstance(node, dict) else ():
        if path.endswith("/budget") and "." in name:
            continue
        place = f"{path}/{'*' if path.endswith(BY_ESTIMATE) else name}"
        yield place
        if name not in OPEN_TABLES:
            yield from _paths(child, place)


def surface():
    return {*python_lines(), *command_lines(), *key_lines(), *json_lines()}


def pinned():
    return set(PINS.read_text("utf-8").splitlines())


if __name__ == "__main__":
    PINS.touch()
    PINS.write_text("\n".join(sorted(pinned() | surface())) + "\n", "utf-8")
