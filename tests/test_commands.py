import hashlib
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray as xr
from numpy.testing import assert_allclose

import irthermo
from irthermo._core import progress
from irthermo.modeling._registry import model_names
from tests import specimens

RECORDING = "paper-simulated.tif"


def files():
    return {str(path): path.is_dir() or path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def sample(command):
    assert command("init", "paper").status == 0


@pytest.mark.parametrize("model", model_names())
def test_every_model_has_a_sample_that_simulates_and_fits_and_writes_nothing_unasked(command, model):
    command("init", model, "work")
    before = files()
    simulated, fitted = (command(verb, f"work/{model}.toml", "--json") for verb in ("simulate", "fit"))
    assert (simulated.status, fitted.status) == (0, 0)
    # The film's diffusivity is a placeholder, and every result must say so.
    assert {warning["code"] for done in (simulated, fitted) for warning in done.json["warnings"]} <= {"placeholder"}
    assert (fitted.json["format"], fitted.json["model"], fitted.json["converged"]) == (1, model, True)
    assert files() == before


def test_fit_recovers_the_sample_and_saves_a_result_that_loads(command, sample):
    done = command("fit", "paper.toml", "--out", "results", "--json")
    for name, truth in specimens.PAPER_IN_AIR.truth.items():
        estimate = done.json["estimates"][name]
        assert abs(estimate["value"] - truth) < 3.5 * estimate["stderr"]
    digest = hashlib.sha256(Path(RECORDING).read_bytes()).hexdigest()
    assert done.json["provenance"]["inputs"][1]["sha256"] == digest
    written = "beam.png budget.csv budget.png comparison.csv data.nc estimates.csv history.png power.png profiles.png"
    written += " report.html residuals.png result.json"
    assert sorted(path.name for path in Path("results").iterdir()) == written.split()
    assert json.loads(Path("results/result.json").read_text()) == done.json

    loaded = irthermo.load_result("results")
    assert len(loaded.plot().axes) == 4  # with the colour bar
    loaded.save("again")
    for name in ("result.json", "comparison.csv"):
        assert Path("again", name).read_text() == Path("results", name).read_text()
    assert "conductivity" in loaded._repr_html_()


def test_a_simulated_table_is_fitted_back_and_names_stay_text(command, sample):
    named = ("--set", "probe.1.name=_a$\\b{<i>", "--set", "fit.estimate=convection,conductivity,absorptivity")
    simulated = command(
        "simulate", "paper.toml", "--set", "conductivity=0.3 W/mK", *named, "--out", "simulated", "--json"
    )
    assert list(simulated.json["series"]) == ["time", "center", "_a$\\b{<i>"]
    assert simulated.json["series"]["time"][:4] == [0, 0.1, 0.2, 0.3]
    assert xr.load_dataset("simulated/data.nc")["temperature_field"].dims == ("time", "radius")
    fitted = command("fit", "paper.toml", *named, "--data", "simulated/series.csv", "--out", "fitted", "--json")
    assert fitted.json["estimates"]["conductivity"]["value"] == pytest.approx(0.3, rel=1e-4)
    assert irthermo.load_result("fitted").data["series"].values.tolist() == ["center", "_a$\\b{<i>"]


def test_init_never_overwrites(command, sample):
    Path(RECORDING).unlink()
    before = files()
    assert command("init", "paper").status == 2
    assert files() == before


def test_init_sets_keys_and_keeps_the_comments(command):
    assert command("init", "paper", "work", "--set", "power=2 mW", "--set", "recording.path=mine.tif").status == 0
    config = irthermo.load_experiment("work/paper.toml").config
    assert (config.laser.power, config.recording.path.resolve()) == (2e-3, Path("mine.tif").resolve())
    assert "# A bare number is SI" in Path("work/paper.toml").read_text("utf-8")


def test_info(command, sample):
    facts = command("info", RECORDING, "--json", "--plot", "look.png").json
    expected = {
        "format": 1,
        "file_format": "tiff",
        "shape": [121, 48, 64],
        "frame_rate": 2,
        "kind": "kelvin",
        "warnings": [],
    }
    assert facts.items() >= expected.items()
    assert Path("look.png").read_bytes().startswith(b"\x89PNG")
    assert "Simulated" in command("info", RECORDING).out
    np.save("bare.npy", np.full((2, 4, 4), np.nan))
    assert (
        command("info", "bare.npy", "--json").json.items()
        >= {"kind": None, "frame_rate": None, "range": [None, None]}.items()
    )


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("k.TIF", tifffile.imread),
        ("k.npy", np.load),
        ("k.nc", lambda path: xr.load_dataset(path)["temperature"].values),
    ],
)
def test_convert_writes_float32_kelvin(command, name, load):
    kelvin = np.linspace(290, 320, 3 * 8 * 9).reshape(3, 8, 9)
    np.save("counts.npy", specimens.counts(kelvin, 0.9, 295))
    camera = specimens.write_camera(Path("camera.toml"))
    settings = [
        f"--set=recording.{text}" for text in (f"calibration={camera}", "emissivity=0.9", "reflected_temperature=295")
    ]
    assert command("convert", "counts.npy", "--out", name, *settings).status == 0
    assert load(name).dtype == np.float32
    assert_allclose(load(name), kelvin, atol=0.004)


def test_convert_keeps_unit_and_times_in_a_tiff_and_says_when_it_writes_counts(command):
    np.save("counts.npy", np.full((5, 8, 9), 7000, np.uint16))
    done = command(
        "convert",
        "counts.npy",
        "--out",
        "c.tif",
        "--set",
        "recording.unit=counts",
        "--set",
        "recording.frame_rate=8",
    )
    assert "counts, not temperatures" in done.out
    assert (
        command("info", "c.tif", "--json").json.items()
        >= {"kind": "counts", "frame_rate": 8, "range": [7000, 7000]}.items()
    )


def test_profiles(command, sample):
    found = command("profiles", "paper.toml", "--out", "p.nc", "--json").json["found"]
    assert_allclose(found["recording.center"], [22.4, 33.7], atol=0.05)
    assert_allclose(found["laser.on"], [[2.2, 32.2]], atol=0.125)  # a quarter of a frame
    command("profiles", "paper.toml", "--out", "p.csv")
    profiles = xr.load_dataset("p.nc")
    assert_allclose(np.loadtxt("p.csv", delimiter=",", skiprows=1)[:, 2], profiles["temperature"].values.ravel())
    assert irthermo.fit("paper.toml", profiles).estimates["conductivity"].value == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ("fit paper.toml --out new --set laser.powr=1", 2, "paper.toml: laser.powr"),
        ("fit paper.toml --out new --set laser.power", 2, "KEY=VALUE"),
        ("fit paper.toml --out new --data missing.tif", 2, "missing.tif: no such file"),
        ("fit paper.toml --out new --data paper.toml", 2, "no header row"),
        ("fit paper.toml --out new --sweep conductivity=1,2", 2, "only change a starting guess"),
        (f"batch paper.toml {RECORDING} --out new --set fit.estimate=conductivty", 2, "Did you mean"),
        (f"fit {RECORDING} --out new", 2, "an experiment file"),
        ("fit paper.toml --out paper.toml", 2, "cannot write"),
        ("fit paper.toml --outt new", 2, "--out"),
        (
            "fit paper.toml --out new --data cold.npy --set recording.unit=K --set recording.frame_rate=2",
            3,
            "no heated spot",
        ),
        ("simulate missing.toml --out new", 2, "missing.toml"),
        ("profiles paper.toml --out p.txt", 2, ".csv or .nc"),
        (f"convert {RECORDING} --out {RECORDING}", 2, "is an input"),
        (f"convert {RECORDING} --out new/a.png", 2, ".tif, .npy or .nc"),
        ("convert cold.npy --out new/a.tif", 2, "recording.unit"),
        (f"info {RECORDING} --set unit=K", 2, "recording.unit"),
        ("init papier new", 2, "Did you mean paper"),
    ],
)
def test_a_failure_is_one_message_and_changes_no_file(command, sample, arguments, status, text):
    np.save("cold.npy", np.random.default_rng(0).normal(295, 0.025, (40, 30, 30)))
    before = files()
    done = command(*arguments.split(), "--json")
    assert (done.status, done.json["error"]["code"]) == (status, "no-heating" if status == 3 else "bad-input")
    assert text in done.json["error"]["message"]
    assert done.err.count("Error") == 1
    assert files() == before


def test_long_work_shows_progress_beside_clean_json(command, sample, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET", 0.01)
    done = command("fit", "paper.toml", "--json")
    assert done.json["converged"]
    assert 1 <= len(done.err.splitlines()) < 15  # a log gets ever rarer lines, and no bar
    assert "\r" not in done.err


def python(*arguments, **environment):
    return subprocess.run([sys.executable, *arguments], capture_output=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("arguments", ["--help", f"info {RECORDING}", "simulate paper.toml"])
def test_light_commands_do_not_import_lmfit(sample, arguments):
    done = python("-X", "importtime", "-m", "irthermo", *arguments.split())
    assert done.returncode == 0
    assert b"click" in done.stderr
    assert b"lmfit" not in done.stderr


def test_a_console_that_is_not_utf_8(sample):
    done = python("-m", "irthermo", "simulate", "paper.toml", "--set", "probe.0.name=中心", PYTHONIOENCODING="cp437")
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_real_experiment_runs_as_it_stands(command, shared):
    done = command("fit", shared / "cases" / "real-tamu.toml", "--out", "results")
    assert done.status == 0
    assert "loss_rate" in done.out
    assert "Warning [poor-fit]" in done.err
    # Anisotropy is not advised where it cannot be fitted.
    assert "cannot be fitted together with sample.diffusivity or sample.radius" in done.err
    assert "conductivity_across" not in done.err
    assert "The data cannot settle whether the beam and the power need corrections (fit.rig)" in done.out
    # The interval holds every independent fit.
    result = irthermo.load_result("results")
    low, high = result.estimates["diffusivity"].interval95
    assert low < 2.3e-6 < 3.7e-6 < high < 8 * low
    assert 1.9e-6 < result.estimates["diffusivity"].value < 4.5e-6
    assert result.estimates["loss_rate"].value == pytest.approx(0.041, rel=0.1)
    assert np.hypot(*np.subtract(result.found["recording.center"], (6.71, 7.19))) < 0.4
    assert len(result.found["laser.on"]) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on the size of a file")
def test_a_full_disk_is_a_message_and_leaves_the_earlier_result_whole(command, sample):
    command("simulate", "paper.toml", "--out", "out", "--set", "simulation.step=10")
    before = files()
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, 400_000))"
    done = python("-c", f"{limit}; from irthermo._cli import main; main()", "simulate", "paper.toml", "--out", "out")
    (message,) = (line for line in done.stderr.splitlines() if not line.startswith(b"Working"))
    assert (done.returncode, b"cannot write" in message) == (2, True)
    assert files() == before


@pytest.mark.parametrize("setting", ["region=[[0,2],[0,2]]", "reflected_temperature=350"])
def test_keys_that_do_not_change_whole_frames_are_named(command, setting):
    np.save("a.npy", np.random.default_rng(0).normal(295, 0.1, (3, 6, 6)))
    for words in (("info", "a.npy"), ("convert", "a.npy", "--out", "b.npy")):
        done = command(*words, "--set", "recording.unit=K", "--set", f"recording.{setting}")
        assert f"nothing is changed by recording.{setting.partition('=')[0]}" in done.err
