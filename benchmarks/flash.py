"""The speed of a flash fit and of a map, and with ``--accuracy`` how often the intervals hold the truth."""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import irthermo
from benchmarks.lock_in import summary
from benchmarks.measuring import COMMAND, measure
from tests import flashes

SHOTS = {"copper": flashes.COPPER, "plastic": flashes.PLASTIC, "glass": flashes.GLASS}


def speed():
    unit = measure("import lmfit")[0]
    sample = Path(__file__).parents[1] / "samples/flash/flash.toml"
    print(f"The whole fit command on the sample: {measure(COMMAND, 'fit', sample)[0] / unit:.2f} times import lmfit")
    with tempfile.TemporaryDirectory() as name:
        for shape in ((256, 256), (810, 810)):
            experiment, frames = flashes.plate_frames(
                flashes.GLASS, flashes.with_diffusivity(flashes.GLASS, 2), shape, 500
            )
            np.save(path := Path(name, "plate.npy"), frames)
            del frames
            irthermo.load_experiment(experiment, {"recording.path": path, "recording.unit": "K"}).save(
                Path(name, "plate.toml")
            )
            seconds, peak, _ = measure(COMMAND, "map", Path(name, "plate.toml"), "--out", Path(name, "maps"))
            print(f"map --out, 500 x {shape[0]} x {shape[1]}: {seconds / unit:.1f} times import lmfit, {peak:.0f} MB")


def accuracy(count):
    warnings.simplefilter("ignore", irthermo.DataWarning)
    for number, (name, shot) in enumerate(SHOTS.items()):
        for side in ("back", "front"):
            seen, results = replace(shot, side=side), []
            for seed in range(count):
                flaws = {"memory": 0.7, "slope": 0.03, "spike": 1.0 * (side == "back")} if seed % 2 else {}
                table = seen.table((number, side == "back", seed), noise=0.003, **flaws)
                results.append(irthermo.fit(seen.experiment(), table))
            summary(f"{name}, {side}", results, "diffusivity", shot.diffusivity)

    shape, other = (128, 128), flashes.with_diffusivity(flashes.GLASS, 2)
    maps, patch = (
        irthermo.property_map(*flashes.plate_frames(flashes.GLASS, other, shape, 500)),
        flashes.patch_of(shape),
    )
    for name, part, truth in (("plate", ~patch, flashes.GLASS.diffusivity), ("patch", patch, other.diffusivity)):
        values, errors = (maps[key].to_numpy()[part] for key in ("diffusivity", "diffusivity_uncertainty"))
        bias, scatter = values.mean() / truth - 1, np.std((values - truth) / errors)
        print(f"map, {name}: {100 * bias:+.2f} %; scatter over uncertainty {scatter:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", type=int, nargs="?", const=100, metavar="N", help="fit N noisy copies of each")
    count = parser.parse_args().accuracy
    accuracy(count) if count else speed()
