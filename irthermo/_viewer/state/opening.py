"""A workspace for whatever the viewer is started with."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import irthermo
from irthermo._config.experiment import Experiment
from irthermo._core.errors import InputError
from irthermo._core.patterns import matching
from irthermo._io.formats.reader import ArrayReader, Reader
from irthermo._io.recording import Recording
from irthermo._schema.keys import fields_of, quantity_of
from irthermo._schema.toml import read_toml
from irthermo._viewer.state.draft import Draft
from irthermo._viewer.state.fits import outcome_of
from irthermo._viewer.state.source import Source
from irthermo._viewer.state.workspace import Workspace


def workspace_for(source: Any, overrides: Mapping[str, Any]) -> Workspace:
    """A file that cannot be used gives a workspace that says why."""
    if isinstance(source, str | os.PathLike):
        path = Path(source).absolute()
        try:
            return _of_path(path, overrides)
        except InputError as error:
            workspace = Workspace(Draft({}, path.parent, None, {}))
            workspace.source = Source(path.name, fault=str(error))
            return workspace
    if isinstance(source, Experiment):
        return Workspace(Draft(source.source, source.folder, source.path, overrides))
    if isinstance(source, Mapping):
        return Workspace(Draft({}, Path.cwd(), None, {**source, **overrides}))
    if isinstance(source, np.ndarray):
        return Workspace(Draft({}, Path.cwd(), None, overrides), ArrayReader(source))
    if hasattr(source, "dims"):
        from irthermo._io.settings import RecordingSettings
        from irthermo._workflows.fitting.data import recording_of

        source = recording_of(source, RecordingSettings())
    if isinstance(source, Recording):
        reader: Reader = source.reader
        folder = reader.path.absolute().parent if reader.path else Path.cwd()
        return Workspace(Draft({}, folder, None, {**_stated_keys(source), **overrides}), reader)
    if isinstance(source, irthermo.FitResult):
        return _of_result(source, overrides)
    raise InputError(f"The viewer opens a path, a recording, an experiment or a result, not {type(source).__name__}.")


def _of_path(path: Path, overrides: Mapping[str, Any]) -> Workspace:
    if path.name == "result.json" or (path / "result.json").is_file():
        return _of_result(irthermo.load_result(path), overrides)
    if path.suffix.lower() == ".toml":
        return Workspace(Draft(read_toml(path), path.parent, path, overrides))
    folder = next(parent for parent in path.parents if parent.is_dir())
    document = {"recording": {"path": path.relative_to(folder).as_posix()}}
    if "model" in overrides:
        document["model"] = overrides["model"]
    return Workspace(Draft(document, folder, None, overrides))


def _of_result(result: "irthermo.FitResult", overrides: Mapping[str, Any]) -> Workspace:
    """Open the experiment that a result records, with the data that were really fitted."""
    inputs = [Path(item["path"]) for item in result.provenance["inputs"]]
    origin = inputs[0] if inputs and inputs[0].suffix.lower() == ".toml" else None
    data = [path for path in inputs if path.suffix.lower() != ".toml"]
    folder = (origin or next(iter(data), Path.cwd() / "_")).parent
    keys = result.provenance["experiment"]
    draft = Draft(keys, folder, origin, overrides)
    named = {file.resolve() for file in matching(draft.settings.path)} if draft.settings.path else set()
    if data and not named & {data[0].resolve(), data[0].resolve().parent}:
        is_folder = sum(path.parent == data[0].parent and path.suffix == data[0].suffix for path in data) > 3
        fitted = data[0].parent if is_folder and not result.runs else data[0]
        draft = Draft(keys, folder, origin, {"recording.path": fitted, **overrides})
    workspace = Workspace(draft)
    workspace.outcomes.append(outcome_of(result, draft.document | {}, workspace.source))
    workspace.tab = "Result"
    return workspace


def _stated_keys(recording: Recording) -> dict[str, Any]:
    """Return the settings of an open recording as they would be written, with their units and any "±"."""
    settings, keys = recording.settings, {}
    for name in sorted(settings.model_fields_set):
        value, quantity = getattr(settings, name), quantity_of(fields_of(type(settings))[name])
        if isinstance(value, float) and quantity and quantity.unit:
            spread = f" ± {value.uncertainty!r}" if hasattr(value, "uncertainty") else ""
            value = f"{float(value)!r}{spread} {quantity.unit}"
        if value is not None:
            keys[f"recording.{name}"] = value.absolute() if isinstance(value, Path) else value
    return keys
