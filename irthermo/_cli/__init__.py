"""The ``irthermo`` command: arguments, printing and exit status. Nothing else in the package prints."""

import io
import sys
import warnings
from collections.abc import Sequence

import click

from irthermo._cli.commands import commands
from irthermo._cli.console import ProgressLine, fail
from irthermo._core import progress
from irthermo._core.errors import DataWarning, FitError, InputError


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    as_json = "--json" in arguments

    token = progress.listener.set(ProgressLine())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # the commands print them with their results
            commands.main(list(arguments) or ["--help"], "irthermo", standalone_mode=False)
    except click.ClickException as error:
        return fail(2, InputError.code, f"{error.format_message()} See irthermo --help.", as_json)
    except InputError as error:
        return fail(2, error.code, str(error), as_json)
    except FitError as error:
        return fail(3, error.code, str(error), as_json)
    except click.Abort:
        return fail(130, "interrupted", "Interrupted. No output was left half written.", as_json)
    finally:
        progress.listener.reset(token)
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console is UTF-8
    sys.exit(run(sys.argv[1:]))
