"""The speed of lock-in, and with ``--accuracy`` how often its intervals hold the truth."""

import argparse
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile
import xarray as xr

import irthermo
from benchmarks.measuring import COMMAND, cpu_time, measure
from tests import rigs, waves

SPOTS = {"steel foil": waves.Spot(rigs.FOIL, 2.0), "paper": waves.Spot(), "polymer": waves.Spot(waves.POLYMER)}


def write_recording(path, count):
    spot = replace(SPOTS["steel foil"], frequency=1.003, shape=(256, 256))
    wave, rng = spot.waves()[0][1], np.random.default_rng(0)
    turns = np.exp(2j * np.pi * spot.frequency * np.arange(count) / 30)
    frames = (np.float32(295 + (wave * turn).real + rng.normal(0, 0.025, wave.shape)) for turn in turns)
    tifffile.imwrite(path, frames, shape=(count, 256, 256), dtype=np.float32, bigtiff=True)


def on_the_clock(work):
    seconds = []
    for _ in range(6):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return np.median(seconds[1:])


def speed():
    with tempfile.TemporaryDirectory() as name:
        path = Path(name, "run.tif")
        write_recording(path, 3600)

        def read():
            recording = irthermo.open_recording(path, unit="K")
            for first in range(0, len(recording), 16):
                recording[first : first + 16]

        def demodulate():
            irthermo.lock_in(path, unit="K", frame_rate=30)

        ratio = on_the_clock(demodulate) / on_the_clock(read)
        print(f"lock_in, 3,600 frames of 256 x 256: {ratio:.2f} times as long as reading them")
        print(f"  and {cpu_time(demodulate) / cpu_time(read):.2f} times the CPU, on two threads")
        settings = "--set", "recording.unit=K", "--set", "recording.frame_rate=30"
        peak = measure(COMMAND, "lockin", path, *settings, "--out", Path(name, "maps.nc"))[1]
        print(f"  the whole command: {peak:.0f} MB")

    times, frame_rate = {}, 50.0
    for cycles in (20, 2000):
        frequency = cycles * frame_rate / 6100
        spot = replace(
            SPOTS["steel foil"],
            frequency=frequency,
            waveform="square",
            frames=6100,
            frames_per_cycle=frame_rate / frequency,
            pixel_size=1.2e-4 / np.sqrt(frequency),
            radius=6e-4 / np.sqrt(frequency),
        )
        frames = waves.recording_of(spot)
        times[cycles] = cpu_time(lambda: irthermo.fit(spot.experiment(), frames), 2)  # noqa: B023
    print(f"A fit of 2,000 cycles costs {times[2000] / times[20]:.2f} times one of 20, in 6,100 frames each")


def summary(name, results, key, truth):
    estimates = [result.estimates[key] for result in results]
    errors = np.array([item.value / truth - 1 for item in estimates])
    held = np.mean([item.interval95[0] <= truth <= item.interval95[1] for item in estimates])
    print(
        f"{name}: {np.sum(np.abs(errors) < 0.02)} of {len(errors)} within 2 %, "
        f"worst {100 * np.abs(errors).max():.2f} %, bias {100 * errors.mean():+.2f} %; "
        f"intervals hold {100 * held:.0f} %; {sum(bool(result.warnings) for result in results)} with a warning"
    )


def accuracy(count):
    warnings.simplefilter("ignore", irthermo.DataWarning)
    for name, spot in SPOTS.items():
        spot = replace(spot, amplitude=1.0, waveform="square")
        maps, experiment = spot.waves()[0], spot.experiment()
        from_frames = [irthermo.fit(experiment, waves.recording_of(spot, seed, maps=maps)) for seed in range(count)]
        summary(f"{name}, frames", from_frames, "conductivity", spot.sample.conductivity)
        noisy = (waves.noisy_map(maps[1], seed) for seed in range(count))
        exports = (
            xr.Dataset({"amplitude": (("y", "x"), abs(z)), "phase": (("y", "x"), -np.angle(z, deg=True))})
            for z in noisy
        )
        summary(
            f"{name}, maps",
            [irthermo.fit(experiment, item) for item in exports],
            "conductivity",
            spot.sample.conductivity,
        )

    positions, rng = [0.03, 0.07, 0.12, 0.2], np.random.default_rng(0)
    experiment = {"model": "rod", "probe": [{"name": f"T{x}", "position": x} for x in positions]}
    sources = {"wave": (3000, lambda t: 0.004 * (t % 200 < 100)), "pulse": (900, lambda t: 0.004 * (30 < t < 300))}
    for name, (duration, flux) in sources.items():
        times = np.linspace(0, duration, 731)
        rises = waves.bar_history(positions, times, flux, 1.1e-4, 2e-3, 1.5, cells=900)
        noisy = (295 + rises + rng.normal(0, 0.3, 4) + rng.normal(0, 0.02, rises.shape) for _ in range(count))
        tables = (
            {"time": times} | {f"T{x}": column for x, column in zip(positions, item.T, strict=True)} for item in noisy
        )
        summary(f"copper bar, {name}", [irthermo.fit(experiment, table) for table in tables], "diffusivity", 1.1e-4)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", type=int, nargs="?", const=100, metavar="N", help="fit N noisy copies of each")
    count = parser.parse_args().accuracy
    accuracy(count) if count else speed()
