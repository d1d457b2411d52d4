"""Flashed plates as a detector or a camera would see them. Nothing here is shared with the package.

A plate is finite volumes through the depth, and a disc has rings as well. Both are exact in time, by eigenvectors.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.signal import lfilter


def _modes(capacities, conductances, first_loss, last_loss):
    """The decay rates of a row of cells, and the modes, which are orthonormal with the capacities as weights."""
    diagonal = np.append(conductances, last_loss) + np.append(first_loss, conductances)
    roots = np.sqrt(capacities)
    rates, vectors = eigh_tridiagonal(diagonal / capacities, -conductances / (roots[1:] * roots[:-1]))
    return np.maximum(rates, 1e-9), vectors / roots[:, None]


@dataclass(frozen=True)
class Shot:
    thickness: float = 2e-3
    diffusivity: float = 1e-6
    biot: float = 0.1
    pulse: float = 1e-3
    side: str = "back"
    capacity: float = 2e6  # per volume
    absorption: float = 0.0
    coating: tuple = ()  # thickness, conductivity, capacity per volume, contact resistance
    substrate: tuple = ()
    disc: tuple = ()  # the radius of the sample, of the lit part and of the part that is seen
    lag: float = 0.0

    @property
    def half_time(self):
        return 0.1388 * self.thickness**2 / self.diffusivity

    @cache  # noqa: B019 - the shots are few
    def terms(self):
        """The rate and the size of each exponential in the answer to an instant pulse."""
        conductivity = self.diffusivity * self.capacity
        loss = self.biot * conductivity / self.thickness
        layers = [self.coating, (self.thickness, conductivity, self.capacity, 0.0), self.substrate]
        shares = np.diff(1 - np.cos(np.linspace(0, np.pi, 161))) / 2
        widths, conductivities, capacities = (
            np.concatenate([layer[index] * (shares if index == 0 else shares**0) for layer in layers if layer])
            for index in range(3)
        )
        halves = widths / conductivities / 2
        resistances = halves[1:] + halves[:-1]
        if self.coating:
            resistances[159] += self.coating[3]
        if self.substrate:
            resistances[-160] += self.substrate[3]
        rates, modes = _modes(widths * capacities, 1 / resistances, loss, loss)
        edges = np.append(0, np.cumsum(widths))
        light = -np.diff(np.exp(-self.absorption * edges)) if self.absorption else np.eye(len(widths))[0]
        sizes = (light @ modes) * modes[0 if self.side == "front" else -1] * self.capacity * self.thickness
        if self.disc:
            radius, lit, seen = self.disc
            edges = np.linspace(0, radius, 201)
            areas, step = np.diff(edges**2) / 2, edges[1]
            rim = radius / (step / 2 / self.diffusivity + self.capacity / loss)
            radial_rates, rings = _modes(areas, self.diffusivity * edges[1:-1] / step, 0.0, rim)
            is_lit, is_seen = (areas * (edges[1:] < size + step / 2) for size in (lit, seen))
            weights = (is_lit @ rings) * (is_seen @ rings) / is_seen.sum()
            rates, sizes = (
                np.add.outer(rates[:40], radial_rates[:40]).ravel(),
                np.outer(sizes[:40], weights[:40]).ravel(),
            )
        if self.lag:
            sizes = sizes / (1 - rates * self.lag)
            rates, sizes = np.append(rates, 1 / self.lag), np.append(sizes, -sizes.sum())
        return rates, sizes

    def rise(self, ages):
        """The rise, in units of that which an insulated plate ends with."""
        rates, sizes = self.terms()
        lit, since = np.clip(ages, 0, self.pulse)[:, None], np.maximum(ages - self.pulse, 0)[:, None]
        return (-np.expm1(-rates * lit) * np.exp(-rates * since) / (rates * self.pulse)) @ sizes

    def experiment(self):
        sections = {"sample": {"thickness": self.thickness}, "source": {"duration": self.pulse}, "recording": {}}
        if self.side == "front":
            sections["recording"]["camera_side"] = "front"
        if self.absorption:
            sections["sample"]["absorption_coefficient"] = self.absorption
        if self.lag:
            sections["recording"]["response_time"] = self.lag
        for section, radius in zip(("sample", "source", "recording"), self.disc, strict=False):
            sections[section]["radius"] = radius
        for name, layer in (("coating", self.coating), ("substrate", self.substrate)):
            if layer:
                sections["sample"] |= {"density": self.capacity / 1e3, "specific_heat": 1e3}
                sections[name] = {
                    "thickness": layer[0],
                    "conductivity": layer[1],
                    "density": layer[2] / 1e3,
                    "specific_heat": 1e3,
                    "contact_resistance": layer[3],
                }
        return {"model": "flash", **sections}

    def table(
        self, seed=0, *, noise=0.01, memory=0.0, slope=0.0, spike=0.0, start=0.0, before=1.5, after=12.0, count=1500
    ):
        """A detector's volts. ``memory`` is the correlation of one reading's noise with the next one's."""
        ages = self.half_time * np.linspace(-before, after, count)
        random = np.random.default_rng(seed).normal(size=count + 200)
        signal = self.rise(ages) + noise * lfilter([np.sqrt(1 - memory**2)], [1, -memory], random)[200:]
        signal += slope * ages / ages[-1] + spike * (ages > 0) * np.exp(-np.abs(ages) / (0.02 * self.half_time))
        return {"time": ages + start, "signal": 0.7 + 2.5 * signal}


COPPER = Shot(3e-3, 116e-6, 0.002, 5e-4)
PLASTIC = Shot(1e-3, 0.12e-6, 0.08, 2e-3)
GLASS = Shot(2e-3, 0.6e-6, 0.03, 1e-3)
FOAM = Shot(5e-3, 0.4e-6, 1.5, 5e-3)


def uneven_lamp(shape):
    rows, columns = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij")
    return np.exp(-0.35 * ((rows - 0.3) ** 2 + (columns + 0.2) ** 2))


def patch_of(shape):
    patch = np.zeros(shape, bool)
    patch[shape[0] // 4 : shape[0] // 2, shape[1] // 3 : 3 * shape[1] // 4] = True
    return patch


def plate_frames(shot, other, shape=(36, 42), count=300, noise=0.02, seed=0, start=1.03):
    """Frames of a plate with a patch that is the ``other`` shot, under an uneven lamp, and their experiment.

    The pulse comes ``start`` half-times after the first frame. No heat flows sideways.
    """
    times = np.arange(count) * 10 * shot.half_time / count
    plain, patched = (item.rise(times - start * shot.half_time).astype(np.float32) for item in (shot, other))
    random, lamp, patch = np.random.default_rng(seed), (2 * uneven_lamp(shape)).astype(np.float32), patch_of(shape)
    frames = noise * random.standard_normal((count, *shape), np.float32)
    frames += (295 + 0.3 * random.standard_normal(shape)).astype(np.float32)
    for frame, first, second in zip(frames, plain, patched, strict=True):
        frame += lamp * np.where(patch, second, first)
    experiment = shot.experiment()
    experiment["recording"]["frame_rate"] = 1 / times[1]
    return experiment, frames


def with_diffusivity(shot, factor):
    """The same plate and the same convection."""
    return replace(shot, diffusivity=factor * shot.diffusivity, biot=shot.biot / factor)


def sheet_frames(capacities, flux, convection=10.0, on=(2.03, 12.51), count=240, noise=0.02, seed=0):
    """Frames at 10 Hz of a sheet that has these heat capacities per area, and that radiates from both faces."""
    room, step, frames = 295.0, 0.01, []
    temperature = np.full(capacities.shape, room)

    def rate(temperature, lit):
        return (
            lit * flux - convection * (temperature - room) - 1.8 * 5.670374e-8 * (temperature**4 - room**4)
        ) / capacities

    for index in range(10 * count):
        if index % 10 == 0:
            frames.append(temperature)
        lit = on[0] < (index + 0.5) * step < on[1]
        temperature = temperature + step * rate(temperature + step / 2 * rate(temperature, lit), lit)
    return np.array(frames) + np.random.default_rng(seed).normal(0, noise, (count, *capacities.shape))
