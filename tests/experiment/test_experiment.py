import copy
import pickle

import pytest

import irthermo
from irthermo import InputError
from irthermo._config.overrides import parse_settings


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"sample.thickness": 100}, 'sample.thickness = 100: .*forgotten unit. Write "100 um"'),
        ({"sample.thickness": 0.1}, '"0.1 mm"'),
        ({"sample.thickness": "100 m"}, "at most 10 m"),
        ({"surroundings.temperature": 22}, '"22 degC"'),
        ({"surroundings.temperature": "22 K"}, '"22 degC"'),
        ({"sample.absorptivity": 85}, '"85 %"'),
        ({"sample.density": 0.8}, r'"0.8 g/cm\^3"'),
        ({"sample.specific_heat": 1.34}, "1.34 kJ"),
        ({"laser.radius": 3}, '"3 mm"'),
        ({"sample.conductivty": 1}, "Did you mean sample.conductivity"),
        ({"sample.Thickness": 1}, "Did you mean sample.thickness"),
        ({"sample.convection": 1}, "Did you mean surroundings.convection"),
        ({"lazer.power": 1}, "Did you mean laser"),
        ({"radius": 1e-3}, "sample.radius or laser.radius"),
        ({"model": "papr"}, "Did you mean paper"),
        ({"model": None}, "model is missing"),
        ({"format": 2, "sample.newer": 1}, "reads format 1"),
        ({"sample.conductivity": -1}, "above 0"),
        ({"sample.conductivity": True}, "not a number"),
        ({"sample.conductivity": float("nan")}, "not a finite number"),
        ({"laser.power": "1 mm"}, "wrong kind of unit"),
        ({"laser.profile": "square"}, "gaussian, tophat"),
        ({"laser.on": [1, 31]}, r"\[\[on, off\]"),
        ({"laser.on": [[31, 1]]}, "first value is above"),
        ({"laser.on": [[1, 31], [20, 40]]}, "not overlap"),
        ({"laser.on.3.1": 4}, "has no item 3"),
        ({"laser.period": 10}, "laser.on and laser.period"),
        ({"laser.cycles": 3}, "no effect without laser.period"),
        ({"sample.edge": "clamped"}, "no effect without sample.radius"),
        ({"sample.grammage": "80 gsm"}, "sample.density and sample.grammage"),
        ({"sample.diffusivity": 1e-6}, "cannot be mixed"),
        ({"surroundings.vacuum": True}, "no convection"),
        ({"probe": [{"name": "a", "radius": 0}, {"name": "A", "radius": 0}]}, "already the name"),
        ({"probe": [{"name": "a", "radius": "9 mm"}], "sample.radius": "5 mm"}, "beyond sample.radius"),
        ({"probe": [{"name": "a"}]}, "probe.0.radius is missing"),
        ({"laser.power": None}, "laser.power is missing"),
        ({"simulation.duration": 1e9, "simulation.step": 1e-6}, "the limit is"),
        (
            {"laser.on": None, "laser.period": "1 ms", "laser.power_history": [[0, 1], [60, 0.9]]},
            "use laser.duty_cycle",
        ),
    ],
)
def test_refusals_name_the_key_and_the_remedy(published, overrides, message):
    with pytest.raises(InputError, match=message):
        irthermo.simulate(irthermo.load_experiment(published, overrides))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("thickness = 0.1 mm", "in quotes"),
        ("conductivity = 0,2", "decimal point"),
        ("thickness = “0.1 mm”", "straight quotes"),
        (r'path = "C:\data\run.tif"', "single quotes"),
        ("[sample]", "only once"),
    ],
)
def test_slips_in_toml_name_the_line(tmp_path, line, remedy):
    (tmp_path / "run.toml").write_text(f'model = "paper"\n[sample]\n{line}\n', encoding="utf-8")
    with pytest.raises(InputError, match=f"run.toml.*line 3.*{remedy}"):
        irthermo.load_experiment(tmp_path / "run.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    text = 'model = "paper"\r\n[sample]\r\nthickness = "100 ± 2 µm"\r\n[surroundings]\r\ntemperature = "22 °C"\r\n'
    (tmp_path / "run.toml").write_bytes(text.encode(encoding))
    config = irthermo.load_experiment(tmp_path / "run.toml").config
    assert (config.sample.thickness, config.sample.thickness.uncertainty) == (1e-4, 2e-6)
    assert config.surroundings.temperature == 295.15


def test_paths_start_at_the_file_unless_they_are_typed(tmp_path, monkeypatch):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs" / "run.toml").write_text("model = 'paper'\nrecording.path = 'data\\a.tif'")
    monkeypatch.chdir(tmp_path)
    assert irthermo.load_experiment("runs/run.toml").config.recording.path == tmp_path / "runs" / "data" / "a.tif"
    typed = irthermo.load_experiment("runs/run.toml", {"recording.path": "b.tif"})
    assert typed.config.recording.path == tmp_path / "b.tif"


def test_set_takes_toml_or_plain_text(published):
    before = copy.deepcopy(published)
    typed = [
        "laser.power=2mW",
        "emissivity = 0.5",
        "laser.on.0.1=20",
        "fit.estimate=[convection, laser.radius]",
    ]
    config = irthermo.load_experiment(published, parse_settings(typed)).config
    assert (config.laser.power, config.sample.emissivity, config.laser.on) == (2e-3, 0.5, ((1, 20),))
    assert config.fit.estimate == ("convection", "laser.radius")
    assert published == before


def test_an_experiment_travels_to_another_process_with_its_uncertainties(published):
    copied = pickle.loads(pickle.dumps(irthermo.load_experiment(published, {"laser.power": "2 mW ± 5 %"})))
    assert copied.config.laser.power.uncertainty == pytest.approx(1e-4)
