"""The whole ``fit`` command on long and large recordings, on the clock beside ``import lmfit``, and its memory."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import tifffile
import tomlkit

from benchmarks.measuring import COMMAND, on_the_clock
from tests import rigs, specimens


def write_counts(folder, count, shape):
    """An ideal rig, as a camera's 16-bit counts. Returns the truth."""
    specimen, center = specimens.Specimen(), (0.47 * shape[0], 0.514 * shape[1])
    scenes = specimens.scene(specimen, np.arange(count) * 60 / count, shape, center, 1e-4)
    stuck = [(int(center[0]) + 1, int(center[1]) - 1, 330)]
    frames = (specimens.counts(frame, 0.9, specimen.air) for frame in specimens.camera(scenes, stuck=stuck))
    tifffile.imwrite(folder / "run.tif", frames, shape=(count, *shape), dtype=np.uint16, bigtiff=True)
    specimens.write_camera(folder / "camera.toml")
    experiment = specimen.experiment(path="run.tif", pixel_size=1e-4, frame_rate=count / 60, calibration="camera.toml")
    (folder / "run.toml").write_text(tomlkit.dumps(experiment))
    return specimen.truth


def write_flawed_rig(folder, count, shape):
    """Paper in air under a beam that is not Gaussian, with a blurring lens and a power that settles, as float32."""
    flaws = {"order": 3.0, "pedestal": 0.05, "blur": 1.0, "overshoot": 0.05}
    rig = rigs.Rig(shape=shape, frames=count, frame_rate=count / 30, pixel_size=1e-4, **flaws)
    power, rises = rigs.scene(rig)
    frames = specimens.camera(rigs.ROOM + rise for rise in rises)
    tifffile.imwrite(folder / "run.tif", frames, shape=(count, *shape), dtype=np.float32, bigtiff=True)
    experiment = rig.experiment(power)
    experiment["recording"] |= {"path": "run.tif", "unit": "K"}
    (folder / "run.toml").write_text(tomlkit.dumps(experiment))
    return rig.truth


JOBS = {
    "rig": (write_flawed_rig, 3600, (256, 256)),
    "counts": (write_counts, 3600, (256, 256)),
    "vga": (write_counts, 2000, (512, 640)),
    "sxga": (write_counts, 120, (1024, 1280)),
    "long": (write_counts, 20_000, (512, 640)),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS)[:-1], help=f"of {', '.join(JOBS)}; the last takes 13 GB")
    print(f"--help: {np.median(on_the_clock(COMMAND, '--help')[0]):.2f} times import lmfit")
    for job in parser.parse_args().jobs:
        write, count, shape = JOBS[job]
        with tempfile.TemporaryDirectory() as name:
            truth = write(folder := Path(name), count, shape)
            print(f"{job}: {count:,} frames of {shape[1]} x {shape[0]}")
            for label, options in ("fit", ()), ("fit --out", ("--out", folder / "results")):
                ratios, peak, out = on_the_clock(COMMAND, "fit", folder / "run.toml", "--json", *options)
                error = json.loads(out)["estimates"]["conductivity"]["value"] / truth["conductivity"] - 1
                print(
                    f"  {label}: {np.median(ratios):.1f} times import lmfit ({min(ratios):.1f} to {max(ratios):.1f}), "
                    f"{peak:.0f} MB; the conductivity is {100 * error:+.2f} % from the truth"
                )


if __name__ == "__main__":
    main()
