import io
import os
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import irthermo

pytestmark = pytest.mark.filterwarnings("ignore::irthermo.DataWarning")

ROWS, COLUMNS = np.ogrid[:30, :40]
# Each pixel's temperature tells its row, its column and its frame.
RAMPS = 20 + 0.1 * ROWS + 0.01 * COLUMNS + np.arange(21)[:, None, None]
NAME = "a&lt;b&c" if os.name == "nt" else "a<img src=x onerror=fail()>&$$c$$"


def go_to(user, frame):
    user.model("transport", f"m.children[3].value = {frame}")
    user.sees(f"frame {frame} of", "#clock")


def test_looking_and_measuring(viewing, tmp_path):
    np.save(path := tmp_path / f"{NAME}.npy", RAMPS)
    user = viewing(path, (1920, 1080))
    assert user.text("#name") == path.name
    user.sees("suggests degC")
    user.choose("Unit", "degC")
    user.type("Frame rate", "10 Hz")
    user.sees("10 Hz, over 2 s")

    user.page.locator(".noUi-base").click(position={"x": 1, "y": 4})
    user.sees("0 s · frame 0 of", "#clock")
    user.press("Play")
    user.sees(re.compile("frame 1[0-9] of"), "#clock")
    user.press("Pause")
    go_to(user, 4)
    user.press("▸")
    user.point_at(12, 7)
    user.sees("26.27 °C at row 12, column 7")
    user.press("K")
    user.sees(" K", "#scale-0")
    user.point_at(12, 8)
    user.sees("299.43 K")
    user.tick("Lock the range")
    expect(user.page.get_by_placeholder("lowest")).to_be_enabled()
    scale = user.text("#scale-0")
    go_to(user, 9)
    assert user.text("#scale-0") == scale
    user.choose("Palette", "Grey")
    expect(user.page.locator("#scale-0 i")).to_have_attribute("style", re.compile("#010101"))
    user.tick("Subtract this frame")
    user.sees("Subtract frame 9")
    go_to(user, 12)
    user.point_at(3, 3)
    user.sees(re.compile(r"3\.00+ K at row 3"))
    user.tick("Subtract frame 9")
    user.press("°C")

    whole = user.model("picture", "m.x_range.end - m.x_range.start")
    user.point_at(15, 20)
    user.page.mouse.wheel(0, -300)
    user.page.wait_for_function(f"Bokeh.documents[0].get_model_by_name('picture').x_range.span < {0.9 * whole}")
    user.press("Whole picture")
    assert user.model("picture", "m.x_range.span") == pytest.approx(whole)

    user.press("Measure")
    user.draw("Point", (5, 6))
    user.draw("Box", (10, 10), (14, 20))
    user.draw("Line", (20, 5), (20, 35))
    expect(user.page.locator(".numbers")).to_contain_text("Box 133.3533.1033.60")
    user.drag((12, 15), (16, 15))
    user.sees("(14, 10) to (18, 20)")
    user.drag((18.5, 20.5), (19.5, 22.5))
    user.sees("(14, 10) to (19, 22)")
    user.draw("Ruler", (27, 5), (27, 25))
    user.type("Ruler's length", "10 mm")
    user.sees("A pixel is 0.5 mm ± 3.5 %")
    user.page.wait_for_function("Bokeh.documents[0].get_model_by_name('chart_1').children[0].x_range.end < 16")
    trace = user.model("chart_0", "Array.from(m.children[0].renderers[1].data_source.data.ys[0])")
    assert trace == pytest.approx(RAMPS[:, 5, 6], abs=1e-3)

    name, content = user.download("Traces (CSV)")
    table = pd.read_csv(io.BytesIO(content))
    assert name.endswith("-traces.csv") and table["time (s)"].iloc[-1] == 2
    assert table["Box 1 mean (degC)"].to_numpy() + 273.15 == pytest.approx(273.15 + 21.81 + np.arange(21))
    assert "Line 1 at 15 mm (degC)" in table
    assert np.loadtxt(io.BytesIO(user.download("Picture (CSV)")[1]), delimiter=",") == pytest.approx(
        RAMPS[12], abs=1e-4
    )
    assert Image.open(io.BytesIO(user.download("Picture (PNG)")[1])).width > 800

    # A tilted view, in which the far side of a 20 mm square is 20 pixels long and the near side is 30.
    user.draw("Four marks", (2, 10), (2, 30), (26, 35), (26, 5))
    user.type("From mark 1 to 2", "20 mm")
    user.type("From mark 2 to 3", "20 mm")
    user.sees("corrected for the tilt")
    user.drag((20, 20), (26, 20))
    user.sees("(26, 5) to (26, 35)")
    last = "Bokeh.documents[0].get_model_by_name('chart_1').children[0].renderers[1].data_source.data.xs[0].at(-1)"
    user.page.wait_for_function(f"Math.abs({last} - 20) < 0.1")

    user.page.reload()
    user.sees("(14, 10) to (19, 22)")
    user.viewer.close()
    user.sees("The connection to irthermo is lost")


def test_from_a_cameras_file_to_a_saved_experiment(viewing, folder):
    user = viewing(folder / "paper-simulated.tif")
    user.press("Fit")
    user.choose("Model", "paper")
    user.sees("Found: the centre at row 22.4, column 33.7, and switches at 2.175 and 32.2 s.")
    user.type("Thickness", "100")
    user.sees('Write "100 um"')
    user.type("Thickness", "100 +- 2 um")
    user.press("Run the fit")
    user.sees("are missing", "#status")
    user.choose("Material", "paper")
    expect(user.field("Density")).to_have_attribute("placeholder", re.compile(r"^800 ± \d+ kg/m\^3$"))
    user.type("Power", "4 mW")
    user.type("Pixel size", "0.4 mm")
    user.choose("Air conduction", "yes")
    user.draw("Region", (2, 8), (45, 60))
    user.draw("Exclude", (3, 30), (6, 36))
    user.draw("Time window", (24, 0.2), (24, 50.2), figure="chart_0")
    user.press("Run the fit")
    user.press("Cancel")
    user.press("Run the fit")
    user.sees("Verdict: good")
    assert [user.text(f"#caption-{number}") for number in range(3)] == ["Measurement", "Model", "Residual"]
    for frame in (30, 70):
        go_to(user, frame)
        user.point_at(25, 30 + frame // 30)
        user.sees(f"column {30 + frame // 30}", "#cursor")
        measured, model, residual = map(float, re.findall(r"-?\d+\.\d+", user.text("#cursor")))
        assert measured > 22.5 and abs(measured - model) < 0.25 and abs(residual) < 0.25

    user.page.reload()
    user.press("Back to Fit")
    user.press("Look")
    user.sees("Stored as")
    expect(user.page.get_by_text("nothing is changed")).to_have_count(0)  # the fit does use the region
    user.press("Fit")
    expect(user.field("Thickness")).to_have_value("100 +- 2 um")
    user.type("Power", "4.4 mW")
    user.press("Run the fit")
    expect(user.page.locator(".comparison")).to_contain_text("laser.power4 mW4.4 mW")
    shown = user.text(".answer:has-text('absorptivity') b")
    assert b"Verdict: good" in user.download("Download the report")[1]

    user.press("Fit")
    user.type("Experiment file", "paper.toml")
    original = (folder / "paper.toml").read_bytes()
    user.press("Save")
    user.sees("paper.toml exists")
    user.type("Experiment file", "mine")
    user.press("Save")
    user.sees("Saved as")
    assert (folder / "paper.toml").read_bytes() == original
    saved = tomllib.loads((folder / "mine.toml").read_text("utf-8"))
    assert (saved["recording"]["region"], saved["recording"]["exclude"]) == ([[2, 45], [8, 60]], [[[3, 6], [30, 36]]])
    assert irthermo.load_experiment(folder / "mine.toml")["fit.window.time"] == pytest.approx((0.2, 50.2), abs=0.15)
    estimate = irthermo.fit(folder / "mine.toml").estimates["absorptivity"]
    assert estimate.value == pytest.approx(0.85 / 1.1, abs=0.02) and shown.startswith(f"{estimate.value:.2f}"[:3])


def test_a_value_that_the_data_do_not_determine_is_not_shown_as_a_number(viewing, folder):
    user = viewing(folder / "paper.toml")
    user.press("Fit")
    user.press("Run the fit")
    user.sees("Verdict: good")
    expect(user.page.locator(".facts tr", has_text="rise_time")).to_contain_text("not resolved")


def test_a_table_and_its_result(viewing, folder):
    user = viewing(folder / "flash.toml")
    user.sees("signal", "#legend-0")
    user.type("Duration", "2 s")
    user.press("Run the fit")
    user.sees("far longer than the half-time", "#status")
    user.type("Duration", "1.2 ms")
    user.press("Run the fit")
    user.sees(re.compile(r"3\.9\d+ ± 0\.02"), ".answer")
    user.press("Fit")
    user.press("Save")
    user.press("Replace")
    user.sees("Saved as")
    assert re.search(r'duration = "1.2 ms" +# or a measured shape', (folder / "flash.toml").read_text("utf-8"))

    irthermo.fit(folder / "flash.toml").save(folder / "results")
    viewing(folder / "results").sees("Verdict: good")


def test_lock_in_of_frames_in_a_notebook(viewing):
    times = np.arange(200)[:, None, None] / 20
    waves = 300 + 0.5 * np.cos(2 * np.pi * 1.5 * times - 0.05 * COLUMNS) + 0 * ROWS
    user = viewing(waves + np.random.default_rng(0).normal(0, 1e-3, waves.shape), frame_rate=20)
    user.press("Make lock-in maps")
    user.sees("Amplitude at 1.5")
    user.point_at(5, 10)
    user.sees(re.compile(r"(499\.[6-9]|500\.[0-3])\d* mK at row 5"))
    user.press("Phase")
    user.point_at(6, 20)
    user.sees(re.compile(r"-57\.[23]\d ° at row 6"))
    user.page.set_content(user.viewer._repr_html_())
    expect(user.page.frame_locator("iframe").locator("#caption-0")).to_contain_text("Phase at 1.5")


def test_a_damaged_file(viewing, folder):
    (folder / "cut.tif").write_bytes((folder / "paper-simulated.tif").read_bytes()[:100])
    viewing(folder / "cut.tif").sees("cut.tif: ", "#fault")


def test_the_emissivity_of_a_real_cameras_file(viewing, shared):
    path = shared / "data/cameras/a655sc.seq"
    user = viewing(path)
    user.sees("480 × 640")
    user.type("Emissivity", "0.5")
    user.sees("Unsaved changes")
    user.page.mouse.move(*np.round(user.place(240, 320)))
    user.sees("at row", "#cursor")
    value, row, column = re.match(r"(\S+) °C at row (\d+), column (\d+)", user.text("#cursor")).groups()
    frame = int(user.text("#caption-0").split()[1])
    expected = irthermo.open_recording(path, emissivity=0.5)[frame, int(row), int(column)]
    assert float(value) == pytest.approx(expected - 273.15, abs=0.006)


def test_real_lock_in_maps(viewing, shared):
    user = viewing(shared / "cases/real-fibre-lockin.toml")
    user.sees("Amplitude", "#caption-0")
    user.press("Fit")
    user.press("Run the fit")
    user.sees(re.compile(r"7\.3\d|0\.73\d"), ".answer")
