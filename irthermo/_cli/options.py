"""The group of commands, and the options that they share.

Each command imports what it needs when it runs, so that ``--help`` and ``info`` start at once.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from irthermo._core.version import __version__

PATH = click.Path(path_type=Path, readable=False)
experiment_argument = click.argument("experiment", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
set_option = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override one key; may be repeated."
)
runs_option = click.option(
    "--runs", type=PATH, metavar="TABLE", help="A table with one run in each row, headed by keys and labels."
)


def _use_figure_format(context: click.Context, _: click.Parameter, ending: str | None) -> None:
    if ending:
        from irthermo._report.saving import figures_as

        context.with_resource(figures_as(ending))


figures_option = click.option(
    "--figures",
    type=click.Choice(["png", "pdf", "svg"], False),
    callback=_use_figure_format,
    expose_value=False,
    help="With --out: also write PDF or SVG figures, a journal's column wide.",
)


def folder_option(command: Callable[..., None]) -> Callable[..., None]:
    meaning = "Write report.html, result.json, CSV tables, data.nc and figures here."
    return click.option("--out", type=PATH, metavar="DIR", help=meaning)(figures_option(command))


def parallel_options(command: Callable[..., None]) -> Callable[..., None]:
    jobs = click.option("--jobs", type=click.IntRange(1), default=1, metavar="N", help="Use this many local processes.")
    return jobs(click.option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at this address.")(command))


def sweep_options(command: Callable[..., None]) -> Callable[..., None]:
    meaning = "Run once for each value. Repeated, it spans a grid."
    return click.option("--sweep", "sweeps", multiple=True, metavar="KEY=A,B,C", help=meaning)(
        parallel_options(command)
    )


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="irthermo")
def commands() -> None:
    """Convection, conductivity and absorptivity from infrared recordings.

    \b
    To begin:  irthermo init paper
               irthermo fit paper.toml --out results

    Exit status: 0 done; 2 the input cannot be used; 3 the data cannot answer the question.
    """


def overrides_of(settings: Sequence[str]) -> dict[str, Any]:
    from irthermo._config.overrides import parse_settings

    return parse_settings(settings)
