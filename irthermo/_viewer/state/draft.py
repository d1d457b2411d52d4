"""An experiment while it is being edited: it may be incomplete, and each fault belongs to a key."""

import copy
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo

from irthermo._config.common import Config
from irthermo._config.experiment import Experiment, with_source
from irthermo._config.names import full_key
from irthermo._config.overrides import override, plain, written_at
from irthermo._config.rewriting import as_toml
from irthermo._core.errors import InputError
from irthermo._core.files import writing_file
from irthermo._core.patterns import is_pattern, matching
from irthermo._io.settings import RecordingSettings
from irthermo._schema.keys import fields_of, section_of, without_indices
from irthermo._schema.sections import OverrideText, path_check
from irthermo._schema.toml import faults_in, validate
from irthermo.modeling._registry import get_model

_NAME = "The experiment"


class Draft:
    """The keys as they were typed, and what is wrong with them.

    Attributes
    ----------
    experiment : Experiment or None
        It is None until a model is chosen, and while there are faults.
    settings : RecordingSettings
        The latest ``[recording]`` that had no fault.
    faults : dict
        The message for each key. A fault of the whole experiment has the key "".
    """

    def __init__(
        self, document: Mapping[str, Any], folder: Path, origin: Path | None, overrides: Mapping[str, Any]
    ) -> None:
        self.document, self.folder, self.origin = copy.deepcopy(dict(document)), folder, origin
        self.experiment: Experiment | None = None
        self.settings, self.faults, self.version = RecordingSettings(), dict[str, str](), 0
        self._other_models: dict[str, dict[str, Any]] = {}
        self._own_files: dict[Path, bytes] = {}
        with with_source(origin):
            self.schema = get_model(document["model"]).schema if "model" in document else None
            for key, value in overrides.items():
                override(self.document, full_key(key, self.schema or Config), value)
        # The folders of the files that are named at the start are the only ones that a typed path can reach.
        self._named: list[Path] = []
        self._check(self._named.append)
        files = [file for path in self._named for file in (matching(path) or [path])]
        self._folders = {place.resolve() for place in [folder, *map(_folder_of, files)]}
        self._folders |= {file.resolve().parent for file in files if file.is_file()}
        self._saved = plain(self.document)

    @property
    def model(self) -> str:
        return str(self.document.get("model", "")).lower()

    @property
    def fields(self) -> Mapping[str, FieldInfo]:
        schema: Any = self.schema or Config
        return fields_of(schema)

    @property
    def is_saved(self) -> bool:
        return plain(self.document) == self._saved

    @property
    def unsaved_note(self) -> str:
        """What the page's header says of changes, with what keeps them from being saved."""
        if self.is_saved:
            return ""
        if not self.settings.path:
            return "Changes cannot be saved, since no file holds the data"
        return "Unsaved changes" if self.schema else "Unsaved changes. To save them, first choose a model under Fit"

    @property
    def name(self) -> str:
        """The name under which to offer saving."""
        data = self.settings.path
        return self.origin.name if self.origin else f"{data.stem if data and data.exists() else 'experiment'}.toml"

    def written(self, key: str) -> Any:
        return written_at(self.document, key)

    def change(self, values: Mapping[str, Any]) -> None:
        """Set these dotted keys. None removes one, together with any section that it leaves empty."""
        for key, value in values.items():
            if value is not None or self.written(key) is not None:
                override(self.document, key, plain(value, partial(OverrideText, folder=self.folder)))
            while value is None and (key := key.rpartition(".")[0]) and self.written(key) in ({}, []):
                override(self.document, key, None)
        self._check(self._check_reach)

    def choose_model(self, name: str) -> None:
        """Change the model. The keys of ``[recording]`` stay, and the others wait for a return to their model."""
        schema, earlier = get_model(name).schema, self._other_models.get(name, {})
        self._other_models[self.model] = self.document
        recording = earlier.get("recording", {}) | self.document.get("recording", {})
        recording = {key: value for key, value in recording.items() if schema.uses(f"recording.{key}")}
        self.schema, self.document = schema, earlier | {"model": name, "recording": recording}
        self._check(self._check_reach)

    def require_experiment(self) -> Experiment:
        if self.experiment is None:
            raise InputError(next(iter(self.faults.values()), "Choose a model first, under Fit."))
        return self.experiment

    def keys_named_in(self, message: str) -> list[str]:
        words = dict.fromkeys(re.findall(r"\b[a-z_]+(?:\.\w+)+", message))
        return [word for word in words if without_indices(word) in self.fields]

    def without_source(self, message: str) -> str:
        """Return a message without the name of the experiment in front, since the page is that experiment."""
        message = message.removeprefix(f"{self.origin or _NAME}: ")
        if " " in message[:20] and not re.match(r"\S*[._]", message):  # it begins with a word, and not with a key
            message = message[:1].upper() + message[1:]
        return message.replace(f"{self.folder}{os.sep}", "")

    def would_replace(self, name: str) -> bool:
        """Return whether saving under this name replaces a file other than one that was saved here."""
        path = self._target(name)
        return path.is_file() and path.read_bytes() != self._own_files.get(path)

    def save(self, name: str) -> Path:
        """Write the experiment, with the comments of the file that was opened."""
        experiment, path = self.require_experiment(), self._target(name)
        if not experiment.config.recording.path:
            raise InputError("These frames are in memory, so no file can name them. Write them with convert first.")
        content = as_toml(experiment, path.parent).encode()
        with writing_file(path, [*self._named, *experiment.files.values()]) as scratch:
            scratch.write_bytes(content)
        self._own_files[path], self._saved = content, plain(self.document)
        return path

    def _target(self, name: str) -> Path:
        if not name.strip() or re.search(r'[\x00-\x1f<>"|?*]', name):
            raise InputError("Give the file a plain name, such as run-1.toml.")
        path = self.folder / name.strip()
        path = path if path.suffix.lower() == ".toml" else path.with_name(f"{path.name}.toml")
        try:
            self._check_reach(path)
        except ValueError as error:
            raise InputError(f"{name}: {error}") from None
        return path

    def _check_reach(self, path: Path) -> None:
        if path in self._named:
            return
        with suppress(OSError, RuntimeError):
            if self._is_inside(path):
                files = matching(path) if is_pattern(path) else list(path.iterdir()) if path.is_dir() else []
                if all(map(self._is_inside, files)):
                    return
        raise ValueError("it is outside the folders of the files that the viewer was started with. Use one of those.")

    def _is_inside(self, path: Path) -> bool:
        return any(path.resolve().is_relative_to(folder) for folder in self._folders)

    def _check(self, check_path: Callable[[Path], None]) -> None:
        self.version += 1
        self.experiment = None
        settings_type: Any = section_of((self.schema or Config).model_fields["recording"])
        recording = self.document.get("recording", {})
        with _checking_paths(check_path):
            self.faults = faults_in(settings_type, recording, self.folder, "recording.")
            if not self.faults:
                self.settings = validate(settings_type, recording, _NAME, self.folder)
            if self.schema:
                self.faults = faults_in(self.schema, self.document, self.folder)
                if not self.faults:
                    config = validate(self.schema, self.document, _NAME, self.folder)
                    self.experiment = Experiment(config, copy.deepcopy(self.document), self.origin, self.folder, ())


def _folder_of(path: Path) -> Path:
    return path if path.is_dir() else path.parent


@contextmanager
def _checking_paths(check: Callable[[Path], None]) -> Iterator[None]:
    token = path_check.set(check)
    try:
        yield
    finally:
        path_check.reset(token)
