import math

import pytest

from irthermo._report.batch.files import _columns_to_plot
from irthermo._report.batch.repeats import average, column_with_repeats


def test_numeric_keys_are_plotted_and_come_first():
    cells = [
        {
            "recording.path": "a.csv",
            "who": "x",
            "surroundings.temperature": "20 degC",
            "sample.thickness": "2 ± 0.1 mm",
        },
        {
            "recording.path": "b.csv",
            "who": "y",
            "surroundings.temperature": "90 degC",
            "sample.thickness": "3 mm ± 5 %",
        },
    ]
    assert list(_columns_to_plot([{"labels": {"who": "x"}}], cells).items()) == [
        ("surroundings.temperature (degC)", ["20", "90"]),
        ("sample.thickness (mm)", ["2", "3"]),
        ("who", ["x", "y"]),
    ]


@pytest.mark.parametrize(
    ("columns", "groups"),
    [
        ({"shot": "1 2 1 2", "T (°C)": "474.2 474.5 780.9 780.8"}, [[0, 1], [3, 2]]),
        ({"power": "1 1 2"}, [[0, 1], [2]]),
        ({"temperature": "20 22 24 26"}, None),
        ({"temperature": "20 20 90 90", "specimen": "A B A B"}, None),
        ({"temperature": "25 25 25", "sample": "copper steel glass"}, None),
        ({"power": "1 1", "sample.thickness (mm)": "2 0.5"}, None),
        ({"power": "1 1", "note": "morning evening"}, [[0, 1]]),
    ],
)
def test_which_runs_repeat(columns, groups):
    found = column_with_repeats({name: text.split() for name, text in columns.items()})
    assert (found and found[2]) == groups


def test_only_noise_averages_out():
    def runs(*values):
        return [{"value": value, "uncertainty": 5.0, "budget": {"noise": 4.0}} for value in values]

    assert average(runs(10, 10, 10, 10))[:2] == pytest.approx((10, math.hypot(3, 2)))
    assert average(runs(0, 20)) == pytest.approx((10, math.hypot(3, 10), math.sqrt(200)))


def test_an_exponent_is_no_unit_and_a_material_is_kept():
    cells = [{"sample.thickness": f"{size}e-3", "sample.material": name} for size, name in ((1, "pet"), (2, "pmma"))]
    expected = {"sample.thickness": ["1e-3", "2e-3"], "sample.material": ["pet", "pmma"]}
    assert _columns_to_plot([{"labels": {}}], cells) == expected


def test_directions_are_averaged_across_half_a_turn():
    runs = [{"value": math.radians(angle), "unit": "rad", "uncertainty": 0.01, "budget": {}} for angle in (3, 179)]
    assert average(runs)[::2] == pytest.approx((math.radians(1), math.radians(math.sqrt(8))))
