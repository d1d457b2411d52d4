"""The commands that take an experiment."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

import irthermo
from irthermo._cli.console import quick_imports, report
from irthermo._cli.options import (
    PATH,
    commands,
    experiment_argument,
    folder_option,
    json_option,
    overrides_of,
    parallel_options,
    runs_option,
    set_option,
    sweep_options,
)
from irthermo._core.errors import InputError
from irthermo._core.files import hash_meanwhile
from irthermo._core.patterns import matching
from irthermo._report.document import document, jsonable, simulation_document
from irthermo._report.text import aligned, key_rows, section


@commands.command()
@click.argument("model")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@set_option
@json_option
def init(model: str, folder: Path, settings: Sequence[str], as_json: bool) -> None:
    """Write a commented MODEL.toml and its sample data. Never overwrites."""
    with quick_imports():
        from irthermo import init

    files = init(model, folder, overrides_of(settings))
    text = f'Wrote {" and ".join(map(str, files))}.\nNext: irthermo fit "{files[0]}" --out results'
    report(document(files=files, warnings=[]), text, as_json)


@commands.command()
@experiment_argument
@click.option("--data", type=PATH, metavar="FILE", help="The recording, in place of recording.path.")
@click.option("--out", type=PATH, required=True, metavar="X", help="The .csv or .nc file to write.")
@set_option
@json_option
def profiles(experiment: Path, data: Path | None, out: Path, settings: Sequence[str], as_json: bool) -> None:
    """Write temperature against time and radius around the laser spot."""
    with quick_imports():
        from irthermo import load_experiment, profiles

    loaded = load_experiment(experiment, overrides_of(settings))
    dataset = profiles(loaded, data, out=out)
    found = json.loads(dataset.attrs["found"])
    shape, masked = dataset["temperature"].shape, dataset.attrs["masked_pixels"]
    text = f"Wrote {shape[0]} times of {shape[1]} rings to {out}, leaving out {masked} pixels."
    warnings = json.loads(dataset.attrs["warnings"])
    content = document(path=out, shape=shape, masked_pixels=masked, found=found, warnings=warnings)
    report(content, "\n\n".join([text, *section("The spot", key_rows(loaded.config.model, found))]), as_json)


@commands.command()
@experiment_argument
@folder_option
@click.option("--record", type=PATH, metavar="X.tif", help="Write what a camera would record of the laser spot.")
@set_option
@sweep_options
@json_option
def simulate(
    experiment: Path, out: Path | None, record: Path | None, settings: Sequence[str], as_json: bool, **grid: Any
) -> None:
    """Run the forward model."""
    with quick_imports():
        from irthermo import save_simulation, simulate
        from irthermo._report.simulation import simulation_text

    (loaded,) = _load([experiment], settings, out)
    if record and grid["sweeps"]:
        raise InputError("--record writes one recording, and --sweep has many runs. Keep one of them.")
    if _swept("simulate", [loaded], out, as_json, **grid):
        return
    dataset = simulate(loaded)
    text = simulation_text(dataset)
    if record:
        notices = jsonable(irthermo.record(loaded, record))
        dataset.attrs["warnings"] = json.dumps(json.loads(dataset.attrs["warnings"]) + notices)
        text += f"\n\nWrote the simulated recording to {record}."
    if out:
        save_simulation(dataset, out)
    report(simulation_document(dataset), text + _saved_in(out), as_json)


@commands.command()
@click.argument("experiments", metavar="EXPERIMENT...", type=PATH, nargs=-1, required=True)
@click.option(
    "--data",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="The recording or measured table, in place of recording.path. Repeated: repeat runs, fitted together.",
)
@runs_option
@folder_option
@set_option
@sweep_options
@json_option
def fit(
    experiments: Sequence[Path],
    data: Sequence[Path],
    runs: Path | None,
    out: Path | None,
    settings: Sequence[str],
    as_json: bool,
    **grid: Any,
) -> None:
    """Estimate the keys in fit.estimate from a recording or a measured table.

    Several experiments or runs are fitted together, and share each estimate that is not in fit.separate.
    """
    with quick_imports():
        loaded = _load(experiments, settings, out)
        # A long recording takes as long to hash as the libraries take to import.
        hash_meanwhile(data or [path for item in loaded for path in item.files.values()])

        from irthermo import fit
        from irthermo._report.fit.text import fit_text
        from irthermo._workflows.fitting.result import result_document
        from irthermo._workflows.many_runs.runs_table import refuse_clashes

        if out:
            import irthermo._report.fit.files  # noqa: F401

    if runs and not data and len(loaded) == 1:
        from irthermo._workflows.many_runs.sweep import parse_sweeps

        refuse_clashes(loaded[0], runs, overrides_of(settings), parse_sweeps(grid["sweeps"]))
    if _swept("fit", loaded, out, as_json, data=data or None, runs=runs, **grid):
        return
    result = fit(loaded, data or None, runs=runs)
    if out:
        result.save(out)
    content = result_document(result)
    report(content, fit_text(content) + _saved_in(out), as_json)


@commands.command()
@experiment_argument
@folder_option
@set_option
@sweep_options
@json_option
def design(experiment: Path, out: Path | None, settings: Sequence[str], as_json: bool, **grid: Any) -> None:
    """Predict how well an experiment will measure and find a better one, or find the setting of a process."""
    with quick_imports():
        from irthermo import design
        from irthermo._report.design.text import design_text
        from irthermo._workflows.designing.result import design_shown

    (loaded,) = _load([experiment], settings, out)
    if _swept("design", [loaded], out, as_json, **grid):
        return
    result = design(loaded)
    shown = design_shown(result)
    text = design_text(shown) + _saved_in(out)
    if out:
        result.save(out)
        if result.best:
            text += f" The better experiment is {out / 'best.toml'}."
    report(shown.content, text, as_json)


@commands.command()
@experiment_argument
@click.argument("files", metavar="[FILE]...", nargs=-1)
@runs_option
@click.option(
    "--out", type=PATH, required=True, metavar="DIR", help="Write summary.csv, an overview and each result here."
)
@set_option
@parallel_options
@json_option
def batch(
    experiment: Path,
    files: Sequence[str],
    runs: Path | None,
    out: Path,
    settings: Sequence[str],
    as_json: bool,
    **where: Any,
) -> None:
    """Fit each file alone. Run it again to redo only what is missing or has changed."""
    with quick_imports():
        from irthermo import batch
        from irthermo._report.batch.text import batch_text
        from irthermo._workflows.many_runs.runs_table import refuse_clashes

    (loaded,) = _load([experiment], settings, out)
    if runs:
        refuse_clashes(loaded, runs, overrides_of(settings))
    result = batch(loaded, files, runs=runs, out=out, **where)
    content = document(**vars(result))
    failures = [{"code": run.status, "message": run.message} for run in result.runs if run.message]
    report(content, batch_text(content) + _saved_in(out), as_json, failures)


@commands.command("map")
@experiment_argument
@click.option("--data", type=PATH, metavar="FILE", help="The recording, in place of recording.path.")
@folder_option
@set_option
@json_option
def map_(experiment: Path, data: Path | None, out: Path | None, settings: Sequence[str], as_json: bool) -> None:
    """Fit each pixel alone, for maps of diffusivity, thickness, or heat capacity and losses."""
    with quick_imports():
        from irthermo import property_map
        from irthermo._report.maps.text import map_document, map_text

    (loaded,) = _load([experiment], settings, out)
    content = map_document(property_map(loaded, data, out=out))
    report(content, map_text(content) + _saved_in(out), as_json)


@commands.command()
@click.argument("folders", metavar="DIR...", type=PATH, nargs=-1, required=True)
@click.option("--out", type=PATH, metavar="X", help="Write the table as a .csv or a .tex file.")
@json_option
def compare(folders: Sequence[Path], out: Path | None, as_json: bool) -> None:
    """Put the estimates of saved fits side by side."""
    with quick_imports():
        from irthermo import compare

    comparison = compare([match for folder in folders for match in matching(folder) or [folder]])
    if out:
        comparison.save(out)
    results = [
        {"name": name, "verdict": item.quality.get("verdict"), "estimates": item.estimates, "derived": item.derived}
        for name, item in comparison.results.items()
    ]
    report(document(results=results, warnings=[]), repr(comparison) + (f"\n\nWrote {out}." if out else ""), as_json)


def _load(paths: Sequence[Path], settings: Sequence[str], out: Path | None) -> list[Any]:
    from irthermo import load_experiment
    from irthermo._report.saving import check_folder

    # Windows' shells leave patterns as they are.
    paths = [match for path in paths for match in matching(path) or [path]]
    experiments = [load_experiment(path, overrides_of(settings)) for path in paths]
    if out:
        check_folder(out)
    return experiments


def _swept(
    command: str, experiments: Sequence[Any], out: Path | None, as_json: bool, sweeps: Sequence[str], **options: Any
) -> bool:
    """Run the command as a sweep if one is asked for, and return whether it was."""
    if not sweeps:
        if options["jobs"] > 1 or options["scheduler"]:
            raise InputError("--jobs and --scheduler share out the runs of a sweep or a batch. Leave them out here.")
        return False
    from irthermo._report.sweep.text import sweep_rows
    from irthermo._workflows.many_runs.sweep import parse_sweeps, sweep

    result = sweep(experiments, parse_sweeps(sweeps), command=command, **options)
    if out:
        result.save(out)
    failures = [run["error"] for run in result.runs if "error" in run]
    report(result._sweep.content, aligned(sweep_rows(result._sweep)) + _saved_in(out), as_json, failures)
    return True


def _saved_in(folder: Path | None) -> str:
    return f"\n\nWrote the results to {folder}. Open {folder / 'report.html'}." if folder else ""
