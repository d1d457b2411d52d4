"""Simulated rigs with flaws, layers, a wall and moisture. Nothing here is shared with the package.

The plane is a Hankel integral, the depth a recursion of admittances, and time a Talbot inversion followed by
convolutions. The excess of T^4 over its tangent is iterated as a second source.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import tifffile
from scipy.interpolate import CubicSpline
from scipy.signal import fftconvolve, lfilter
from scipy.special import j0, jv

from tests import specimens
from tests.layers import AIR_CONDUCTIVITY, AIR_DIFFUSIVITY, SIGMA, gauss

ROOM = 295.15
VAPOUR_DENSITY = 0.01941  # of saturated air at 22 degC [kg/m^3]


@dataclass(frozen=True)
class Slice:
    thickness: float
    conductivity: float
    density: float
    specific_heat: float
    contact_resistance: float = 0.0  # toward the sample
    through: float = 0.0

    def keys(self, *more):
        return {name: getattr(self, name) for name in ("thickness", "density", "specific_heat", *more)}


PAPER = Slice(1e-4, 0.2, 800, 1340)
FILM = Slice(1.25e-4, 0.25, 1390, 1100)
FOIL = Slice(1e-4, 15, 7900, 500)
PLATE = Slice(2e-3, 0.19, 1190, 1450)
SAMPLES = {"paper": PAPER, "polymer film": FILM, "metal foil": FOIL, "plate": PLATE}


def graphite(thickness):
    return Slice(thickness, 1.2, 1100, 800)


@dataclass(frozen=True)
class Rig:
    sample: Slice = PAPER
    coating: Slice | None = None
    faces: str = "front"
    substrate: Slice | None = None
    gap: float = np.inf
    humidity: float = 0.0
    convection: float = 2.0
    emissivity: float = 0.9
    side: str = "front"
    peak_rise: float = 3.0  # sets the power
    radius: float = 1.75e-3
    on: tuple = ((2.07, 17.07),)
    # The flaws.
    order: float = 2.0
    pedestal: float = 0.0
    doughnut: float = 0.0
    oval: float = 1.0
    scatter: float = 0.0
    long_tailed: bool = False  # the scattered light falls off exponentially, and not as a Gaussian
    blur: float = 0.0  # in pixels
    overshoot: float = 0.0
    settling: float = 3.0
    rise_time: float = 0.0
    response_time: float = 0.0
    glare: float = 0.0
    # The camera.
    pixel_size: float = 2.5e-4
    shape: tuple = (96, 128)
    frames: int = 300
    frame_rate: float = 10.0

    @property
    def times(self):
        return np.arange(self.frames) / self.frame_rate

    @property
    def center(self):
        return self.shape[0] / 2 - 1.7, self.shape[1] / 2 + 2.4

    def power(self, times):
        """As a share of its mean within a pulse, before the source's lag."""
        power = np.zeros_like(times)
        for on, off in self.on:
            mean = 1 - self.overshoot * np.expm1((on - off) / self.settling) * self.settling / (off - on)
            lit = (times >= on) & (times < off)
            power[lit] = (1 + self.overshoot * np.exp((on - times[lit]) / self.settling)) / mean
        return power

    def experiment(self, power):
        """What its owner would know: the coating, the gap and the moisture, but no flaw and no guess."""
        sample = self.sample.keys() | {"emissivity": self.emissivity, "through_thickness": True}
        experiment = {
            "model": "paper",
            "sample": sample,
            "laser": {"power": power},
            "surroundings": {"air_conduction": True, "temperature": ROOM},
            "recording": {"pixel_size": self.pixel_size, "frame_rate": self.frame_rate, "camera_side": self.side},
        }
        if self.coating:
            experiment["coating"] = self.coating.keys("conductivity", "contact_resistance") | {"faces": self.faces}
        if self.substrate:
            experiment["substrate"] = self.substrate.keys("conductivity", "contact_resistance")
        if self.sample.through:
            sample["conductivity_through"] = self.sample.through
        if np.isfinite(self.gap):
            experiment["surroundings"]["gap"] = self.gap
        if self.humidity:
            experiment["surroundings"]["humidity"] = self.humidity
            sample |= {"sorption_slope": 0.1, "sorption_time": 60}
        return experiment

    @property
    def truth(self):
        return {"conductivity": self.sample.conductivity, "convection": self.convection, "absorptivity": 0.85}


def _looking_in(rig, q, s, side):
    """The rise of the face on this side and of the other face, per flux into the first."""
    air = np.sqrt(q**2 + s / AIR_DIFFUSIVITY)
    loss = rig.convection / 2 + 4 * rig.emissivity * SIGMA * ROOM**3
    wall = np.tanh(air * rig.gap) if np.isfinite(rig.gap) else 1
    front, back = loss + AIR_CONDUCTIVITY * air, loss + AIR_CONDUCTIVITY * air / wall
    if rig.humidity:
        vapour, grammage = rig.humidity * VAPOUR_DENSITY, rig.sample.density * rig.sample.thickness
        resistance = 1 / (25e-6 * np.sqrt(q**2 + s / 25e-6)) + 2 * vapour / (grammage * rig.humidity * 0.1) * (
            1 / s + 60
        )
        front, back = (face + 2.65e6**2 * vapour / (461.5 * ROOM**2) / resistance for face in (front, back))
    before = [rig.coating, rig.coating.contact_resistance] if rig.coating and rig.faces != "back" else []
    behind = rig.substrate or (rig.coating if rig.faces != "front" else None)
    stack = [*before, rig.sample, *([behind.contact_resistance, behind] if behind else [])]
    near, admittance, stack = (front, back, stack[::-1]) if side == "front" else (back, front, stack)
    passed = 1.0
    for layer in stack:
        if not isinstance(layer, Slice):
            passed, admittance = passed / (1 + layer * admittance), 1 / (layer + 1 / admittance)
            continue
        k = layer.through or layer.conductivity
        m = np.sqrt((q**2 * layer.conductivity + s * layer.density * layer.specific_heat) / k)
        tanh, fall = np.tanh(m * layer.thickness), np.exp(-m * layer.thickness)
        passed = passed * 2 * fall / (1 + fall**2) / (1 + admittance * tanh / (k * m))
        admittance = (admittance + k * m * tanh) / (1 + admittance * tanh / (k * m))
    return np.array([1 + 0 * passed, passed]) / (near + admittance)


def _kernels(rig, q, step, count):
    """The rise at the end of each step after a flux that lasts one step: front-front, across, and back-back."""
    ages, terms = np.geomspace(step / 2, step * (count + 1), 45)[:, None, None], 16
    angle = np.arange(1, terms) * np.pi / terms
    cot = 1 / np.tan(angle)
    path = 0.4 * terms * np.append(1, angle * (cot + 1j))
    weights = 0.4 * np.exp(path) * np.append(0.5, 1 + 1j * (angle * (1 + cot**2) - cot)) / path
    transfer = [
        *_looking_in(rig, q[:, None], path / ages, "front"),
        _looking_in(rig, q[:, None], path / ages, "back")[0],
    ]
    responses = CubicSpline(np.log(ages.ravel()), (np.array(transfer) @ weights).real, axis=1)
    return np.diff(responses(np.log(step * np.arange(1, count + 1))), axis=1, prepend=0)


def _panels(edges, count):
    parts = [gauss(last - first, count) + np.array([[first], [0]]) for first, last in pairwise(edges)]
    return np.concatenate(parts, axis=1)


def _lagged(values, time, step):
    """Means over steps, through a lag of first order."""
    if not time:
        return values
    keep = np.exp(-step / time)
    passed = time / step * (1 - keep)
    return lfilter([1 - passed, passed - keep], [1, -keep], values, axis=0)


def _convolved(source, kernel):
    return fftconvolve(source, kernel, axes=0)[: len(kernel)]


def solved(rig):
    """The laser's power, the wave numbers, and what the camera sees of each: (harmonics 0 and 2, frames, waves)."""
    w, fine = rig.radius, 10
    q, dq = _panels(np.concatenate([[0], np.geomspace(0.004, 0.3, 6), np.linspace(0.7, 14, 24)]) / w, 8)
    r, dr = _panels(w * np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 10]), 10)
    angle = (np.arange(16) + 0.5) * np.pi / 16
    x = (r[:, None] / w) ** 2 * (np.cos(angle) ** 2 / rig.oval + np.sin(angle) ** 2 * rig.oval)
    parts = np.array([np.exp(-2 * x ** (rig.order / 2)), x * np.exp(-2 * x), np.exp(-2 * x / 9)])
    shares = np.array([1 - rig.doughnut - rig.pedestal, rig.doughnut, rig.pedestal])
    beam = np.tensordot(shares / (parts.mean(axis=2) @ (2 * np.pi * r * dr)), parts, 1)
    bessel = np.array([j0(np.outer(q, r)), jv(2, np.outer(q, r))])
    light = np.array([bessel[0] @ (r * dr * beam.mean(axis=1)), bessel[1] @ (r * dr * (beam @ np.cos(2 * angle)) / 8)])

    step, count = 1 / rig.frame_rate / fine, (rig.frames - 1) * fine
    within = (np.arange(count)[:, None] + (np.arange(20) + 0.5) / 20) * step
    power = _lagged(rig.power(within).mean(axis=1), rig.rise_time, step)
    kernels = _kernels(rig, q, step, count)
    linear = np.array([_convolved(power[:, None], kernel) for kernel in kernels[:2]])
    seen = int(rig.side == "back")
    absorbed = rig.peak_rise / (linear[seen] @ (light[0] * q * dq)).max()
    modes = absorbed * linear * light[0]
    for _ in range(2):
        rise = (modes * q * dq) @ bessel[0]
        excess = rig.emissivity * SIGMA * ((ROOM + rise) ** 4 - ROOM**4 - 4 * ROOM**3 * rise)
        loss = (excess * r * dr) @ bessel[0].T
        modes = absorbed * linear * light[0]
        modes -= np.array([sum(_convolved(loss[i], kernels[face + i]) for i in (0, 1)) for face in (0, 1)])
    image = np.array([modes[seen], absorbed * linear[seen] * light[1]])
    glare = rig.glare * rig.peak_rise * light / (light[0] @ (q * dq))
    image = image + glare[:, None] * power[:, None]
    image = np.array([_lagged(harmonic, rig.response_time, step) for harmonic in image])
    width = 8 * rig.pixel_size * q
    scattered = (1 + width**2 / 3) ** -1.5 if rig.long_tailed else np.exp(-(width**2) / 2)
    lens = np.exp(-((rig.blur * rig.pixel_size * q) ** 2) / 2) * (1 - rig.scatter + rig.scatter * scattered)
    return absorbed / 0.85, q, np.pad(image[:, fine - 1 :: fine], ((0, 0), (1, 0), (0, 0))) * lens * q * dq


def rises(rig, radii):
    """The laser's power, and the mean rise around circles, (frames, radii)."""
    power, q, image = solved(rig)
    return power, image[0] @ j0(np.outer(q, radii))


def scene(rig, shift=(0, 0)):
    """The laser's power, and the rise in each pixel of each frame."""
    power, q, image = solved(rig)
    within = np.array([-1, 1]) / np.sqrt(12)
    center = np.add(rig.center, shift)
    rows, columns = (
        np.add.outer(within, np.arange(size) - middle) for size, middle in zip(rig.shape, center, strict=True)
    )
    places = (rig.pixel_size * (columns[None, :, None, :] + 1j * rows[:, None, :, None])).reshape(4, -1)
    radii, frames = np.abs(places).max() * np.linspace(0, 1, 300) ** 2, 0
    for harmonic in range(1 if rig.oval == 1 else 2):
        courses, strengths, shapes = np.linalg.svd(image[harmonic] @ jv(2 * harmonic, np.outer(q, radii)), False)
        kept = strengths > 1e-6 * strengths[0]
        maps = CubicSpline(radii, shapes[kept], axis=1)(np.abs(places)) * np.cos(
            2 * harmonic * (np.angle(places) - 0.6)
        )
        frames = frames + (courses * strengths)[:, kept] @ maps.mean(axis=1)
    return power, frames.reshape(rig.frames, *rig.shape)


def filmed(rises, seed=0, noise=0.025):
    return np.array(list(specimens.camera(ROOM + rises, seed=seed, noise=noise)))


def recording(rig, seed=0, noise=0.025):
    """The experiment, and its frames in kelvin."""
    power, rise = scene(rig)
    return rig.experiment(power), filmed(rise, seed, noise)


def random_rig(seed, *, flawless=False):
    """One of the four samples under a random beam, with three flaws or more, each within its ordinary range."""
    rng = np.random.default_rng(seed)
    start, sample = rng.uniform(1.5, 3), list(SAMPLES.values())[seed % 4]
    rig = Rig(sample, radius=rng.uniform(1.5e-3, 2e-3), on=((start, start + 15),), convection=rng.uniform(1, 6))
    if flawless:
        return rig
    flaws = {
        "order": rng.uniform(1.8, 3),
        "pedestal": rng.uniform(0, 0.08),
        "scatter": rng.uniform(0, 0.08),
        "overshoot": rng.uniform(-0.06, 0.06),
        "rise_time": rng.uniform(0, 0.1),
        "glare": rng.uniform(0, 0.1),
    }
    chosen = {name: flaws[name] for name in rng.permutation(list(flaws))[: rng.integers(3, 7)].tolist()}
    others = {
        "blur": rng.uniform(0, 1),
        "response_time": 0.012,
        "doughnut": rng.uniform(0, 0.1),
        "oval": rng.uniform(1, 1.08),
        "long_tailed": True,
        "gap": rng.uniform(3e-3, 0.015),
        "coating": graphite(rng.uniform(2e-6, 2e-5)),
        "humidity": rng.uniform(0.3, 0.7) * (sample is PAPER),
    }
    chosen |= {name: value for name, value in others.items() if rng.random() < 0.4}
    return replace(rig, settling=rng.uniform(1, 8), **chosen)


def write_sample():
    """The bundled sample: 4 mW on paper, with small flaws of the beam, the lens and the power, and stuck pixels."""
    flaws = {"order": 2.15, "pedestal": 0.02, "scatter": 0.02, "overshoot": 0.02, "glare": 0.015}
    camera = {"pixel_size": 4e-4, "shape": (48, 64), "frames": 121, "frame_rate": 2}
    rig = Rig(radius=2e-3, on=((2.2, 32.2),), peak_rise=7, **flaws, **camera)
    for _ in range(3):
        rig = replace(rig, peak_rise=rig.peak_rise * 4e-3 / solved(rig)[0])
    stuck = [(22, 33, 290.0), (24, 32, 330.0), (19, 35, ROOM)]
    frames = np.array(list(specimens.camera(ROOM + scene(rig, (0.1, -0.7))[1], seed=1, pattern=0.03, stuck=stuck)))
    note = "Simulated, not measured: 0.1 mm paper in still air, with convection 2, conductivity 0.2, absorptivity 0.85."
    tifffile.imwrite(
        Path(__file__).parents[1] / "samples" / "paper" / "paper-simulated.tif",
        np.round(100 * frames).astype(np.uint16),
        photometric="minisblack",
        compression="zlib",
        predictor=True,
        metadata={"axes": "TYX", "irthermo": {"format": 1, "unit": "cK", "times": rig.times.tolist(), "note": note}},
    )


if __name__ == "__main__":
    write_sample()
