"""The commands that take a camera's files and no experiment."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from irthermo._cli.console import end_progress, quick_imports, report
from irthermo._cli.options import PATH, commands, json_option, overrides_of, set_option
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import InputError, counted, listed
from irthermo._report.document import document
from irthermo._report.text import aligned, section, shown

if TYPE_CHECKING:
    from irthermo.radiometry._scene import Scene


@commands.command()
@click.argument("file", type=PATH)
@click.option("--plot", type=PATH, metavar="X.png", help="Draw the warmest frame and the trace of its warmest spot.")
@set_option
@json_option
def info(file: Path, plot: Path | None, settings: Sequence[str], as_json: bool) -> None:
    """Say what a recording is: format, size, timing, stored settings and range."""
    with quick_imports():
        from irthermo import info
        from irthermo._workflows.recordings.opening import as_recording

    recording = as_recording(file, _recording_overrides(settings))
    facts = document(**vars(info(recording, plot=plot)))
    timing = "none in the file; to fit, state recording.frame_rate" if facts["shape"][0] > 1 else "a single frame"
    if facts["frame_rate"]:
        timing = f"{shown(facts['frame_rate'], 'Hz')}, over {shown(facts['duration'], 's')}"
    ends = [end - ZERO_CELSIUS if end is not None and facts["kind"] == "kelvin" else end for end in facts["range"]]
    unit = {
        "kelvin": "°C",
        "counts": "counts, with no calibration",
        None: "in an unknown unit; state recording.unit",
    }
    rows = [
        ("Format", facts["file_format"]),
        ("Size", "{} of {} rows x {} columns".format(counted(len(recording), "frame"), *recording.shape[1:])),
        ("Timing", timing),
        ("Stored as", f"{facts['stored_type']} {facts['stored_unit'] or ''}"),
        ("Range", f"{' to '.join(map(shown, ends))} {unit[facts['kind']]}"),
    ]
    if scene := recording.calibration.conversion.scene:
        rows.append(("Worked out for", _scene_text(scene)))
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
        from irthermo import convert
        from irthermo._workflows.recordings.opening import as_recording

    recording = as_recording(file, _recording_overrides(settings))
    notices = convert(recording, out)
    how = (
        "kelvin"
        if recording.calibration.kind == "kelvin"
        else "counts, not temperatures, since there is no recording.calibration"
    )
    if scene := recording.calibration.conversion.scene:
        how += f", for {_scene_text(scene)}"
    content = document(path=out, shape=recording.shape, kind=recording.calibration.kind, warnings=notices)
    report(content, f"Wrote {counted(len(recording), 'frame')} to {out} as {how}.", as_json)


@commands.command()
@click.argument("file", type=PATH)
@click.option("--point", "points", multiple=True, metavar="R,C", help="A pixel's row and column, counted from 0.")
@click.option("--region", "regions", multiple=True, metavar="R0,R1,C0,C1", help="A box, with its last row and column.")
@click.option("--line", "lines", multiple=True, metavar="R0,C0,R1,C1", help="A line from one pixel to another.")
@click.option("--out", type=PATH, required=True, metavar="X", help="The .csv or .nc file to write.")
@set_option
@json_option
def trace(file: Path, out: Path, settings: Sequence[str], as_json: bool, **places: Sequence[str]) -> None:
    """Write temperature against time at points, in regions and along lines.

    Each of the three may be repeated. With none, the whole frame is traced.
    """
    with quick_imports():
        from irthermo import trace
        from irthermo._workflows.recordings.opening import as_recording

    points = [_numbers("--point", text, "R,C") for text in places["points"]]
    regions = [_numbers("--region", text, "R0,R1,C0,C1") for text in places["regions"]]
    lines = [_numbers("--line", text, "R0,C0,R1,C1") for text in places["lines"]]
    regions, lines = ([[numbers[:2], numbers[2:]] for numbers in group] for group in (regions, lines))
    recording = as_recording(file, _recording_overrides(settings))
    traces = trace(recording, points=points, regions=regions, lines=lines, out=out)
    names = list(map(str, traces.data_vars))
    content = document(path=out, frames=len(recording), unit=recording.unit, series=names, warnings=recording.warnings)
    report(content, f"Wrote {counted(len(recording), 'frame')} of {listed(names)} to {out}.", as_json)


def _numbers(option: str, text: str, form: str) -> list[Any]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != len(form.split(",")):
        raise InputError(f"{option} {text}: write {form}, where R is a row and C a column.")
    return [int(number) if number.is_integer() else number for number in numbers]


@commands.command()
@click.argument("file", type=PATH)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="Listen here.  [default: any]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@set_option
def view(file: Path, port: int, no_browser: bool, settings: Sequence[str]) -> None:
    """Look at a recording, measure in it and fit it, in the browser.

    FILE is a recording, a measured table, an experiment file or a result's folder. Ctrl-C stops the viewer.
    """
    with quick_imports():
        from irthermo._viewer.launch import Viewer

        viewer = Viewer(file, overrides_of(settings), port)
        click.echo(viewer.url)
        click.echo("Ctrl-C stops the viewer.", err=True)
        if not no_browser:
            viewer.open_browser()
        viewer.start()
    end_progress()
    with suppress(KeyboardInterrupt), viewer:
        viewer.wait()


@commands.command()
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, metavar="X.nc", help="Write the maps here, and their picture beside them.")
@click.option("--frequency", metavar="F", help='The heating frequency, such as 2 or "2 Hz".  [default: found]')
@set_option
@json_option
def lockin(file: Path, out: Path | None, frequency: str | None, settings: Sequence[str], as_json: bool) -> None:
    """Make maps of amplitude and phase from periodic heating."""
    with quick_imports():
        import numpy as np

        from irthermo import lock_in
        from irthermo._workflows.recordings.opening import as_recording

    maps = lock_in(as_recording(file, _recording_overrides(settings)), frequency, out=out)
    amplitude, unit = maps["amplitude"].to_numpy(), maps["amplitude"].attrs["units"]
    facts = document(
        path=out,
        figure=out and out.with_suffix(".png"),
        **{name: maps.attrs[name] for name in ("frequency", "cycles", "frames")},
        unit=unit,
        peak_amplitude=np.nanmax(amplitude),
        peak_pixel=np.unravel_index(np.nanargmax(amplitude), amplitude.shape),
        **{name: float(maps[name].median()) for name in ("noise", "amplitude_uncertainty")},
        warnings=json.loads(maps.attrs["warnings"]),
    )
    rows = [
        (
            "Frequency",
            f"{shown(facts['frequency'], 'Hz')}, over {facts['cycles']:.4g} cycles in {facts['frames']} frames",
        ),
        (
            "Largest amplitude",
            "{:.4g} {} at row {}, column {}".format(facts["peak_amplitude"], unit, *facts["peak_pixel"]),
        ),
    ]
    if facts["noise"] is not None:
        noise = f"{facts['noise']:.2g} {unit} in a frame, and {facts['amplitude_uncertainty']:.2g} {unit} in the maps"
        rows.append(("Noise of a pixel", noise))
    if out:
        rows.append(("Wrote", f"{facts['path']}, {facts['figure']}"))
    report(facts, aligned(rows), as_json)


@commands.command()
@click.argument("table", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="CAMERA.toml", help="The camera file to write.")
@click.option("--curve", type=click.Choice(["planck", "polynomial"], False), default="planck", show_default=True)
@click.option("--degree", type=click.IntRange(1, 8), metavar="N", help="Of a polynomial.  [default: 3]")
@set_option
@json_option
def calibrate(table: Path, out: Path, curve: str, degree: int | None, settings: Sequence[str], as_json: bool) -> None:
    """Fit a camera curve to blackbody readings.

    TABLE has the columns temperature and counts, or temperature and file. A figure is written beside the camera
    file, and from recordings also each pixel's gain and offset. To try it: irthermo calibrate example-blackbody
    --out camera.toml
    """
    if degree and curve != "polynomial":
        raise InputError("--degree is that of a polynomial. Add --curve polynomial, or leave it out.")
    with quick_imports():
        from irthermo._workflows.recordings.calibrate import calibrate, camera_path
        from irthermo._workflows.recordings.opening import read_settings

    overrides = _recording_overrides(settings)
    read_settings(overrides, table)  # so that a key such as recording.curve is refused, and not taken for an argument
    out, result = camera_path(out), calibrate(table, curve=curve, degree=degree, **overrides)
    _, figure, *nuc = result.save(out)
    public = {name: value for name, value in vars(result).items() if not name.startswith("_")}
    facts = document(path=out, figure=figure, pixels=nuc[0] if nuc else None, **public)
    low, high = facts["range"]
    rows = [
        (
            "Curve",
            f"{curve}: " + ", ".join(f"{name} = {shown(value)}" for name, value in facts["constants"].items()),
        ),
        ("Residual", f"{facts['residual_rms']:.2g} K rms, {facts['residual_max']:.2g} K at most"),
        ("Valid range", f"{low - ZERO_CELSIUS:.4g} to {high - ZERO_CELSIUS:.4g} °C"),
    ]
    if facts["pixels"]:
        rows.append(("Bad pixels", str(facts["bad_pixels"])))
    rows.append(("Wrote", ", ".join(filter(None, (facts[name] for name in ("path", "figure", "pixels"))))))
    report(facts, aligned(rows), as_json)


def _scene_text(scene: "Scene") -> str:
    parts = [f"an emissivity of {scene.emissivity:.4g}", f"a reflected {scene.reflected_temperature:.5g} K"]
    if scene.distance:
        parts.append(f"{scene.distance:.4g} m of air that passes {scene.air_transmission:.4f}")
    if scene.window_transmission < 1:
        parts.append(f"a window that passes {scene.window_transmission:.4g}")
    return listed(parts)


def _recording_overrides(settings: Sequence[str]) -> dict[str, Any]:
    """Return the overrides for a command that has a recording and no experiment."""
    overrides = overrides_of(settings)
    for key in overrides:
        if not key.startswith("recording."):
            from irthermo._io.settings import RecordingSettings

            name = key.split(".")[-1]
            remedy = f"Write recording.{name}." if name in RecordingSettings.model_fields else "Leave it out."
            raise InputError(f"--set {key}: this command takes only keys of [recording]. {remedy}")
    return {key.removeprefix("recording."): value for key, value in overrides.items()}
