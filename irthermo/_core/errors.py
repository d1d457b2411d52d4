"""The two kinds of failure, and the warnings that travel with a result."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace


class InputError(ValueError):
    """The input cannot be used. The message names the file, the key or line, the cause and the remedy."""

    code = "bad-input"


class ConfigError(InputError):
    """A fault that names its keys, raised where the name of the experiment's file is not known."""


class FitError(RuntimeError):
    """The data cannot answer the question. ``code`` says why, as in the command's JSON."""

    def __init__(self, message: str, code: str = "no-convergence") -> None:
        super().__init__(message)
        self.code = code


class DataWarning(UserWarning):
    """A result is doubtful. The result keeps the same warning, with its code."""


@dataclass(frozen=True)
class Notice:
    """One warning, with a ``code`` for scripts and a ``message`` for people.

    For the code ``unlikely-setting``, ``key`` is the dotted key that the warning concerns. Otherwise it is None.
    """

    code: str
    message: str
    key: str | None = None

    def __str__(self) -> str:
        return f"{self.message} [{self.code}]"


def unlikely_setting(key: str, message: str) -> Notice:
    """Return a warning that a key can be used as it is, but is probably not what the user intends."""
    return Notice("unlikely-setting", message, key)


def from_source(source: object, notice: Notice) -> Notice:
    """Return the warning with the name of its file or run in front."""
    return replace(notice, message=f"{source}: {notice.message}")


def warn_caller(notices: Iterable[Notice]) -> None:
    """Raise each notice as a Python warning, at the line that called the public function."""
    level = 3 + (sys._getframe(2).f_code.co_name == "with_progress")  # which wraps most of them
    for notice in notices:
        warnings.warn(str(notice), DataWarning, stacklevel=level)


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that was most likely meant, whatever the letter case."""
    by_lower_case = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=cutoff)
    return by_lower_case[matches[0]] if matches else None


def suggest(word: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known word, or else all of them."""
    known = list(known)
    match = nearest(word, known)
    return f"Did you mean {match}?" if match else f"Choose from: {', '.join(known)}."


def listed(names: Sequence[str]) -> str:
    """Join names as a sentence does: "a, b and c"."""
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]


def counted(count: int, noun: str) -> str:
    """Return "1 frame" or "2 frames"."""
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"
