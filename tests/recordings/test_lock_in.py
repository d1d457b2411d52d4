"""Maps of amplitude and phase from frames. The truth is a wave that is written down here."""

import numpy as np
import pytest
import tifffile
import xarray as xr

import irthermo
from irthermo import imaging

ROWS, COLUMNS = np.indices((24, 32))
WAVE = 0.8 * np.exp(-(1 + 1j) * np.hypot(ROWS - 11, COLUMNS - 17) / 6 + 0.4j)
FREQUENCY = 1.2345


def frames_at(times, wave=WAVE, noise=0.02, lit=1.0):
    """A square wave's harmonics, on a sample that warms from rest, before a camera that drifts."""
    turn = np.exp(2j * np.pi * FREQUENCY * times)
    swing = np.multiply.outer(lit * turn, wave) + np.multiply.outer(lit * turn**3, wave**2 / 9)
    warming = np.multiply.outer(np.log1p(times), 2 * np.abs(wave)) + 0.02 * times[:, None, None]
    return np.float32(295 + swing.real + warming + np.random.default_rng(0).normal(0, noise, swing.shape))


def errors(maps, wave=WAVE):
    """In units of the stated uncertainty. A found frequency leaves the phase at time 0 a little open."""
    found = (maps["amplitude"] * np.exp(1j * maps["phase"])).to_numpy()
    turn = np.angle(np.nansum(found * wave.conj()))
    assert abs(turn) < 0.02
    return np.abs(found * np.exp(-1j * turn) - wave) / float(maps["amplitude_uncertainty"].median())


@pytest.mark.parametrize("stated", [None, FREQUENCY, "1.24 Hz"])
@pytest.mark.parametrize("is_even", [True, False])
def test_the_wave_and_its_noise_from_no_whole_number_of_cycles(stated, is_even):
    times = np.arange(700) / 20 + (0 if is_even else np.random.default_rng(1).uniform(0, 0.04, 700))
    maps = irthermo.lock_in(frames_at(times), stated, times=times)
    assert maps["amplitude"].dims == ("row", "column")
    assert maps.attrs["frequency"] == pytest.approx(FREQUENCY, rel=1e-4)
    assert np.mean(errors(maps) ** 2) == pytest.approx(2, rel=0.15)  # two parts, each with a variance of 1
    assert maps["noise"].median() == pytest.approx(0.02, rel=0.05)


def test_a_faint_wave_is_found_in_all_the_frames():
    times = np.arange(3000) / 20
    maps = irthermo.lock_in(frames_at(times, WAVE / 400), times=times)
    assert maps.attrs["frequency"] == pytest.approx(FREQUENCY, rel=1e-3)


def test_frames_from_before_and_after_the_source_are_left_out():
    times = np.arange(1000) / 20
    maps = irthermo.lock_in(frames_at(times, lit=(times > 9) & (times < 38)), times=times)
    assert maps["amplitude"][11, 17] == pytest.approx(0.8, rel=0.01)
    assert maps.attrs["cycles"] == pytest.approx(29 * FREQUENCY - 3, abs=1.5)  # less the first three from rest


def test_lost_frames_and_faulty_pixels():
    times = np.arange(700) / 20
    frames = np.minimum(frames_at(times), 300.5)
    frames[200:215], frames[300], frames[400:403] = frames[199], np.nan, 0
    frames[::3, 2, 2] = frames[350, 20, 5] = np.nan
    with pytest.warns(irthermo.DataWarning) as caught:
        maps = irthermo.lock_in(frames, FREQUENCY, times=times)
    said = " ".join(str(item.message) for item in caught)
    assert "19 frames are blank" in said and "[saturated]" in said
    assert np.isnan(maps["amplitude"][2, 2]) and np.isnan(maps["amplitude"][11, 17])
    assert np.isfinite(maps["amplitude"][20, 5]) and np.nanmax(errors(maps)) < 5


def test_the_command_writes_maps_and_a_picture_and_refuses_clearly(command, tmp_path):
    times = np.arange(400) / 20
    tifffile.imwrite("run.tif", frames_at(times))
    line = ("lockin", "run.tif", "--set", "recording.unit=K", "--set", "recording.frame_rate=20", "--json")
    assert command(*line, "--out", "maps.nc").json["peak_pixel"] == [11, 17]
    assert errors(xr.load_dataset("maps.nc")).max() < 5 and (tmp_path / "maps.png").stat().st_size > 10_000
    wrong = command(*line, "--frequency", "2 Hz")
    assert (wrong.status, wrong.json["error"]["code"]) == (3, "no-heating") and "1.234" in wrong.err
    for more, words in (
        (["--frequency", "12"], "aliasing"),
        (["--frequency", "0.05"], "cycles"),
        (["--out", "maps.csv"], ".nc"),
    ):
        refused = command(*line, *more)
        assert refused.status == 2 and words in refused.err
    assert "not temperatures" in command("info", "maps.nc").err


@pytest.mark.parametrize("seed", range(12))
def test_a_pulse_or_a_drift_is_no_wave(seed):
    rng, times = np.random.default_rng(seed), np.linspace(0, 60, 500)
    on, off = np.sort(rng.uniform(0, 70, 2))
    pulse = np.log1p(np.maximum(times - on, 0)) - np.log1p(np.maximum(times - off, 0))
    traces = np.column_stack([pulse + rng.normal(0, 10 ** rng.uniform(-4, -1), 500), rng.normal(0, 1, 500).cumsum()])
    assert imaging.find_wave(times, traces) is None


def test_the_noise_of_a_slow_sensor_is_measured_at_the_frequency():
    from scipy.signal import lfilter

    times = np.arange(2000) / 10
    noise = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(0, 1, (2000, 300)), axis=0)
    found = imaging.demodulate(times, noise, 0.1)
    assert found.noise.mean() == pytest.approx(found.amplitudes.real.std(), rel=0.15)


def test_the_side_lobes_of_a_wave_are_no_wave():
    times = np.arange(400) / 20
    trace = np.cos(2 * np.pi * FREQUENCY * times) + np.random.default_rng(0).normal(0, 1e-4, 400)
    assert [frequency for frequency in np.arange(1.4, 9, 0.11) if imaging.find_wave(times, trace, frequency)] == []


def test_a_burst_is_found_beside_the_far_larger_warming_that_it_brings():
    times = np.arange(300) / 20
    switches = 2.03 + np.arange(18) / 2
    rise = sum((-1) ** count * np.log1p(np.maximum(times - at, 0) / 5) for count, at in enumerate(switches))
    wave = imaging.find_wave(times, rise + np.random.default_rng(0).normal(0, 1e-3, 300))
    assert wave == pytest.approx((1, 2.03, 11), abs=0.6) and wave.frequency == pytest.approx(1, rel=0.01)
