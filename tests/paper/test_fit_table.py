import warnings

import numpy as np
import pytest

import irthermo
from irthermo import DataWarning, FitError, InputError
from tests.specimens import Specimen, temperatures

TIMES = np.arange(301) / 5
SPECIMEN = Specimen(power=5e-3, on=((1, 31),))
PROBES = {"center": 0, "near": 2e-3, "far": 4e-3}


@pytest.fixture
def experiment():
    document = SPECIMEN.experiment()
    document["laser"] |= {"radius": "2.7 mm", "on": [[1, 31]]}
    return document | {"probe": [{"name": name, "radius": radius} for name, radius in PROBES.items()]}


@pytest.fixture
def table():
    """Thermocouples with their own offsets and noise."""
    noise = np.random.default_rng(0).normal([0.3, -0.2, 0], [0.01, 0.003, 0.003], (len(TIMES), 3))
    return {"time": TIMES} | dict(
        zip(PROBES, (temperatures(SPECIMEN, TIMES, list(PROBES.values())) + noise).T, strict=True)
    )


def values(result):
    return {name: estimate.value for name, estimate in result.estimates.items()}


def test_probes_give_all_three_and_the_beam_each_weighted_by_its_noise(experiment, table):
    result = irthermo.fit(experiment, table)
    assert values(result) == pytest.approx(SPECIMEN.truth, rel=0.01)
    assert result.found["laser.radius"] == pytest.approx(3e-3, rel=0.003)
    assert result.data["noise"][0].values == pytest.approx([0.01, 0.003, 0.003], rel=0.15)


def test_a_logger_file_with_its_own_names_units_gaps_and_a_dead_channel(tmp_path, experiment, table):
    rows = [
        f"{t / 60:.6f};{a - 273.15:.3f};{b - 273.15:.3f};{c - 273.15:.3f};OL;7"
        for t, a, b, c in zip(*table.values(), strict=True)
    ]
    rows[40] = rows[40].split(";")[0] + ";;;;;"
    text = "\n".join(["Logger 3", "Zeit;T1;T2;T3;T4;Volt", "min;°C;°C;°C;°C;V", *rows]).replace(".", ",")
    (tmp_path / "log.txt").write_text(text, "cp1252")
    experiment["recording"] = {"columns": {"Zeit": "time", "t1": "center", "T2": "near", "T3": "far", "T4": "far"}}
    with pytest.warns(DataWarning, match="too little of T4.*missing-values"):
        assert values(irthermo.fit(experiment, tmp_path / "log.txt")) == pytest.approx(SPECIMEN.truth, rel=0.01)


def test_one_probe_holds_the_beam_radius_and_says_so(experiment, table):
    experiment["laser"]["radius"] = 3e-3
    experiment["fit"] = {"estimate": ["convection", "absorptivity"]}
    experiment["sample"]["conductivity"] = 0.2
    result = irthermo.fit(experiment, {"time": TIMES, "center": table["center"]})
    assert values(result) == pytest.approx({"convection": 6.5, "absorptivity": 0.85}, rel=0.01)
    assert result.assumed["laser.radius"] == 3e-3


def test_a_probe_position_and_the_room_temperature_can_be_estimated(experiment):
    exact = {"time": TIMES} | dict(zip(PROBES, temperatures(SPECIMEN, TIMES, [0, 2.2e-3, 4e-3]).T, strict=True))
    estimate = {"fit.estimate": ["probe.1.radius", "temperature"]}
    result = irthermo.fit(irthermo.load_experiment(experiment, SPECIMEN.truth | estimate), exact)
    assert result.estimates["probe.1.radius"].value == pytest.approx(2.2e-3, rel=1e-3)
    assert result.estimates["temperature"].value == pytest.approx(295.15, abs=0.005)


def test_a_flat_table_has_no_heating(experiment):
    with pytest.raises(FitError) as refusal:
        irthermo.fit(experiment, {"time": TIMES, "center": np.random.default_rng(0).normal(295, 0.02, len(TIMES))})
    assert refusal.value.code == "no-heating"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table | {"center": table["center"] - 273.15}, r"center \(degC\)"),
        (lambda table: {"time": TIMES, "T1": table["center"]}, r"recording\.columns"),
        (lambda table: table | {"time": TIMES % 30}, "line 151: time turns back"),
        (lambda table: table | {"far": np.where(TIMES == 2, 9999, table["far"])}, "line 11: 9999"),
        (lambda table: table | {"Center": table["far"]}, "several columns"),
    ],
)
def test_refusals(experiment, table, change, message):
    with pytest.raises(InputError, match=message):
        irthermo.fit(experiment, change(table))


def test_a_table_that_may_be_in_another_unit_is_refused_or_flagged(experiment, table):
    with pytest.raises(InputError, match="may not be kelvin"):
        irthermo.fit(irthermo.load_experiment(experiment, {"recording.unit": "degC"}), table)
    with pytest.warns(DataWarning, match="unlikely-setting"):
        irthermo.fit(irthermo.load_experiment(experiment, {"temperature": "40 degC"}), table)


def test_a_stuck_thermocouple_is_left_out(experiment, table):
    with pytest.warns(DataWarning, match="near never change"):
        result = irthermo.fit(experiment, table | {"near": np.full(len(TIMES), 295.0)})
    assert values(result) == pytest.approx(SPECIMEN.truth, rel=0.01)


def test_a_logger_that_rounds_coarsely_is_weighted_by_its_last_digit(experiment, table):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the steps are a pattern, and may be reported as one
        result = irthermo.fit(experiment, {name: column.round(1) for name, column in table.items()})
    assert result.data["noise"].min() == pytest.approx(0.1 / np.sqrt(12), rel=0.01)
    for name, truth in SPECIMEN.truth.items():
        assert abs(result.estimates[name].value - truth) < 3 * result.estimates[name].uncertainty
