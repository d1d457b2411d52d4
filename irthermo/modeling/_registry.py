"""The models that are known by name: the built-in ones, those of installed packages, and those that were registered."""

import functools
import importlib
import re
from typing import TYPE_CHECKING, Any

from irthermo._core.errors import ConfigError, InputError, listed, suggest

if TYPE_CHECKING:
    from irthermo.modeling._model import Model

BUILT_IN = ("fiber", "film", "flash", "paper", "rod", "sheet")
REGISTERED: dict[str, "Model[Any]"] = {}


def register_model(name: str, model: "Model[Any] | type[Model[Any]]") -> None:
    """Make a model available to experiments, as ``model = name``.

    A package can do the same for every program and for the command, with an entry point in the group
    ``irthermo.models``.

    Parameters
    ----------
    name : str
        Letters, digits, hyphens and underscores. Registering a name again replaces its model, unless that is built in.
    model : irthermo.modeling.Model
        The model, or its class.
    """
    if not (isinstance(name, str) and re.fullmatch(r"[\w-]+", name)) or name.lower() in BUILT_IN:
        raise InputError(f"A model cannot be named {name!r}. Use letters, digits, - and _, and no built-in name.")
    REGISTERED[name.lower()] = _checked(name, model)


def model_names() -> list[str]:
    return sorted({*BUILT_IN, *_installed(), *REGISTERED})


def is_known(name: str) -> bool:
    return name.lower() in BUILT_IN or name.lower() in model_names()


def get_model(name: object) -> "Model[Any]":
    if name is None:
        raise ConfigError('model is missing. Begin the file with a line such as model = "paper", above any [table].')
    known = str(name).lower()
    if known in BUILT_IN:
        return importlib.import_module(f"irthermo._models.{known}.model").MODEL
    if known in REGISTERED:
        return REGISTERED[known]
    if known not in _installed():
        raise ConfigError(f"there is no model {name}. {suggest(known, model_names())}")
    return _loaded(known)


@functools.cache
def _installed() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {point.name.lower(): point for point in entry_points(group="irthermo.models")}


@functools.cache
def _loaded(name: str) -> "Model[Any]":
    point = _installed()[name]
    try:
        model = point.load()
    except Exception as error:  # another package's import can fail in any way
        raise InputError(
            f"The model {name} cannot be loaded from {point.value} ({error!r}). Repair its package."
        ) from error
    return _checked(name, model)


def _checked(name: str, model: Any) -> "Model[Any]":
    from irthermo._config.common import Config
    from irthermo.modeling._model import Model

    if isinstance(model, type) and issubclass(model, Model):
        if missing := sorted(model.__abstractmethods__):
            raise InputError(f"The model {name} lacks {listed(missing)}. Define those methods in its class.")
        model = model()
    schema = getattr(model, "schema", None)
    if not (isinstance(model, Model) and isinstance(schema, type) and issubclass(schema, Config)):
        raise InputError(f"The model {name} must derive from irthermo.modeling.Model, and its schema from Config.")
    return model
