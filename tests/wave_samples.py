"""``python -m tests.wave_samples`` writes the data of the rod's and the flash's samples, and of the lock-in example."""

from pathlib import Path

import numpy as np
import xarray as xr

from tests import flashes, waves

ROOT = Path(__file__).parents[1]


def write_rod():
    rng, times, capacity = np.random.default_rng(3), np.arange(0, 2881, 5.0), 8500 * 380
    flux, loss_rate = 2 / (capacity * np.pi * 0.01**2 / 4), 4 * 12 / (capacity * 0.01)
    rises = waves.bar_history(
        [0.03, 0.06, 0.1, 0.15], times, lambda t: flux * (t % 240 < 120), 110 / capacity, loss_rate, 0.4, cells=800
    )
    values = 22 + rises + rng.normal(0, 0.2, 4) + 0.3 * np.sin(times / 2000)[:, None] + rng.normal(0, 0.02, rises.shape)
    header = "# Simulated, not measured: the bar of rod.toml with 20 mK of noise\ntime (s),"
    header += ",".join(f"T{number} (degC)" for number in range(1, 5))
    table = np.column_stack([times, values])
    np.savetxt(ROOT / "samples/rod/rod-simulated.csv", table, ["%g", *["%.3f"] * 4], ",", header=header, comments="")


def write_flash():
    shot = flashes.Shot(2e-3, 3.9e-6, 0.04, 1e-3)
    before, after = 0.2 / shot.half_time, 1.7 / shot.half_time
    table = shot.table(3, noise=0.004, memory=0.6, slope=0.02, spike=0.8, before=before, after=after, count=1901)
    header = "# Simulated, not measured: the disc of flash.toml\ntime (ms),signal (V)"
    rows = np.column_stack([np.round(1e3 * table["time"]), table["signal"]])
    np.savetxt(ROOT / "samples/flash/flash-simulated.csv", rows, ["%d", "%.4f"], ",", header=header, comments="")


def write_maps():
    wave = waves.noisy_map(waves.Spot(amplitude=0.7).waves()[0][1], seed=1, noise=8e-4).astype(np.complex64)
    plane = ("row", "column")
    maps = {"amplitude": (plane, np.abs(wave), {"units": "K"}), "phase": (plane, np.angle(wave), {"units": "rad"})}
    attributes = {"frequency": 0.25, "note": "Simulated, not measured."}
    xr.Dataset(maps, attrs=attributes).to_netcdf(ROOT / "examples/lock-in-simulated.nc", engine="h5netcdf")


if __name__ == "__main__":
    write_rod()
    write_flash()
    write_maps()
