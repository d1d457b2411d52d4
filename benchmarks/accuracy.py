"""How far the solver is from the reference cases, and the fit from the truth of simulated specimens."""

import json
import tempfile
from pathlib import Path

import numpy as np

import irthermo
from tests import specimens

TIMES = np.arange(300) / 5
SEEDS = range(5)


def case_error(case):
    field = irthermo.simulate(case)
    checks = json.loads(case.with_suffix(".expected.json").read_text())["checks"]
    return max(abs(float(field[check["series"]].sel(time=check["at"])) - check["value"]) for check in checks)


def fits(specimen, folder):
    """From kelvin and from counts, for each seed."""
    camera = specimens.write_camera(folder / "camera.toml")
    for seed in SEEDS:
        kelvin = specimens.film(specimen, TIMES, seed=seed)
        counts = specimens.counts(kelvin, specimen.emissivity, specimen.air)
        for frames, settings in ((kelvin, {"unit": "K"}), (counts, {"calibration": camera})):
            np.save(folder / "run.npy", frames)
            yield irthermo.fit(specimen.experiment(path=folder / "run.npy", pixel_size=2e-4, frame_rate=5, **settings))


def main():
    for case in sorted(Path("tests/cases").glob("*.toml")):
        print(f"{case.stem}: worst error {1e3 * case_error(case):.2f} mK")
    print("\nspecimen | rise (K) | worst h, k, a (%) | centre (pixel) | switch (ms) | warnings")
    for name, specimen in specimens.SPECIMENS.items():
        with tempfile.TemporaryDirectory() as folder:
            results = list(fits(specimen, Path(folder)))
        errors = [[one.estimates[key].value / truth - 1 for key, truth in specimen.truth.items()] for one in results]
        center = max(np.hypot(*np.subtract(one.found["recording.center"], (55.3, 86.7))) for one in results)
        switch = max(np.abs(np.subtract(one.found["laser.on"], specimen.on)).max() for one in results)
        print(
            name,
            f"{np.ptp(results[0].data['fitted'].values):.1f}",
            ", ".join(f"{100 * error:.2f}" for error in np.abs(errors).max(axis=0)),
            f"{center:.3f}",
            f"{1e3 * switch:.1f}",
            sum(len(one.warnings) for one in results),
            sep=" | ",
        )


if __name__ == "__main__":
    main()
