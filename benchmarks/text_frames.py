"""Opening and reading a folder of text frames, beside ``numpy.loadtxt`` on each file."""

import tempfile
from pathlib import Path

import numpy as np

import irthermo
from benchmarks.measuring import cpu_time

HEADER = "File: run.seq\nEmissivity: 0.95\nUnit: °C\n"
# For each layout: the rows and columns of a frame, the number of files, the separator, and the lines above the frame.
LAYOUTS = {
    "plain": ((240, 320), 100, ",", ""),
    "small": ((60, 80), 1000, ",", ""),
    "with a header": ((240, 320), 100, "\t", HEADER),
}


def compare(folder, shape, count, separator, header):
    random, paths = np.random.default_rng(0), [folder / f"frame_{number:04}.csv" for number in range(count)]
    for path in paths:
        np.savetxt(path, random.normal(22, 0.1, shape), "%.3f", separator, header=header, comments="", encoding="utf-8")
    options = {"delimiter": separator, "skiprows": header.count("\n"), "encoding": "utf-8"}

    def ours():
        return np.array(list(irthermo.open_recording(folder, unit="degC")))

    def peer():
        return np.array([np.loadtxt(path, **options) for path in paths]) + 273.15

    np.testing.assert_allclose(ours(), peer(), atol=1e-4)
    return cpu_time(ours) / cpu_time(peer)


if __name__ == "__main__":
    for name, layout in LAYOUTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            ratio = compare(Path(scratch), *layout)
        print(f"{layout[1]:,} frames of {layout[0][1]} x {layout[0][0]}, {name}: {ratio:.2f} times as long as loadtxt")
