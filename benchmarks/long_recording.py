"""Memory and CPU time of the whole ``fit`` command on a long recording, beside ``import lmfit``."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
import tomlkit

from tests import specimens

# Each process reports on itself. On Linux, getrusage would also count the memory of its parent.
MEASURED = """
import atexit, pathlib, sys, time

def report():
    status = pathlib.Path("/proc/self/status")
    if status.exists():
        peak = 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    elif sys.platform == "win32":
        import psutil
        peak = psutil.Process().memory_info().peak_wset
    else:
        import resource
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(time.process_time(), peak, file=sys.stderr)

atexit.register(report)
"""


def measure(code, *arguments):
    """CPU seconds, the least of three runs; peak megabytes; and standard output."""
    command = [sys.executable, "-c", MEASURED + code, *map(str, arguments)]
    runs = [subprocess.run(command, capture_output=True, text=True, check=True) for _ in range(3)]
    seconds, peaks = np.array([run.stderr.split()[-2:] for run in runs], float).T
    return seconds.min(), peaks.max() / 1e6, runs[0].stdout


def write_experiment(folder, count):
    specimen = specimens.Specimen()
    scenes = specimens.scene(specimen, np.arange(count) * 60 / count, (256, 256), (120.3, 131.7), 1e-4)
    frames = (specimens.counts(frame, 0.9, specimen.air) for frame in specimens.camera(scenes, stuck=[(121, 130, 330)]))
    tifffile.imwrite(folder / "run.tif", frames, shape=(count, 256, 256), dtype=np.uint16, bigtiff=True)
    specimens.write_camera(folder / "camera.toml")
    experiment = specimen.experiment(path="run.tif", pixel_size=1e-4, frame_rate=count / 60, calibration="camera.toml")
    (folder / "run.toml").write_text(tomlkit.dumps(experiment))
    return folder / "run.toml"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=3600)
    count = parser.parse_args().frames
    with tempfile.TemporaryDirectory() as name:
        experiment = write_experiment(Path(name), count)
        peer, _, _ = measure("import lmfit")
        for label, extra in (("fit", []), ("fit --out", ["--out", Path(name, "results")])):
            seconds, peak, out = measure("from irthermo._cli import main; main()", "fit", experiment, "--json", *extra)
            print(f"{label}, {count} frames of 256 x 256: {peak:.0f} MB, {seconds / peer:.1f} times import lmfit")
    for key, truth in specimens.Specimen().truth.items():
        print(f"{key}: {100 * (json.loads(out)['estimates'][key]['value'] / truth - 1):+.3f} % from the truth")


if __name__ == "__main__":
    main()
