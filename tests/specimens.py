"""Simulated specimens and a simulated camera, sharing no code with the package.

A plain sheet is solved by finite differences on nodes, with SciPy's stiff integrator and the T^4 law as it stands.
One with air, depth or a grain is solved in ``layers``.
``python -m tests.specimens`` writes the bundled sample.
"""

import functools
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags_array
from scipy.special import j0

from tests import layers
from tests.layers import SIGMA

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
    radiating_faces: int = 2
    in_air: bool = False
    thick: bool = False
    absorption_coefficient: float = 0
    side: str = "front"
    across: float = 0  # the second conductivity
    orientation: float = 0
    warm: float = 0  # the rise of the centre at time 0
    step: float = 0.2  # the longest in ``layers``

    def flux(self, radii):
        """Absorbed. A "doughnut" has a dark centre."""
        x = (radii / self.beam_radius) ** 2
        shapes = {"gaussian": 2 * np.exp(-2 * x), "tophat": 1.0 * (x < 1), "doughnut": 4 * x * np.exp(-2 * x)}
        return self.absorptivity * self.power * shapes[self.profile] / (np.pi * self.beam_radius**2)

    def warmth(self, radii):
        return self.warm * np.exp(-((radii / 4e-3) ** 2))

    def experiment(self, **recording):
        """What its owner would know: nothing that the fit should estimate or find."""
        names = ("thickness", "density", "specific_heat", "emissivity", "radiating_faces")
        sample = {name: getattr(self, name) for name in names} | {"through_thickness": self.thick}
        return {
            "model": "paper",
            "sample": sample,
            "laser": {"power": self.power, "profile": self.profile},
            "surroundings": {"air_conduction": self.in_air},
            "recording": {"camera_side": self.side} | recording,
        } | ({"fit": {"estimate": list(self.truth)}} if len(self.truth) > 3 else {})

    def tables(self, folder):
        """The keys that name a measured beam or initial profile, with those tables written as a lab would."""
        keys, radii = {}, np.linspace(0, 0.016, 321)
        if self.profile == "doughnut":
            keys["laser.profile"] = folder / "beam.csv"
            rows = np.column_stack([1e3 * radii, 7 * self.flux(radii)])
            np.savetxt(folder / "beam.csv", rows, delimiter=";", header="Radius (mm);Intensity (a.u.)", comments="")
        if self.warm:
            keys["sample.initial_profile"] = folder / "warm.csv"
            rows = np.column_stack([radii, self.air - 273.15 + self.warmth(radii)])
            np.savetxt(folder / "warm.csv", rows, delimiter=",", header="radius,temperature (degC)", comments="")
        return keys

    @property
    def stated(self):
        """The keys that ``simulate`` needs beside those of ``experiment``."""
        keys = self.truth | {"temperature": self.air, "laser.on": self.on, "simulation.duration": 60}
        return keys | ({} if self.profile == "doughnut" else {"laser.radius": self.beam_radius})

    @property
    def truth(self):
        truth = {name: getattr(self, name) for name in ("convection", "conductivity", "absorptivity")}
        truth |= {"conductivity_across": self.across, "orientation": self.orientation} if self.across else {}
        return truth | ({"absorption_coefficient": self.absorption_coefficient} if self.absorption_coefficient else {})


PAPER_IN_AIR = Specimen(convection=2, power=5e-3, radius=0.15, in_air=True)
PLATE = replace(
    PAPER_IN_AIR, conductivity=0.19, thickness=2e-3, density=1190, specific_heat=1450, power=0.015, thick=True
)
GRAINED = replace(PAPER_IN_AIR, conductivity=0.46, across=0.2, orientation=np.radians(30))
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
    if specimen.in_air or specimen.thick:
        plane, modes = layers.solved(specimen, times)
        radii = specimen.beam_radius * np.sinh(np.linspace(0, np.arcsinh(specimen.radius / specimen.beam_radius), 900))
        return radii, specimen.air + modes @ j0(np.outer(plane.waves, radii))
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
    flux = specimen.flux(radii)
    moving = np.append(np.ones(len(radii) - 1), not specimen.clamped) / capacity

    def warming(_, rise, lit):
        radiated = (
            specimen.radiating_faces * specimen.emissivity * SIGMA * ((specimen.air + rise) ** 4 - specimen.air**4)
        )
        return moving * (conduction @ rise + lit * flux - specimen.convection * rise - radiated)

    times = np.array(times)
    state = specimen.warmth(radii)
    rises = np.tile(state, (len(times), 1))
    switches = [0, 0] * bool(specimen.warm) + [time for pulse in specimen.on for time in pulse if time < times[-1]]
    for number, (first, last) in enumerate(pairwise([*switches, times[-1]])):
        if first == last:
            continue
        solution = solve_ivp(
            warming, (first, last), state, "LSODA", dense_output=True, args=(1 - number % 2,),
            rtol=1e-8, atol=1e-9, lband=1, uband=1,
        )  # fmt: skip
        inside = (times > first) & (times <= last)
        if inside.any():
            rises[inside] = solution.sol(times[inside]).T
        state = solution.y[:, -1]
    return radii, specimen.air + rises


def temperatures(specimen, times, places):
    """In kelvin, (times, places). A place is a radius, or x + iy."""
    courses, maps = _separated(specimen, times, np.asarray(places)[None])
    return specimen.air + courses @ maps


def _separated(specimen, times, places):
    """The rise as courses in time times maps, each of which is a mean over the first axis of the places."""
    if specimen.across:
        plane, solved = layers.solved(specimen, tuple(times))
    else:
        nodes, solved = _solved(specimen, tuple(times))
        solved = solved - specimen.air
    courses, strengths, shapes = np.linalg.svd(solved, full_matrices=False)
    kept = strengths >= 1e-7 * strengths[0]
    if specimen.across:
        turned = places * np.exp(-1j * specimen.orientation)
        along, across = (np.cos(part[..., None] * plane.waves) for part in (turned.real, turned.imag))
        maps = [np.einsum("spi,spi->p", along @ one.reshape(60, 60), across) / len(places) for one in shapes[kept]]
    else:
        maps = [np.interp(np.abs(places), nodes, shape).mean(axis=0) for shape in shapes[kept]]
    return (courses * strengths)[:, kept], np.array(maps)


def on_sample(rows, columns, pixel_size, tilt=0.0, axis=0.0):
    """As x + iy, for pixels counted from the optical axis of a camera 0.15 m away, tilted about an ``axis``."""
    seen = pixel_size * (columns + 1j * rows) * np.exp(-1j * axis)
    return (seen.real + 1j * seen.imag / np.cos(tilt)) / (1 - seen.imag * np.tan(tilt) / 0.15) * np.exp(1j * axis)


def marks(pixels, center, pixel_size, view=()):
    """For ``recording.marks``."""
    places = [on_sample(row - center[0], column - center[1], pixel_size, *view) for row, column in pixels]
    return [[*pixel, place.real, place.imag] for pixel, place in zip(pixels, places, strict=True)]


def bowl(shape, depth):
    """What a shutter correction leaves: 0 in the middle of the frame, and ``depth`` in its corners."""
    squares = sum((axis - (size - 1) / 2) ** 2 for axis, size in zip(np.indices(shape), shape, strict=True))
    return depth * squares / squares.max()


def scene(specimen, times, shape=(120, 160), center=(55.3, 86.7), pixel_size=2e-4, view=()):
    """Yields the true temperature in each frame, averaged over each pixel. ``view`` is a tilt and its axis."""
    within = np.array([-1, 1]) / np.sqrt(12) if specimen.profile != "tophat" else (np.arange(4) - 1.5) / 4
    rows, columns = (np.add.outer(within, np.arange(size) - middle) for size, middle in zip(shape, center, strict=True))
    places = on_sample(rows[:, None, :, None], columns[None, :, None, :], pixel_size, *view)
    courses, maps = _separated(specimen, times, places.reshape(len(within) ** 2, -1))
    return (specimen.air + (course @ maps).reshape(shape) for course in courses)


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


def film(specimen, times, shape=(120, 160), center=(55.3, 86.7), pixel_size=2e-4, view=(), **faults):
    """The whole recording, with three stuck pixels inside the spot unless told otherwise."""
    row, column = (int(np.clip(middle, 3, size - 4)) for middle, size in zip(center, shape, strict=True))
    faults.setdefault(
        "stuck", [(row, column, 290.0), (row + 2, column - 1, 330.0), (row - 3, column + 2, specimen.air)]
    )
    return np.array(list(camera(scene(specimen, times, shape, center, pixel_size, view), **faults)))


def counts(kelvin, emissivity, reflected):
    """What a camera with the PLANCK constants stores for a gray surface."""

    def black(temperature):
        return PLANCK["r1"] / (PLANCK["r2"] * (np.exp(PLANCK["b"] / temperature) - PLANCK["f"])) - PLANCK["o"]

    return np.round(emissivity * black(kelvin.astype(float)) + (1 - emissivity) * black(reflected)).astype(np.uint16)


def write_camera(path):
    path.write_text("[planck]\n" + "".join(f"{name} = {value}\n" for name, value in PLANCK.items()))
    return path
