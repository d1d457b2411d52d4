"""What the command writes: results to standard output, and all else to standard error."""

import gc
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from irthermo._core import progress
from irthermo._core.errors import InputError
from irthermo._report.document import document, to_json


def end_progress() -> None:
    if isinstance(display := progress.listener.get(), progress.Display):
        display.close()


def _aside(text: str) -> None:
    end_progress()
    click.echo(text, err=True)


def report(content: Mapping[str, Any], text: str, as_json: bool, failures: Sequence[Mapping[str, Any]] = ()) -> None:
    """Print a command's result, and after it the warnings, where they are seen last.

    If some of its runs are ``failures``, the result is printed all the same, and the command then ends with status 3.
    """
    if failures:
        message = f"{len(failures)} of {len(content['runs'])} runs failed. The first: {failures[0]['message']}"
        content = {**content, "error": {"code": failures[0]["code"], "message": message}}
    end_progress()
    try:
        click.echo(to_json(content) if as_json else text)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"The output cannot be written ({error.strerror}). Free some space.") from None
    for warning in content["warnings"]:
        _aside(f"Warning [{warning['code']}]: {warning['message']}")
    if failures:
        raise click.exceptions.Exit(fail(3, **content["error"], as_json=False))


def fail(status: int, code: str, message: str, as_json: bool) -> int:
    _aside(f"Error [{code}]: {message}")
    if as_json:
        click.echo(to_json(document(error={"code": code, "message": message})))
    return status


@contextmanager
def quick_imports() -> Iterator[None]:
    """Turn off garbage collection for a while.

    Importing the scientific libraries makes no garbage, and looking for it takes a quarter of the time.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
