"""The ``irthermo`` command: arguments, printing and exit status. Nothing else in the package prints."""

import gc
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

import click

from irthermo._cli import experiments, recordings  # noqa: F401 - importing them registers their commands
from irthermo._cli.console import end_progress, fail
from irthermo._cli.options import commands
from irthermo._core import progress
from irthermo._core.errors import DataWarning, FitError, InputError


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status."""
    as_json = "--json" in arguments

    token = progress.listener.set(progress.Display(as_bar=sys.stderr.isatty()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # the commands print them with their results
            status = commands.main(list(arguments) or ["--help"], "irthermo", standalone_mode=False)
    except click.ClickException as error:
        return fail(2, InputError.code, f"{error.format_message()} See irthermo --help.", as_json)
    except InputError as error:
        return fail(2, error.code, str(error), as_json)
    except FitError as error:
        return fail(3, error.code, str(error), as_json)
    except click.Abort:
        return fail(130, "interrupted", "Interrupted. No output was left half written.", as_json)
    finally:
        end_progress()
        progress.listener.reset(token)
    return status or 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console is UTF-8
    os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")  # on frames this small, more threads only wait
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a job which is stopped cleans up too
    as_json = "--json" in sys.argv
    try:
        status = run(sys.argv[1:])
    except MemoryError:
        status = fail(2, InputError.code, "The memory ran out. Use a smaller region or fewer points.", as_json)
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        message = f"irthermo met a fault of its own ({error!r:.200}). Run it as python -X dev -m irthermo to see where."
        status = fail(1, "crashed", message, as_json)
    gc.freeze()  # or Python would search all of its objects for garbage as it exits
    sys.exit(status)
