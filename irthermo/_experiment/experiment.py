"""An experiment, checked and ready to simulate or fit."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from irthermo._core.documents import read_toml, validate
from irthermo._core.errors import InputError, KeyFault
from irthermo._core.files import PathLike, fingerprint
from irthermo._experiment.config import Config
from irthermo._experiment.names import full_key
from irthermo._experiment.overrides import override, plain


@dataclass(frozen=True)
class Experiment:
    """What ``load_experiment`` returns, to be passed on whole. Its attributes are not public."""

    config: Config = field(repr=False)
    document: Mapping[str, Any]  # as it was written, with the overrides
    path: Path | None
    inputs: tuple[Mapping[str, str], ...] = field(repr=False)  # its file and that file's hash, as it was read


@contextmanager
def blaming(path: Path | None) -> Iterator[None]:
    """Add the experiment's file to the message of a fault in its keys."""
    try:
        yield
    except KeyFault as fault:
        raise InputError(f"{name_of(path)}: {fault}") from None


def name_of(path: Path | None) -> str:
    return str(path or "The experiment")


def read_experiment(
    source: PathLike | Mapping[str, Any],
    overrides: Mapping[str, Any],
    schema_of: Callable[[object], type[Config]],
) -> Experiment:
    if isinstance(source, Mapping):
        path, document = None, plain(source)
    else:
        path = Path(source)
        if path.suffix.lower() in (".tif", ".tiff", ".npy", ".csv"):
            raise InputError(f"{path}: an experiment file (TOML) is needed here. Name the data in it, or with --data.")
        document = read_toml(path)
    with blaming(path):
        schema = schema_of(overrides.get("model", document.get("model")))
        for name, value in overrides.items():
            override(document, full_key(name, schema), value)
    folder = path.absolute().parent if path else Path.cwd()
    config = validate(schema, document, name_of(path), folder)
    return Experiment(config, plain(document), path, (fingerprint(path),) if path else ())
