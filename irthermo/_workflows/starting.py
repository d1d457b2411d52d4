"""A model's sample, copied as the start of a user's own experiment."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irthermo._core.errors import InputError
from irthermo._core.files import bundled, writing_folder
from irthermo._models import known_model


def copy_sample(model: str, folder: Path, overrides: Mapping[str, Any]) -> list[Path]:
    """Write the sample's files into ``folder``, and return their paths, the experiment first."""
    sources = sorted((bundled("samples") / known_model(model)).iterdir(), key=lambda path: path.suffix != ".toml")
    targets = [folder / source.name for source in sources]
    for target in targets:
        if os.path.lexists(target):
            raise InputError(
                f"{target}: it exists, and init never overwrites. Name another folder: irthermo init {model} DIR."
            )
    with writing_folder(folder) as scratch:
        for source in sources:
            shutil.copyfile(source, scratch / source.name)
        if overrides:
            (scratch / sources[0].name).write_text(_edited(sources[0], overrides, folder), encoding="utf-8")
    return targets


def _edited(template: Path, overrides: Mapping[str, Any], folder: Path) -> str:
    """The template's text with some keys changed, and its comments kept."""
    import tomlkit

    from irthermo._core.keys import leaves
    from irthermo._experiment.names import full_key
    from irthermo._experiment.overrides import override
    from irthermo._workflows.loading import load_experiment

    config = load_experiment(template, overrides).config
    values = dict(leaves(config))
    content = tomlkit.parse(template.read_text(encoding="utf-8"))
    for name, value in overrides.items():
        key = full_key(name, type(config))
        # A typed path starts at the working folder, and one in the file at the file.
        typed_path = isinstance(values.get(key), Path) and folder.resolve() != Path.cwd()
        override(content, key, values[key].as_posix() if typed_path else value)
    return tomlkit.dumps(content)
