"""What the viewer shows and exports, with no browser."""

import io
import threading
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from bokeh.document import Document

from irthermo._viewer.page.controls import Controls
from irthermo._viewer.page.fit_panel import FitPanel
from irthermo._viewer.page.form import Form
from irthermo._viewer.page.page import Page
from irthermo._viewer.page.tools import RemoveButton
from irthermo._viewer.state import exports, fits
from irthermo._viewer.state.charts import gaps_in
from irthermo._viewer.state.jobs import Job
from irthermo._viewer.state.model_frames import model_frames
from irthermo._viewer.state.opening import workspace_for

pytestmark = pytest.mark.filterwarnings("ignore::irthermo.DataWarning")

FRAMES = np.random.default_rng(0).normal(300, 1, (12, 30, 40)).astype(np.float32)
FRAMES[:, 5, 7] = 330 + np.arange(12)  # one hot pixel, in an odd row and an odd column
CELSIUS = FRAMES.astype(float) - 273.15


@pytest.fixture
def workspace():
    return workspace_for(FRAMES, {"recording.frame_rate": 10, "recording.pixel_size": "0.4 mm"})


def draw(workspace, tool, *places):
    drawing, size = workspace.drawing, FRAMES.shape[1:]
    drawing.tool = tool
    for start, end in [places] if len(places) == 2 else zip(places, places, strict=True):
        drawing.take(np.array(start, float), 0.5, size, drawing.shapes)
        drawing.drag(np.array(end, float), size)
        workspace.release_shape()


def draw_ruler(workspace):
    draw(workspace, "ruler", (27, 5), (27, 25))
    workspace.drawing.known_lengths["ruler"] = "10 mm"
    workspace.apply_shapes("ruler")


def draw_marks(workspace):
    draw(workspace, "mark", (2, 2), (2, 22), (22, 22), (22, 2))
    workspace.drawing.known_lengths |= {"width": "20 mm", "height": "20 mm"}
    workspace.apply_shapes("mark")


def remove(workspace, kind):
    workspace.remove_shapes(workspace.drawing.of_kind(kind))


def exported(workspace):
    traces = workspace.new_traces(workspace.source.recording)
    return pd.read_csv(io.BytesIO(exports.traces_csv("run", traces, workspace.display)[1]))


def finish(job):
    while job.is_running:
        time.sleep(0.005)


def field_of(workspace, key):
    """Return the widget of a key and the note for its fault, on a form that follows what is typed."""
    form = Form(controls := Controls(workspace, lambda: form.show([key], [])), with_sections=False)
    controls.act()
    return form.column.children


def test_the_whole_pictures_traces_are_those_of_every_pixel(workspace):
    workspace.advance()
    finish(workspace.trace_job)
    plotted, table = (
        {curve.label: curve.y for curve in workspace.traces.chart(workspace.display).curves},
        exported(workspace),
    )
    assert list(table) == ["frame", "time (s)", "Whole picture maximum (degC)", "Whole picture mean (degC)"]
    for name, expected in (("mean", CELSIUS.mean((1, 2))), ("maximum", CELSIUS.max((1, 2)))):
        assert plotted[name] == pytest.approx(expected, abs=1e-6)
        assert table[f"Whole picture {name} (degC)"].to_numpy() == pytest.approx(expected, abs=1e-6)


def test_the_traces_follow_a_change_of_the_frame_rate(workspace):
    workspace.advance()
    workspace.change_keys({"recording.frame_rate": "5 Hz"})
    workspace.advance()
    assert workspace.traces.chart(workspace.display).curves[0].x[-1] == pytest.approx(2.2)


@pytest.mark.parametrize(
    ("display", "ending", "frames"),
    [
        ({}, "(degC)", CELSIUS),
        ({"unit": "K"}, "(K)", FRAMES),
        ({"reference": 3}, "after subtracting frame 3 (K)", CELSIUS - CELSIUS[3]),
    ],
)
def test_the_export_holds_the_traces_as_they_are_shown(workspace, display, ending, frames):
    draw(workspace, "point", (5, 7))
    draw(workspace, "box", (10, 10), (14, 20))
    draw(workspace, "line", (20, 5), (20, 9))
    workspace.advance()
    finish(workspace.trace_job)
    workspace.display = replace(workspace.display, **display)
    table, box = exported(workspace), frames[:, 10:15, 10:21].astype(float)
    expected = {
        f"Point 1 {ending}": frames[:, 5, 7],
        f"Box 1 mean {ending}": box.mean((1, 2)),
        f"Box 1 maximum {ending}": box.max((1, 2)),
        f"Box 1 standard deviation {ending.replace('degC', 'K')}": box.std((1, 2)),
        f"Line 1 mean {ending}": frames[:, 20, 5:10].mean(1),
        f"Line 1 at 1.6 mm {ending}": frames[:, 20, 9],
    }
    for heading, values in expected.items():
        assert table[heading].to_numpy() == pytest.approx(values, abs=1e-4)


def test_one_export_does_not_cancel_another(workspace):
    page, names, go_on = Page(workspace, Document()), [], threading.Event()
    page.controls.files.on_change("tags", lambda attr, old, new: names.append(new[0]))
    slow, quick = Job("", lambda: go_on.wait() and ("a.png", b"a")), Job("", lambda: ("b.csv", b"b"))
    page.controls.downloads += [slow, quick]
    for job in (quick, slow):
        finish(job)
        page._refresh_download()
        go_on.set()
    assert names == ["b.csv", "a.png"]


def fitted_series():
    """A fit with a large offset, from which the frames at 0.4 to 0.7 s were left out."""
    times = np.array([0, 1, 2, 3, 8, 9, 10, 11]) / 10
    values = {"measured": 300.0 + times, "fitted": 385.0 + times, "offset": 0 * times - 85}
    values |= {"residual": 0 * times, "noise": 0 * times + 1}
    series = {"series": ["mean"], "unit": ("series", ["K"]), "quantity": ("series", ["temperature"])}
    return xr.Dataset(
        {name: (("time", "series"), column[:, None]) for name, column in values.items()},
        {"time": ("time", times, {"units": "s"}), **series},
    )


def test_a_fits_curves_are_as_measured_in_either_unit_and_broken_where_data_were_left_out():
    chart = fits._charts(fitted_series())[0]
    for shown, unit, first in ((chart, "°C", 26.85), (chart.in_kelvin(), "K", 300)):
        points, *lines = shown.curves
        assert "measured" not in [line.label for line in lines]
        assert shown.y_label == f"temperature ({unit})"
        assert [points.y[0], lines[0].y[0]] == pytest.approx([first, first])
        assert [(line.x[0], line.x[-1]) for line in lines] == [(0, 0.3), (0.8, 1.1)]
    assert not gaps_in(np.array([0, 5, 10, 15, 20, 30, 60, 90, 120])).size


def test_the_model_has_no_picture_where_frames_were_left_out(workspace):
    frames = model_frames(fitted_series(), {}, workspace.source)
    assert [number for number in range(12) if np.isnan(frames.model(number)).all()] == [4, 5, 6, 7]


def test_a_legend_gives_each_value_its_unit():
    assert fits._with_units(["0.279", "1.2"], "radius (mm)") == ["radius 0.279 mm", "1.2 mm"]
    assert fits._with_units(["T1 (left)"], "") == ["T1 (left)"]


def test_a_ruler_says_what_it_replaces_and_gives_it_back(workspace):
    remover = RemoveButton(Controls(workspace, lambda: None), ["ruler"])
    draw_ruler(workspace)
    remover.refresh()
    assert workspace.draft.settings.pixel_size == pytest.approx(0.5e-3)
    assert "stated pixel size of 0.4 mm" in workspace.replaced_scale
    assert (remover.button.label, remover.button.disabled) == ("Remove ruler", False)
    draw(workspace, "", (27, 25), (27, 30))
    remove(workspace, "ruler")
    remover.refresh()
    assert workspace.draft.written("recording.pixel_size") == "0.4 mm"
    assert remover.button.disabled and not workspace.replaced_scale


def test_the_scale_goes_back_from_the_marks_to_the_ruler_to_the_stated_size(workspace):
    draw_ruler(workspace)
    draw_marks(workspace)
    draw(workspace, "", (27, 15))  # a click chooses the ruler, and changes nothing
    assert workspace.drawing.selected.kind == "ruler" and len(workspace.draft.settings.marks) == 4
    remove(workspace, "mark")
    assert workspace.draft.settings.pixel_size == pytest.approx(0.5e-3)
    remove(workspace, "ruler")
    assert workspace.draft.written("recording.pixel_size") == "0.4 mm"


def test_the_scale_goes_back_from_the_ruler_to_the_marks_to_the_stated_size(workspace):
    draw_marks(workspace)
    draw_ruler(workspace)
    assert "replaces the marks" in workspace.replaced_scale and not workspace.draft.settings.marks
    remove(workspace, "ruler")
    assert len(workspace.drawing.of_kind("mark")) == len(workspace.draft.settings.marks) == 4
    remove(workspace, "mark")
    assert workspace.draft.written("recording.pixel_size") == "0.4 mm"


def test_a_typed_pixel_size_takes_the_place_of_the_ruler(workspace):
    draw_ruler(workspace)
    field_of(workspace, "recording.pixel_size")[0].value = "0.3 mm"
    assert workspace.draft.settings.pixel_size == pytest.approx(0.3e-3)
    assert not workspace.drawing.shapes and not workspace.replaced_scale


@pytest.mark.parametrize(("reference", "expected"), [(None, (293.15, 303.65)), (0, (20, 30.5))])
def test_a_locked_range_is_converted_unless_it_is_a_difference(workspace, reference, expected):
    workspace.display = replace(workspace.display, locked=(20, 30.5), reference=reference)
    workspace.choose_unit("K")
    assert workspace.display.locked == expected
    workspace.choose_unit("°C")
    assert workspace.display.locked == (20, 30.5)


def test_a_frame_less_itself_has_a_plain_range(workspace):
    workspace.display = replace(workspace.display, reference=workspace.number)
    assert workspace.pictures()[0].limits == (-1, 1)


def test_the_page_says_what_saving_needs_and_what_it_leaves_out(folder):
    workspace = workspace_for(folder / "paper-simulated.tif", {})
    workspace.change_keys({"recording.pixel_size": "0.4 mm"})
    assert "choose a model" in workspace.draft.unsaved_note
    workspace.choose_model("paper")
    assert workspace.draft.unsaved_note == "Unsaved changes"
    draw(workspace, "point", (5, 7))
    panel = FitPanel(Controls(workspace, lambda: None), None)
    panel.refresh()
    assert panel._form.column.children[1].title == "Pixel size"
    panel._actions._save_or_ask()
    assert "Points, boxes and lines are not saved" in panel._actions.status() and not workspace.draft.unsaved_note

    workspace.fit_job = Job("", (go_on := threading.Event()).wait)
    panel._actions._fit_or_cancel()
    go_on.set()
    workspace.advance()
    assert "The fit was cancelled." in panel._actions.status()


def test_columns_are_named_in_order_or_by_number(workspace):
    widget, fault = field_of(workspace, "recording.columns")
    for text in ("time, , signal", '1 = "time", 3 = "signal"', '{ 1 = "time", 3 = "signal" }'):
        widget.value = text
        assert workspace.draft.settings.columns == {"1": "time", "3": "signal"} and not fault.text
    widget.value = "1 = time"
    assert "as in time, signal" in fault.text


def test_fields_show_values_as_they_are_understood(workspace):
    workspace.choose_model("paper")
    workspace.change_keys({"sample.material": "pdms"})
    power = field_of(workspace, "laser.power")[0]
    for typed, shown in (("5", "5 W"), ("5 +- 1", "5 +- 1 W"), ("5 ± 2 %", "5 W ± 2 %"), ("5 mW", "5 mW")):
        power.value = typed
        assert power.value == shown
    assert field_of(workspace, "sample.density")[0].placeholder == "1030 ± 35 kg/m^3"
    options = field_of(workspace, "surroundings.air_conduction")[0].options
    assert [label for _, label in options] == ["default: no", "yes", "no"]
