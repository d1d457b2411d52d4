"""Simulated specimens and a simulated camera, sharing no code with the package.

The sheet is solved by finite differences on nodes, with SciPy's stiff integrator and the T^4 law as it stands.
``python -m tests.specimens`` writes the bundled sample.
"""

import functools
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import tifffile
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array, diags_array

SIGMA = 5.670374419e-8
PLANCK = {"r1": 14364.6, "r2": 0.0104, "b": 1385.4, "f": 1.0, "o": -5753.0}


@dataclass(frozen=True)
class Specimen:
    """The published experiment, unless told otherwise."""

    convection: float = 6.5
    conductivity: float = 0.2
    absorptivity: float = 0.85
    thickness: float = 1e-4
    density: float = 800
    specific_heat: float = 1340
    emissivity: float = 0.9
    power: float = 1e-3
    beam_radius: float = 3e-3
    profile: str = "gaussian"
    on: tuple = ((2.07, 32.07),)
    air: float = 295.15
    radius: float = 0.06
    clamped: bool = False

    def experiment(self, **recording):
        """What its owner would know: nothing that the fit should estimate or find."""
        sample = {name: getattr(self, name) for name in ("thickness", "density", "specific_heat", "emissivity")}
        laser = {"power": self.power, "profile": self.profile}
        return {"model": "paper", "sample": sample, "laser": laser, "recording": recording}

    @property
    def truth(self):
        return {name: getattr(self, name) for name in ("convection", "conductivity", "absorptivity")}


SPECIMENS = {
    "published": Specimen(),
    "15 K": Specimen(power=7.4e-3),
    "top hat": Specimen(profile="tophat", power=3e-3, convection=12, absorptivity=0.6),
    "plastic": Specimen(
        conductivity=0.15, thickness=2.5e-4, density=1390, specific_heat=1100, power=5e-3, beam_radius=1.5e-3
    ),
    # Its outer ring warms, so the camera's drift has to be told from the signal.
    "steel": Specimen(12, 15, 0.4, density=7900, specific_heat=500, emissivity=0.3, power=0.05, radius=0.2),
}


@functools.lru_cache(maxsize=4)
def _solved(specimen, times):
    step = min(specimen.beam_radius, specimen.radius) / 60.5  # a top hat's rim lies midway between nodes
    radii = [0.0]
    while radii[-1] < specimen.radius:
        radii.append(radii[-1] + max(step, 0.008 * (radii[-1] - specimen.beam_radius)))
    radii = np.array([*radii[:-2], specimen.radius])
    faces = np.concatenate([[0], (radii[1:] + radii[:-1]) / 2, radii[-1:]])
    areas = np.pi * np.diff(faces**2)
    links = 2 * np.pi * faces[1:-1] * specimen.conductivity * specimen.thickness / np.diff(radii)
    capacity = specimen.density * specimen.specific_heat * specimen.thickness
    conduction = diags_array(1 / areas) @ diags_array(
        [links, -np.append(links, 0) - np.append(0, links), links], offsets=[-1, 0, 1]
    )
    w = specimen.beam_radius
    shape = np.exp(-2 * (radii / w) ** 2) * 2 if specimen.profile == "gaussian" else 1.0 * (radii < w)
    flux = specimen.absorptivity * specimen.power * shape / (np.pi * w**2)
    moving = np.append(np.ones(len(radii) - 1), not specimen.clamped) / capacity

    def warming(_, rise, lit):
        radiated = 2 * specimen.emissivity * SIGMA * ((specimen.air + rise) ** 4 - specimen.air**4)
        return moving * (conduction @ rise + lit * flux - specimen.convection * rise - radiated)

    times = np.array(times)
    rises, state = np.zeros((len(times), len(radii))), np.zeros(len(radii))
    switches = [time for pulse in specimen.on for time in pulse if time < times[-1]]
    for number, (first, last) in enumerate(pairwise([*switches, times[-1]])):
        solution = solve_ivp(
            warming, (first, last), state, "LSODA", dense_output=True, args=(1 - number % 2,),
            rtol=1e-8, atol=1e-9, lband=1, uband=1,
        )  # fmt: skip
        inside = (times > first) & (times <= last)
        if inside.any():
            rises[inside] = solution.sol(times[inside]).T
        state = solution.y[:, -1]
    return radii, specimen.air + rises


def temperatures(specimen, times, radii):
    """In kelvin, (times, radii)."""
    nodes, solved = _solved(specimen, tuple(times))
    return np.array([np.interp(radii, nodes, row) for row in solved])


def scene(specimen, times, shape=(120, 160), center=(55.3, 86.7), pixel_size=2e-4):
    """Yields the true temperature in each frame, averaged over 4 x 4 points in each pixel."""
    nodes, solved = _solved(specimen, tuple(times))
    within = (np.arange(4) - 1.5) / 4
    rows, columns = (np.add.outer(np.arange(size) - middle, within) for size, middle in zip(shape, center, strict=True))
    radii = pixel_size * np.hypot(rows[:, None, :, None], columns[None, :, None, :]).ravel()
    place = np.interp(radii, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(int), len(nodes) - 2)
    pixel = np.tile(np.arange(radii.size) // 16, 2)
    weights = np.concatenate([below + 1 - place, place - below]) / 16
    averaging = csr_array((weights, (pixel, np.concatenate([below, below + 1]))), (radii.size // 16, len(nodes)))
    return ((averaging @ row).reshape(shape) for row in solved)


def camera(scenes, *, seed=0, noise=0.025, pattern=0.1, drift=0.02, stuck=()):
    """Yields frames with white noise, a fixed pattern, a wandering level and stuck pixels, all in kelvin."""
    rng = np.random.default_rng(seed)
    fixed, phase = None, rng.uniform(0, 2 * np.pi)
    for number, true in enumerate(scenes):
        fixed = pattern * rng.standard_normal(true.shape) if fixed is None else fixed
        level = drift * (np.sin(number / 40 + phase) + 0.7 * rng.standard_normal())
        frame = true + fixed + level + noise * rng.standard_normal(true.shape, np.float32)
        for row, column, value in stuck:
            frame[row, column] = value
        yield frame.astype(np.float32)


def film(specimen, times, shape=(120, 160), center=(55.3, 86.7), pixel_size=2e-4, **faults):
    """The whole recording, with three stuck pixels inside the spot unless told otherwise."""
    row, column = (int(np.clip(middle, 3, size - 4)) for middle, size in zip(center, shape, strict=True))
    faults.setdefault(
        "stuck", [(row, column, 290.0), (row + 2, column - 1, 330.0), (row - 3, column + 2, specimen.air)]
    )
    return np.array(list(camera(scene(specimen, times, shape, center, pixel_size), **faults)))


def counts(kelvin, emissivity, reflected):
    """What a camera with the PLANCK constants stores for a gray surface."""

    def black(temperature):
        return PLANCK["r1"] / (PLANCK["r2"] * (np.exp(PLANCK["b"] / temperature) - PLANCK["f"])) - PLANCK["o"]

    return np.round(emissivity * black(kelvin.astype(float)) + (1 - emissivity) * black(reflected)).astype(np.uint16)


def write_camera(path):
    path.write_text("[planck]\n" + "".join(f"{name} = {value}\n" for name, value in PLANCK.items()))
    return path


def write_sample():
    times = np.arange(121) / 2
    frames = film(Specimen(on=((2, 32),)), times, (48, 64), (22.4, 33.7), 4e-4, pattern=0.03)
    note = "Simulated, not measured: 0.1 mm paper with convection 6.5, conductivity 0.2 and absorptivity 0.85."
    tifffile.imwrite(
        Path(__file__).parents[1] / "samples" / "paper" / "paper-simulated.tif",
        np.round(100 * frames).astype(np.uint16),
        photometric="minisblack",
        compression="zlib",
        predictor=True,
        metadata={
            "axes": "TYX",
            "irthermo": {"format": 1, "unit": "cK", "times": times.tolist(), "note": note},
        },
    )


if __name__ == "__main__":
    write_sample()
