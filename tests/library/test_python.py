"""Python does all that the command does, and gives results that programs can use."""

import ast
import inspect
import os
import pickle
import re
import sys
from contextlib import contextmanager
from pathlib import Path

import lmfit
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import irthermo
from irthermo import InputError
from irthermo._cli.options import commands
from irthermo._core.cache import MEASUREMENTS
from tests import lumped, specimens

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "samples"
PAPER = SAMPLES / "paper" / "paper.toml"
OPENED = []
sys.addaudithook(lambda event, arguments: OPENED and event == "open" and OPENED.append(str(arguments[0])))


@contextmanager
def files_opened():
    OPENED.append("")
    opened = []
    try:
        yield opened
    finally:
        opened += OPENED
        OPENED.clear()


@pytest.fixture(scope="module")
def result():
    return irthermo.fit(PAPER)


def test_each_command_has_a_function():
    assert set(commands.commands) <= {name.removeprefix("property_").replace("_", "") for name in irthermo.__all__}


def test_a_typo_fails_mypy_and_results_have_their_types(tmp_path):
    api = pytest.importorskip("mypy.api", reason="mypy is in the extra dev")
    (tmp_path / "user.py").write_text("import irthermo\nirthermo.fitt\nirthermo.physics.spot_rize\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(ROOT)
        out = api.run(
            [
                "--follow-imports=skip",
                "--cache-dir",
                os.devnull,
                str(tmp_path / "user.py"),
                "irthermo/__init__.pyi",
                "irthermo/physics/__init__.pyi",
            ]
        )[0]
    assert re.findall(r'user.py:\d+: error: Module has no attribute "(\w+)"', out) == ["fitt", "spot_rize"]


def test_every_type_that_a_function_returns_is_exported():
    for name in irthermo.__all__:
        if inspect.isfunction(function := getattr(irthermo, name)):
            kinds = re.findall(r"irthermo[\w.]*\.(\w+)", str(function.__annotations__["return"]))
            assert set(kinds) <= set(irthermo.__all__)


def test_results_and_experiments_pickle(result):
    plate = lumped.experiment({"fit.method": "mcmc", "recording.path": "elsewhere.csv"})
    sampled = irthermo.fit(plate, lumped.table(0))
    others = [
        irthermo.design(plate),
        irthermo.sweep(plate, {"convection": [10, 20]}),
        irthermo.calibrate("example-blackbody"),
    ]
    for item in (result, sampled, plate, *others):
        assert repr(pickle.loads(pickle.dumps(item))) == repr(item)
    again = pickle.loads(pickle.dumps(result))
    assert again.experiment["thickness"].uncertainty == result.experiment["thickness"].uncertainty > 0
    assert sampled.lmfit.flatchain["convection"].median() == pytest.approx(20, rel=0.01)


def test_lmfit_reports_the_estimates_by_name_in_si(result):
    report = lmfit.fit_report(result.lmfit)
    assert "change_" not in report
    assert result.lmfit.var_names[:4] == list(result.estimates)
    assert result.lmfit.nfev > len(result.lmfit.var_names)
    for name, estimate in result.estimates.items():
        assert result.lmfit.params[name].value == pytest.approx(estimate.value)
    correlation = result.lmfit.params["convection"].correl["conductivity"]
    assert correlation == pytest.approx(result.correlations["convection"]["conductivity"], abs=1e-4)


def test_the_estimates_as_a_dataframe(result):
    row, estimate = result.to_dataframe().loc["conductivity"], result.estimates["conductivity"]
    assert (row["value"], row["unit"], row["interval95_low"]) == (estimate.value, "W/(m K)", estimate.interval95[0])


def test_a_loaded_experiment_takes_overrides_and_stays_as_it_was(tmp_path):
    first = irthermo.load_experiment(PAPER)
    second = irthermo.load_experiment(first, {"power": "2 mW"}).with_overrides({"sample.thickness": "80 um"})
    assert (second["laser.power"], second["thickness"], second["sample.radius"]) == (2e-3, 80e-6, None)
    assert first.to_dict() == irthermo.load_experiment(PAPER).to_dict()
    second.save(tmp_path / "second.toml")
    saved = irthermo.load_experiment(tmp_path / "second.toml")
    assert (saved["power"], saved["recording.path"].resolve()) == (2e-3, first["recording.path"])
    for call, message in [
        (lambda: first["sample.thikness"], "Did you mean sample.thickness"),
        (lambda: first.with_overrides({"model": "sheet"}), "cannot change its model"),
        (lambda: first.save(PAPER), "never replaced"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_the_fitted_experiment_simulates_the_fitted_curve(tmp_path):
    curve = {
        "conductivity": [[280, 400], [400, 380]],
        "simulation.duration": None,
        "convection": 3,
        "absorptivity": 0.2,
    }
    result = irthermo.fit(lumped.experiment(curve), lumped.table(0))
    result.save(tmp_path)
    for each in (result, irthermo.load_result(tmp_path)):
        assert_allclose(irthermo.simulate(each.experiment)["mean"], 293.15 + lumped.rise(), atol=lumped.NOISE / 2)


@pytest.mark.parametrize("model", ["paper", "sheet", "film", "fiber", "rod", "flash"])
@pytest.mark.filterwarnings("ignore::irthermo.DataWarning")
def test_a_second_fit_opens_no_data_and_its_experiment_simulates(model):
    experiment = irthermo.load_experiment(SAMPLES / model / f"{model}.toml")
    data = str(experiment["recording.path"])
    MEASUREMENTS.clear()
    with files_opened() as first:
        result = irthermo.fit(experiment)
    with files_opened() as second:
        again = irthermo.fit(experiment.with_overrides({"fit.seed": 1}))
    assert (data in first, data in second) == (True, False)
    assert again.estimates == result.estimates
    assert irthermo.simulate(result.experiment).data_vars


def test_a_file_that_is_rewritten_at_once_is_read_again(tmp_path):
    for convection in (15, 25):
        path = lumped.write_table(tmp_path / "run.csv", convection=convection)
        assert irthermo.fit(lumped.experiment(), path).estimates["convection"].value == pytest.approx(
            convection, rel=0.01
        )


def test_other_settings_reduce_the_frames_again(result):
    changed = irthermo.load_experiment(PAPER, {"recording.pixel_size": 2 * result.experiment["recording.pixel_size"]})
    assert irthermo.profiles(changed)["radius"][1] == 2 * irthermo.profiles(PAPER)["radius"][1]


def test_a_data_array_is_fitted_like_its_file(result):
    with irthermo.open_recording(SAMPLES / "paper" / "paper-simulated.tif", **recording_keys()) as recording:
        frames = recording.to_xarray()
    as_saved = (frames - 273.15).assign_attrs(units="°C").transpose("column", "row", "time")
    as_saved["time"] = ("time", 1e3 * frames["time"].values, {"units": "ms"})
    estimate = irthermo.fit(PAPER, as_saved).estimates["conductivity"]
    assert estimate.value == pytest.approx(result.estimates["conductivity"].value, abs=0.1 * estimate.stderr)
    series = xr.DataArray(lumped.table(0)["mean"], {"time": lumped.TIMES}, name="mean")
    assert irthermo.fit(lumped.experiment(), series).estimates["convection"].value == pytest.approx(20, rel=0.01)
    with pytest.raises(InputError, match="units are W/m"):
        irthermo.fit(PAPER, frames.assign_attrs(units="W/m^2"))


def recording_keys():
    stated = irthermo.load_experiment(PAPER).to_dict()["recording"]
    return {name: stated[name] for name in ("unit", "frame_rate") if name in stated}


def test_a_recording_gives_its_counts_and_settings_until_it_is_closed(tmp_path):
    counts = np.arange(14000, 14000 + 5 * 4 * 6, dtype=np.uint16).reshape(5, 4, 6)
    np.save(tmp_path / "a.npy", counts)
    camera = specimens.write_camera(tmp_path / "camera.toml")
    with irthermo.open_recording(tmp_path / "a.npy", calibration=camera, emissivity=0.9, frame_rate=10) as recording:
        assert np.array_equal(recording.counts[1:4, ::2], counts[1:4, ::2])
        assert recording.counts[0].dtype == np.uint16
        assert recording.metadata.items() >= {"file_format": "npy", "emissivity": 0.9, "frame_rate": 10}.items()
        frames = recording.to_xarray()
        assert np.array_equal(frames.sel(time=0.2), recording[2])
        assert irthermo.convert(recording, tmp_path / "a.nc") == ()
    for read in (lambda: recording[0], lambda: recording.counts[0]):
        with pytest.raises(InputError, match="is closed"):
            read()
    facts = irthermo.info(tmp_path / "a.nc", plot=tmp_path / "a.png")
    assert (facts.shape, facts.kind, facts.range) == ((5, 4, 6), "kelvin", (frames.min(), frames.max()))
    with pytest.raises(InputError, match="no counts"):
        _ = irthermo.open_recording(tmp_path / "a.nc").counts


def test_a_calibration_from_columns_makes_a_camera_file(tmp_path):
    kelvin = np.array([280.0, 295, 310, 325, 340])
    counts = 1.4e6 / np.expm1(1430 / kelvin) + 3000
    calibration = irthermo.calibrate(pd.DataFrame({"temperature (degC)": kelvin - 273.15, "counts": counts}))
    assert_allclose(calibration.temperature(counts), kelvin, atol=1e-4)
    np.save(tmp_path / "a.npy", np.full((4, 4), counts[2]))
    camera, figure = calibration.save(tmp_path / "camera.toml")
    assert figure.is_file()
    assert_allclose(irthermo.open_recording(tmp_path / "a.npy", calibration=camera)[0], 310, atol=1e-3)


def test_a_sweep_takes_arrays_and_gives_labelled_results():
    swept = irthermo.sweep(lumped.experiment(), {"convection": np.array([10.0, 20]), "absorptivity": ["40 %", 0.8]})
    final = swept.to_xarray()["mean"].sel(convection=10, absorptivity=0.4, time=400)
    assert final == pytest.approx(293.15 + lumped.rise(10, 0.4)[-1], abs=0.01)
    assert swept.to_dataframe()["status"].tolist() == ["ok"] * 4
    with pytest.raises(InputError, match="list of values"):
        irthermo.sweep(lumped.experiment(), {"convection": "10"})


def test_init_and_runs_from_python(tmp_path):
    experiment, data = irthermo.init("fiber", tmp_path / "new", {"speed": "31 m/s"})
    assert (irthermo.load_experiment(experiment)["speed"], data.suffix) == (31, ".csv")
    for seed in (1, 2):
        lumped.write_table(tmp_path / f"{seed}.csv", seed)
    (tmp_path / "runs.csv").write_text("recording.path,Incident flux,Sample thickness\n1.csv,a,1\n2.csv,b,1\n")
    with pytest.warns(irthermo.DataWarning, match="only a label"):
        result = irthermo.fit(lumped.experiment(), runs=tmp_path / "runs.csv")
    assert (len(result.runs), result.warnings[0].key) == (2, "sample.thickness")


def test_every_unlikely_setting_names_its_key(command):
    places = [
        path.name for path in (ROOT / "irthermo").rglob("*.py") if '"unlikely-setting"' in path.read_text("utf-8")
    ]
    assert places == ["errors.py"]
    done = command(
        "simulate", SAMPLES / "sheet" / "sheet.toml", "--set", "surroundings.correlation=flat_plate", "--json"
    )
    assert [(item["code"], item["key"]) for item in done.json["warnings"]] == [
        ("unlikely-setting", "surroundings.correlation")
    ]


def test_a_furnace_table_in_celsius_with_no_unit_is_questioned():
    celsius = np.array([200.0, 250, 300, 350, 400])
    with pytest.warns(irthermo.DataWarning, match="camera at 29 um"):
        irthermo.calibrate({"temperature": celsius, "counts": 1.4e6 / np.expm1(1430 / (celsius + 273.15))})


def test_a_dataframe_may_have_its_axis_as_its_index():
    table = pd.DataFrame(lumped.table(0)).set_index("time")
    assert irthermo.fit(lumped.experiment(), table).estimates["convection"].value == pytest.approx(20, rel=0.01)


def test_no_field_hides_a_name_that_an_annotation_of_its_class_uses():
    """Python 3.14 evaluates annotations after the body of the class, and would find the field in place of that name."""
    modules = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "irthermo").rglob("*.py")]
    for definition in (node for module in modules for node in module.body if isinstance(node, ast.ClassDef)):
        fields = [node for node in definition.body if isinstance(node, ast.AnnAssign)]
        used = {node.id for field in fields for node in ast.walk(field.annotation) if isinstance(node, ast.Name)}
        assert not used & {field.target.id for field in fields if field.value}, definition.name
