"""What goes from a result into a paper: units, rounding, tables, figures and the method."""

import html
import re
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image

import irthermo
from irthermo import InputError
from irthermo._core.display import display_unit
from irthermo._report.estimates import latex_text, quoted
from irthermo._report.figures import figure_of, saved

SAMPLES = Path(__file__).parents[2] / "samples"
TRUTH = {"conductivity": 0.2, "convection": 2, "absorptivity": 0.85, "specific_heat": 1340}


@pytest.fixture(scope="module")
def spot():
    starts = {"conductivity": 0.6543, "convection": 17.89, "absorptivity": 0.3456, "laser.radius": "3.21 mm"}
    return irthermo.fit(irthermo.load_experiment(SAMPLES / "paper/paper.toml", starts))


@pytest.fixture(scope="module")
def flash():
    return irthermo.fit(SAMPLES / "flash/flash.toml")


def test_the_first_result_convinces_from_a_wrong_start(spot):
    assert (spot.quality["verdict"], spot.warnings) == ("good", ())
    assert spot.estimates["conductivity"].uncertainty < 0.06 * 0.2
    assert all(abs(spot.estimates[name].value - TRUTH[name]) < spot.estimates[name].uncertainty for name in TRUTH)
    assert {"beam", "power"} <= spot.corrections.keys()


def test_the_report_says_what_was_done_and_lists_no_guess(spot, tmp_path):
    spot.save(tmp_path / "fit")
    irthermo.load_result(tmp_path / "fit").save(tmp_path / "again", figures="svg")
    page = html.unescape(re.sub(r'"data:[^"]*"', "", (tmp_path / "again/report.html").read_text("utf-8")))
    for words in (
        "ρ c d ∂T/∂t",
        "24 rings",
        "2,904 readings",
        "offset of each frame",
        "correction of the beam",
        "coverage factor of 1.96",
    ):
        assert words in page
    assert page.index("moved conductivity by +") < page.index("<h2>") and "mainly for convection" in page
    assert "not resolved" in page and "not resolved" in repr(spot) and "'model'" not in page
    assert "Banerjee" in page and "100 ± 2 µm" in page and " mK" in page
    assert not re.search(r"0\.6543|17\.89|0\.3456|3\.21 mm|\(SI\)", page)
    for name in irthermo.figures(spot):
        width = re.search(r'width="([\d.]+)pt"', (tmp_path / f"again/{name}.svg").read_text("utf-8"))[1]
        assert float(width) * 25.4 / 72 == pytest.approx(85, abs=0.1)


def test_the_points_are_drawn_as_measured_in_the_users_style(spot):
    with mpl.rc_context({"lines.linewidth": 3.3, "axes.prop_cycle": mpl.cycler(color=["#123456", "#654321"])}):
        axes = Figure().subplots()
        assert irthermo.figures(spot)["history"](axes) is axes
        points, line = axes.lines[:2]
        assert (line.get_linewidth(), mpl.colors.to_hex(line.get_color())) == (3.3, "#123456")
    assert points.get_ydata() == pytest.approx(spot.data["measured"][:, 0].to_numpy() - 273.15)
    assert axes.get_ylabel() == "temperature (°C)"


def test_every_kind_of_result_has_figures():
    fiber = SAMPLES / "fiber/fiber.toml"
    waves = 300 + np.sin(np.arange(60.0))[:, None, None] + np.random.default_rng(0).normal(0, 0.01, (60, 6, 6))
    results = {
        "temperature": irthermo.simulate(fiber),
        "trend-final_temperature": irthermo.sweep(fiber, {"speed": [30, 40]}),
        "information-diffusivity": irthermo.design(SAMPLES / "flash/flash.toml"),
        "convection_factor": irthermo.batch(fiber, [SAMPLES / "fiber/fiber-simulated.csv"]),
        "phase": irthermo.lock_in(waves, frame_rate=10),
    }
    for name, result in results.items():
        drawings = irthermo.figures(result)
        assert name in drawings
        assert all(draw(Figure().subplots()).has_data() for draw in drawings.values())
    with pytest.raises(InputError, match="no result"):
        irthermo.figures(3)


def test_a_line_to_quote_and_the_tables(flash, spot, command):
    value = flash.estimates["diffusivity"]
    text = f"{1e6 * value.value:.3f} ± {1e6 * value.uncertainty:.3f}"
    assert flash.quote("diffusivity") == f"diffusivity = {text} mm²/s (standard uncertainty, coverage factor 1)."
    assert flash.to_dataframe().loc["diffusivity", ["value", "quoted"]].tolist() == [value.value, f"{text} mm²/s"]
    assert f"diffusivity & {text}".replace("±", r"$\pm$") in flash.to_latex() and flash.to_latex().isascii()
    assert "Parker diffusivity (uncorrected) is for comparison only" in flash.to_latex()
    assert "for comparison only" in flash.quote("diffusivity_parker") and "for comparison only" in repr(flash)
    both = irthermo.compare({r"5% \input{x}": flash, "paper": spot})
    assert r"5\% \textbackslash{}input\{x\} & paper" in both.to_latex()
    assert both.to_dataframe().loc["paper", "conductivity"] == spot.estimates["conductivity"].value

    flash.save("=a")
    assert text in command("compare", "=a", "=a", "--out", "both.csv").out
    assert Path("both.csv").read_text().splitlines()[1].startswith("'=a,good,")


@pytest.mark.parametrize(
    ("name", "unit", "value", "uncertainty", "text"),
    [
        ("diffusivity", "m^2/s", 1.8834e-7, 2.06e-9, "0.1883 ± 0.0021 mm²/s"),
        ("initial_temperature", "K", 1500.0, 4.04, "1226.8 ± 4.0 °C"),
        ("peak_rise", "K", 188.0, 4.04, "188.0 ± 4.0 K"),
        ("orientation", "rad", np.pi / 6, 0.01, "30.00 ± 0.57 °"),
        ("thickness", "m", 1.003e-4, 2e-6, "100.3 ± 2.0 µm"),
    ],
)
def test_peoples_units(name, unit, value, uncertainty, text):
    item = {"value": value, "unit": unit, "stderr": 0, "uncertainty": uncertainty, "interval95": (0, 0), "budget": {}}
    assert quoted(name, item) == text


def test_a_rise_is_never_shown_in_celsius():
    assert [display_unit("K", values, "signal").name for values in ([0, 200], [280, 300])] == ["K", "°C"]


def test_latex():
    assert latex_text("[a_b] & $c^2$ (-1 × 10⁻⁷)\n") == (
        r"{[}a\_b] \& \$c\textasciicircum{}2\$ ($-$1 $\times$ 10$^{-7}$) "
    )


def test_saved_figures_have_the_resolution_that_the_user_set(flash, tmp_path):
    with mpl.rc_context({"savefig.dpi": 50}):
        flash.save(tmp_path / "fit")
    with Image.open(tmp_path / "fit/residuals.png") as picture:
        assert picture.info["dpi"] == pytest.approx((50, 50), abs=0.1)


@pytest.mark.parametrize("size", [1, 1e-8])
def test_a_saved_figure_is_whole_and_its_title_clears_the_factor_of_an_axis(tmp_path, size):
    def drawing(axes):
        axes.figure.colorbar(axes.pcolormesh([0, 1], [0, size], np.eye(2)), ax=axes, label="rise (K)")
        axes.set(xlabel="time (s)", ylabel="radius (m)", title="A title")

    with mpl.rc_context({"figure.autolayout": True}):  # a user's own setting
        saved(figure := figure_of(drawing), tmp_path / "figure.png")
    (title,) = (text for text in figure.findobj(Text) if text.get_text() == "A title")
    factor = figure.axes[0].yaxis.offsetText
    assert bool(factor.get_text()) == (size < 1)
    assert size == 1 or title.get_window_extent().y0 >= factor.get_window_extent().y1 - 1
    with Image.open(tmp_path / "figure.png") as picture:
        pixels = np.asarray(picture.convert("L"))
    assert min(pixels[[0, -1]].min(), pixels[:, [0, -1]].min()) == 255
