from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from irthermo._core.units import read_value

SPELLINGS = {
    ("W/(m K)", 0.2): [
        "0.2 W/mK",
        "0.2 W/m K",
        "0.2W/(m·K)",
        "0.2 W/m/K",
        "0.2 W/m-K",
        "0.2 W m-1 K-1",
        "200 mW/mK",
        "2 mW/cmK",
        "0,2 W/m°C",
    ],
    ("W/(m^2 K)", 6.5): ["6.5 W/m2K", "6.5 W/m^2K", "6.5 W/m²K", "6.5 W/(m**2*K)", "6.5 Wm⁻²K⁻¹", "6.5 W/m2 degC"],
    ("J/(kg K)", 1340): ["1340 J/kg K", "1340 J/kgK", "1.34 kJ/kg°C", "1.34 J/gK", "1340 J/(kg degC)", "1340"],
    ("kg/m^2", 0.08): ["80 gsm", "80 g/m2", "80 g/m^2", "80g/m²"],
    ("kg/m^3", 800): ["0.8 g/cm3", "800 kg m-3"],
    ("K", 295.15): [
        "22 °C",
        "22°C",
        "22 degC",
        "22 °C.",
        "22 deg. C.",
        "22 (degC)",
        "71.6 °F.",
        "22000 mC",
        "22 C",
        "22 ℃",
        "22 º C",
        "22 deg C",
        "22 celsius",
        "71.6 °F",
        "295.15 K",
    ],
    ("K", 233.15): ["-40 °C", "−40 degF"],
    ("m", 1e-4): [
        "100 µm",
        "100 μm",
        "100um",
        "0.1 mm",
        "0,1 mm",
        "0,100 mm",
        "100 microns",
        "1e-2 cm",
        "0.1 mm/pixel",
    ],
    ("m", 1.27e-4): ["5 mil", "0.005 in"],
    ("s", 120): ["2 min", "120000 ms", "120 sec"],
    ("Hz", 30): ["30 fps", "30 Hz", "30 /s", "30 1/s", "0.03 kHz"],
    ("m^2/s", 3e-6): ["3 mm2/s", "3 mm²/s"],
    ("K/s", 2): ["2 °C/s", "120 K/min"],
    ("", 0.85): ["85 %", "85%", "0.85"],
}


@pytest.mark.parametrize(
    ("text", "unit", "value"), [(text, *key) for key, texts in SPELLINGS.items() for text in texts]
)
def test_units_as_people_type_them(text, unit, value):
    assert read_value(text, unit).value == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "value", "uncertainty"),
    [
        ("100 ± 2 um", "m", 1e-4, 2e-6),
        ("100 um +- 2 um", "m", 1e-4, 2e-6),
        ("0.1 mm +/- 2 um", "m", 1e-4, 2e-6),
        ("(100 ± 2) um", "m", 1e-4, 2e-6),
        ("100 um ± 2", "m", 1e-4, 2e-6),
        ("1340 J/(kg K) ± 3 %", "J/(kg K)", 1340, 40.2),
        ("1 ± 3 %", "", 1, 0.03),
        ("50 % ± 5 %", "", 0.5, 0.05),
        ("22 ± 0.5 degC", "K", 295.15, 0.5),
        ("71.6 ± 0.9 degF", "K", 295.15, 0.5),
    ],
)
def test_uncertainties(text, unit, value, uncertainty):
    assert read_value(text, unit)[:2] == pytest.approx((value, uncertainty))


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,340 J/kgK", "J/(kg K)", "could be 1340 or 1.340"),
        ("1 000 W", "W", "several parts"),
        ("1.000,5 W", "W", "several parts"),
        ("5 mw", "W", "letter case"),
        ("5 MHZ", "Hz", "letter case"),
        ("5 ℕ", "K", "not a known unit"),  # a capital with no small letter
        ("5 mm", "m^2", "wrong kind"),
        ("5 s", "m", "wrong kind"),
        ("5 %", "m", "wrong kind"),
        ("thin", "m", "not a number"),
        ("22 degC ± 2 %", "K", "ambiguous"),
        ("5 ± -1 mm", "m", "negative"),
    ],
)
def test_refusals(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        read_value(text, unit)


@given(st.text("0123456789.,e+-± %°/()^*mKWJkgsCµ²", max_size=14), st.sampled_from(["m", "K", "W/(m K)", ""]))
def test_any_text_gives_a_number_or_a_refusal(text, unit):
    with suppress(ValueError):
        assert isinstance(read_value("1" + text, unit).value, float)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [("10 UM", "m", 1e-5), ("7 G", "kg", 7e-3), ("800 KG/M3", "kg/m^3", 800), ("30 HZ", "Hz", 30), ("2 MW", "W", 2e6)],
)
def test_units_in_capitals(text, unit, value):
    assert read_value(text, unit).value == value


@pytest.mark.parametrize(
    "typed",
    [
        "kW s^0.5/(m^2 K)",
        "kW s^(1/2)/(m² K)",
        "kJ/(m^2 K s^0.5)",
        "kW·s½/(m²·K)",
        "kW √s/(m2 K)",
        "kJ m^-2 K^-1 s^-1/2",
        "kW s^0,5/m2/K",
    ],
)
def test_a_unit_may_have_a_fractional_power(typed):
    assert read_value(f"0.5 {typed}", "W s^0.5/(m^2 K)").value == pytest.approx(500)


def test_fractional_powers_scale_and_are_checked():
    assert read_value("1 W min^0.5/(cm^2 K)", "W s^0.5/(m^2 K)").value == pytest.approx(1e4 * 60**0.5)
    assert read_value("3 ps", "s").value == pytest.approx(3e-12, abs=0)
    assert read_value("2 V", "V").value == 2
    for typed, unit in (("1 W s/(m^2 K)", "W s^0.5/(m^2 K)"), ("1 K", "V")):
        with pytest.raises(ValueError, match="wrong kind"):
            read_value(typed, unit)
