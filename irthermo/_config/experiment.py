"""An experiment, checked and ready to simulate or fit."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from irthermo._config.common import Config
from irthermo._config.names import full_key
from irthermo._config.overrides import override, plain, written_at
from irthermo._config.rewriting import as_toml
from irthermo._core.errors import ConfigError, InputError
from irthermo._core.files import PathLike, fingerprint, writing_file
from irthermo._core.unset import given
from irthermo._schema.curves import CurveSetting
from irthermo._schema.keys import fields_of, leaves, quantity_of, value_at, without_indices
from irthermo._schema.sections import Uncertain
from irthermo._schema.toml import read_toml, unknown_key, validate


@dataclass(frozen=True)
class Experiment:
    """A checked experiment, as ``load_experiment`` returns it. It never changes.

    ``experiment["sample.thickness"]`` gives the value of a key in SI, or None if it has none.

    Attributes
    ----------
    model : str
        The model's name.
    path : Path or None
        The file that it was read from.
    """

    config: Config = field(repr=False)
    source: Mapping[str, Any]  # as it was written, with the overrides, each of which knows where its paths start
    path: Path | None
    folder: Path = field(repr=False)  # where the other paths start
    inputs: tuple[Mapping[str, str], ...] = field(repr=False)  # its file and that file's hash, as it was read

    @property
    def model(self) -> str:
        return self.config.model.lower()

    def __getitem__(self, key: str) -> Any:
        schema = type(self.config)
        with with_source(self.path):
            dotted = full_key(key, schema)
            if without_indices(dotted) not in fields_of(schema):
                raise ConfigError(unknown_key(dotted, schema))
        try:
            value = value_at(self.config, dotted)
        except (AttributeError, IndexError):  # the section or the list that would hold it is not stated
            return None
        if isinstance(value, CurveSetting):
            return {name: item for name, item in value if name in ("temperature", "time", "values", "factor") and item}
        return None if isinstance(value, float) and not given(value) else value

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Experiment":
        """Return a copy with other values for some dotted keys, as with ``--set``. None removes a key."""
        if str(overrides.get("model", self.model)).lower() != self.model:
            raise InputError(f"{name_of(self.path)}: a loaded experiment cannot change its model. Load it again.")
        return self.changed(overrides)

    def to_dict(self) -> dict[str, Any]:
        """Return the sections and keys as they were written, with the overrides."""
        return plain(self.source)

    def save(self, path: PathLike) -> None:
        """Write an experiment file, with the comments of the original. The original itself is never replaced."""
        path = Path(path)
        with writing_file(path, [*filter(None, [self.path]), *self.files.values()]) as scratch:
            scratch.write_text(as_toml(self, path.parent), "utf-8")

    # The rest is for irthermo's own use.

    @cached_property
    def files(self) -> dict[str, Path]:
        """The files that the experiment names, by key."""
        return {key: path for key, path in leaves(self.config) if isinstance(path, Path)}

    def written(self, key: str) -> Any:
        """Return what the source holds for a dotted key, or None."""
        return written_at(self.source, key)

    def changed(self, overrides: Mapping[str, Any], place: str = "") -> "Experiment":
        """Return a copy with more overrides, checked again. An error names ``place``, or else the experiment's file."""
        source, name = copy.deepcopy(dict(self.source)), place or name_of(self.path)
        return replace(self, config=_checked(type(self.config), source, overrides, name, self.folder), source=source)

    def varied(self, values: Mapping[str, Any], place: str = "") -> "Experiment":
        """Return a copy for one of many runs.

        A value with no "±" keeps the uncertainty that the experiment gives its key.
        """
        changed = self.changed(values, place)
        stated, new = dict(leaves(self.config)), dict(leaves(changed.config))
        kept = {
            key: self._with_uncertainty(key, new[key], stated[key])
            for key in values
            if isinstance(stated.get(key), Uncertain) and type(new.get(key)) is float
        }
        return changed.changed(kept, place) if kept else changed

    def _with_uncertainty(self, key: str, value: float, stated: Uncertain) -> str:
        quantity, written = quantity_of(fields_of(type(self.config))[without_indices(key)]), self.written(key)
        unit = f" {quantity.unit}".rstrip() if quantity else ""
        # A built-in value, which is not written at all, is known to a share of itself.
        if stated and (not isinstance(written, str) or (written.strip().endswith("%") and written.count("%") == 1)):
            return f"{value!r}{unit} ± {100 * stated.uncertainty / abs(stated):.6g} %"
        return f"{value!r}{unit} ± {stated.uncertainty:.6g}{unit}"


@contextmanager
def with_source(path: Path | str | None) -> Iterator[None]:
    """Add the experiment's file to the message of a fault in its keys."""
    try:
        yield
    except ConfigError as fault:
        raise InputError(f"{name_of(path)}: {fault}") from None


def name_of(path: Path | str | None) -> str:
    return str(path or "The experiment")


def read_experiment(
    source: PathLike | Mapping[str, Any],
    overrides: Mapping[str, Any],
    schema_of: Callable[[object], type[Config]],
    folder: Path | None = None,
) -> Experiment:
    if isinstance(source, Mapping):
        path, document = None, plain(source)
    else:
        path = Path(source)
        if path.suffix.lower() in (".tif", ".tiff", ".npy", ".csv", ".seq", ".csq", ".jpg", ".xlsx"):
            raise InputError(f"{path}: an experiment file (TOML) is needed here. Name the data in it, or with --data.")
        document = read_toml(path)
    with with_source(path):
        schema = schema_of(overrides.get("model", document.get("model")))
    folder = path.absolute().parent if path else folder or Path.cwd()
    config = _checked(schema, document, overrides, name_of(path), folder)
    return Experiment(config, document, path, folder, (fingerprint(path),) if path else ())


def _checked(
    schema: type[Config], document: dict[str, Any], overrides: Mapping[str, Any], name: str, folder: Path
) -> Config:
    """Apply the overrides to the document itself, and validate it."""
    with with_source(name):
        for key, value in overrides.items():
            override(document, full_key(key, schema), value)
    return validate(schema, document, name, folder)
