"""The commands. Each imports what it needs when it runs, so that ``--help`` and ``info`` start at once."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from irthermo._cli.console import quick_imports, report
from irthermo._core.errors import InputError
from irthermo._core.version import __version__
from irthermo._report.document import document, simulation_document
from irthermo._report.text import aligned, section, shown, simulation_text

PATH = click.Path(path_type=Path, readable=False)
experiment_argument = click.argument("experiment", type=PATH)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document, and nothing else.")
set_option = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override one key; may be repeated."
)
folder_option = click.option(
    "--out", type=PATH, metavar="DIR", help="Write result.json, CSV tables, data.nc and figures here."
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


@commands.command()
@click.argument("model")
@click.argument("folder", metavar="[DIR]", type=PATH, default=".")
@set_option
@json_option
def init(model: str, folder: Path, settings: Sequence[str], as_json: bool) -> None:
    """Write a commented MODEL.toml and its sample data. Never overwrites."""
    from irthermo._workflows.starting import copy_sample

    files = copy_sample(model, folder, _overrides(settings))
    text = f'Wrote {" and ".join(map(str, files))}.\nNext: irthermo fit "{files[0]}" --out results'
    report(document(files=files, warnings=[]), text, as_json)


@commands.command()
@click.argument("file", type=PATH)
@click.option("--plot", type=PATH, metavar="X.png", help="Draw the warmest frame and the trace of its warmest spot.")
@set_option
@json_option
def info(file: Path, plot: Path | None, settings: Sequence[str], as_json: bool) -> None:
    """Say what a recording is: format, size, timing, stored settings and range."""
    with quick_imports():
        from irthermo._workflows.describing import describe, plot_overview
        from irthermo._workflows.opening import open_frames

    frames = open_frames(file, _recording_overrides(settings))
    facts = describe(frames)
    if plot:
        plot_overview(frames, plot)
    timing = "none in the file; to fit, state recording.frame_rate"
    if facts["frame_rate"]:
        timing = f"{shown(facts['frame_rate'], 'Hz')}, over {shown(facts['duration'], 's')}"
    unit = {
        "kelvin": "K",
        "counts": "counts, with no calibration",
        None: "in an unknown unit; state recording.unit",
    }
    rows = [
        ("Format", facts["file_format"]),
        ("Size", "{} frames of {} rows x {} columns".format(*facts["shape"])),
        ("Timing", timing),
        ("Stored as", f"{facts['stored_type']} {facts['stored_unit'] or ''}"),
        ("Range", f"{' to '.join(map(shown, facts['range']))} {unit[facts['kind']]}"),
    ]
    report(
        facts,
        "\n\n".join([aligned(rows), *section("Stored in the file", facts["settings"].items())]),
        as_json,
    )


@commands.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="X", help="The .tif, .npy or .nc file to write.")
@set_option
@json_option
def convert(file: Path, out: Path, settings: Sequence[str], as_json: bool) -> None:
    """Write the calibrated frames as float32 kelvin."""
    with quick_imports():
        from irthermo._recordings.writers import write_frames
        from irthermo._workflows.opening import open_frames

    frames = open_frames(file, _recording_overrides(settings))
    write_frames(frames, out)
    how = "kelvin" if frames.kind == "kelvin" else "counts, not temperatures, since there is no recording.calibration"
    if scene := frames.conversion.scene:
        how += f", for an emissivity of {scene.emissivity:g} and a reflected {scene.reflected_temperature:g} K"
    content = document(path=out, shape=frames.shape, kind=frames.kind, warnings=frames.notices)
    report(content, f"Wrote {frames.shape[0]} frames to {out} as {how}.", as_json)


@commands.command()
@experiment_argument
@click.option("--data", type=PATH, metavar="FILE", help="The recording, in place of recording.path.")
@click.option("--out", type=PATH, required=True, metavar="X", help="The .csv or .nc file to write.")
@set_option
@json_option
def profiles(experiment: Path, data: Path | None, out: Path, settings: Sequence[str], as_json: bool) -> None:
    """Write temperature against time and radius around the laser spot."""
    with quick_imports():
        from irthermo._report.saving import check_profiles_ending, save_profiles
        from irthermo._workflows.loading import load_experiment
        from irthermo._workflows.profiling import experiment_profiles
        from irthermo._workflows.result import keys_text

    check_profiles_ending(out)
    loaded = load_experiment(experiment, _overrides(settings))
    dataset, found, inputs = experiment_profiles(loaded, data)
    save_profiles(out, dataset, inputs)
    shape, masked = dataset["temperature"].shape, dataset.attrs["masked_pixels"]
    text = f"Wrote {shape[0]} times of {shape[1]} rings to {out}, leaving out {masked} pixels."
    content = document(
        path=out,
        shape=shape,
        masked_pixels=masked,
        found=found,
        warnings=json.loads(dataset.attrs["warnings"]),
    )
    report(content, "\n\n".join([text, *keys_text("The spot", loaded.config.model, found)]), as_json)


@commands.command()
@experiment_argument
@folder_option
@set_option
@json_option
def simulate(experiment: Path, out: Path | None, settings: Sequence[str], as_json: bool) -> None:
    """Run the forward model."""
    with quick_imports():
        from irthermo import load_experiment, simulate
        from irthermo._report.saving import save_simulation

    dataset = simulate(load_experiment(experiment, _overrides(settings)))
    content = simulation_document(dataset)
    if out:
        save_simulation(out, content, dataset)
    report(content, simulation_text(dataset) + _saved_in(out), as_json)


@commands.command()
@experiment_argument
@click.option(
    "--data",
    type=PATH,
    multiple=True,
    metavar="FILE",
    help="The recording or measured table, in place of recording.path.",
)
@folder_option
@set_option
@json_option
def fit(experiment: Path, data: Sequence[Path], out: Path | None, settings: Sequence[str], as_json: bool) -> None:
    """Estimate the keys in fit.estimate from a recording or a measured table."""
    with quick_imports():
        from irthermo import fit, load_experiment
        from irthermo._workflows.result import result_document, result_text

    result = fit(load_experiment(experiment, _overrides(settings)), data or None)
    if out:
        result.save(out)
    report(result_document(result), result_text(result) + _saved_in(out), as_json)


def _saved_in(folder: Path | None) -> str:
    return f"\n\nWrote the results to {folder}." if folder else ""


def _overrides(settings: Sequence[str]) -> dict[str, Any]:
    from irthermo._experiment.overrides import parse_settings

    return parse_settings(settings)


def _recording_overrides(settings: Sequence[str]) -> dict[str, Any]:
    """For the commands that have a recording and no experiment."""
    overrides = _overrides(settings)
    for key in overrides:
        if not key.startswith("recording."):
            raise InputError(
                f"--set {key}: this command takes only keys of [recording]. Write recording.{key.split('.')[-1]}."
            )
    return {key.removeprefix("recording."): value for key, value in overrides.items()}
