"""Thermal waves as a camera or a logger would see them. Nothing here is shared with the package.

A sheet is a Fourier series on a square grid far wider than the wave, with the depth as a recursion of admittances.
A rod is a Fourier series too, or finite differences in time.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import fftfreq, ifft, ifft2
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from scipy.special import j0, kve

from tests.layers import AIR_CONDUCTIVITY, AIR_DIFFUSIVITY, SIGMA
from tests.rigs import PAPER, ROOM, Slice

POLYMER = Slice(5e-5, 0.25, 1390, 1100)


def harmonics_of(waveform, on_fraction=0.5):
    """The complex amplitude of each harmonic of the power."""
    if waveform == "sine":
        return {1: -0.5}
    sizes = {n: (1 - np.exp(-2j * np.pi * n * on_fraction)) / (1j * np.pi * n) for n in range(1, 10)}
    return {n: size for n, size in sizes.items() if abs(size) > 1e-9}


@dataclass(frozen=True)
class Spot:
    sample: Slice = PAPER
    frequency: float = 0.25
    waveform: str = "sine"
    amplitude: float = 0.5  # at the centre, which sets the power
    radius: float = 5e-4
    across: float = 0.0  # the conductivity across a grain
    angle: float = 0.0  # of the grain, or of a line's normal
    line: bool = False
    air: bool = True
    thin: bool = False
    convection: float = 2.0
    coating: Slice | None = None
    pedestal: float = 0.0  # the share of the power that is 3 times as wide
    scatter: float = 0.0  # and that of the image which is spread over 8 pixels
    glare: float = 0.0
    pixel_size: float = 1e-4
    shape: tuple = (64, 80)
    frames: int = 400
    frames_per_cycle: float = 16.37

    @property
    def center(self):
        return self.shape[0] / 2 - 1.7, self.shape[1] / 2 + 2.4

    @property
    def diffusivity(self):
        return self.sample.conductivity / (self.sample.density * self.sample.specific_heat)

    def _admittance(self, along, across, s):
        """The flux into the lit face per kelvin of it."""
        squares, sheet = along**2 + across**2, self.sample
        loss = self.convection / 2 + 4 * 0.9 * SIGMA * ROOM**3
        loss = loss + self.air * AIR_CONDUCTIVITY * np.sqrt(squares + s / AIR_DIFFUSIVITY)
        in_plane = sheet.conductivity * along**2 + (self.across or sheet.conductivity) * across**2
        if self.thin:
            return 2 * loss + sheet.thickness * (in_plane + s * sheet.density * sheet.specific_heat)
        inward = loss
        for layer in filter(None, (sheet, self.coating)):
            through = layer.through or layer.conductivity
            spreading = in_plane if layer is sheet else layer.conductivity * squares
            root = np.sqrt((spreading + s * layer.density * layer.specific_heat) / through)
            tanh = np.tanh(root * layer.thickness)
            inward = through * root * (inward + through * root * tanh) / (through * root + inward * tanh)
        return inward + loss

    def _seen(self, squares, s, along, across):
        beam = (1 - self.pedestal) * np.exp(-squares * self.radius**2 / 8)
        beam = beam + self.pedestal * np.exp(-squares * (3 * self.radius) ** 2 / 8)
        lens = 1 - self.scatter + self.scatter * np.exp(-squares * (8 * self.pixel_size) ** 2 / 2)
        return beam * lens, 1 / self._admittance(along, across, s)

    def wave(self, harmonic=1):
        """Each pixel's complex amplitude per absorbed watt, or per watt and metre of a line; and the light's image."""
        s = 2j * np.pi * self.frequency * harmonic
        reach = np.sqrt(max(self.diffusivity, self.air * AIR_DIFFUSIVITY) / (np.pi * self.frequency * harmonic))
        rows, columns = (np.arange(size) - middle for size, middle in zip(self.shape, self.center, strict=True))
        if self.line:
            step, count = self.pixel_size / 8, 2**15
            q = 2 * np.pi * fftfreq(count, step)
            light, answer = self._seen(q**2, s, q, 0)
            light = light * np.prod(
                [
                    np.sinc(q * self.pixel_size * part / (2 * np.pi))
                    for part in (np.cos(self.angle), np.sin(self.angle))
                ],
                axis=0,
            )
            distance = np.abs(columns * np.cos(self.angle) + rows[:, None] * np.sin(self.angle)) * self.pixel_size
            return [
                np.interp(distance, np.arange(count // 2) * step, ifft(item)[: count // 2] / step)
                for item in (light * answer, light)
            ]
        split = int(np.ceil(2 * self.pixel_size / self.radius))
        step = self.pixel_size / split
        count = int(2 ** np.ceil(np.log2(min(2048, max(2 * split * max(self.shape), 7 * reach / step)))))
        down, right = np.ix_(*[2 * np.pi * fftfreq(count, step)] * 2)
        along, across = (right * np.cos(turn) + down * np.sin(turn) for turn in (self.angle, self.angle + np.pi / 2))
        light, answer = self._seen(down**2 + right**2, s, along, across)
        for q, first in ((down, rows[0]), (right, columns[0])):
            light = light * np.sinc(q * self.pixel_size / (2 * np.pi)) * np.exp(1j * q * first * self.pixel_size)
        picked = np.s_[: split * self.shape[0] : split, : split * self.shape[1] : split]
        return [ifft2(item)[picked] / step**2 for item in (light * answer, light)]

    def waves(self):
        """The map of each harmonic [K], and the absorbed power."""
        sizes, maps = harmonics_of(self.waveform), {}
        for order, size in sizes.items():
            wave, light = self.wave(order)
            if order == 1:
                power, glare = (
                    self.amplitude / np.abs(size * wave).max(),
                    self.glare * np.abs(wave).max() / light.real.max(),
                )
            maps[order] = power * size * (wave + glare * light)
        return maps, power

    def experiment(self):
        """What its owner would know: neither the power, nor the beam, nor any guess."""
        sample = self.sample.keys() | {"through_thickness": not self.thin}
        experiment = {
            "model": "paper",
            "sample": sample,
            "laser": {"frequency": self.frequency, "waveform": self.waveform}
            | ({"profile": "line"} if self.line else {}),
            "surroundings": {"temperature": ROOM} | ({"air_conduction": True} if self.air else {}),
            "recording": {"pixel_size": self.pixel_size, "frame_rate": self.frequency * self.frames_per_cycle},
        }
        if self.coating:
            experiment["coating"] = self.coating.keys("conductivity")
        if self.across:
            experiment["fit"] = {"estimate": ["conductivity", "conductivity_across", "orientation", "convection"]}
        return experiment


def hankel_wave(spot, radii, scaled=True):
    """The wave at these radii by quadrature, for one that the air carries far: per watt, or scaled to a peak of 1."""
    q = np.linspace(0, 1, 6001) ** 2 * 10 / spot.radius
    light, answer = spot._seen(q**2, 2j * np.pi * spot.frequency, q, 0)
    nodes = np.linspace(0, radii.max(), 150)
    wave = CubicSpline(nodes, np.trapezoid(j0(np.outer(nodes, q)) * (light * answer * q), q) / (2 * np.pi))(radii)
    return wave / np.abs(wave).max() if scaled else wave


def frames_of(maps, frequency, times, seed=0, noise=0.025, drift=0.3):
    """Frames that begin in mid-cycle, with a fixed pattern, a warm spot, and a camera that drifts and wanders."""
    rng = np.random.default_rng(seed)
    start, share = rng.uniform(100, 101) / frequency, (times - times[0]) / np.ptp(times)
    warmth = 4 * np.sqrt(np.abs(maps[1]) * np.abs(maps[1]).max())
    frames = ROOM + rng.normal(0, 0.05, warmth.shape) + np.multiply.outer(1 + drift * np.log1p(2 * share), warmth)
    frames += (drift * (share - share**3 + np.cumsum(rng.normal(0, 0.1 / np.sqrt(len(times)), len(times)))))[
        :, None, None
    ]
    for order, wave in maps.items():
        frames += np.multiply.outer(np.exp(2j * np.pi * order * frequency * (times + start)), wave).real
    return (frames + noise * rng.standard_normal(frames.shape)).astype(np.float32)


def recording_of(spot, seed=0, noise=0.025, maps=None):
    times = np.arange(spot.frames) / (spot.frequency * spot.frames_per_cycle)
    return frames_of(maps or spot.waves()[0], spot.frequency, times, seed, noise)


def noisy_map(wave, seed=0, noise=1.5e-3):
    """A vendor's map, with its own zero of the phase and a background."""
    rng = np.random.default_rng(seed)
    scatter = rng.normal(0, noise, (*wave.shape, 2)) + rng.normal(0, noise / 3, 2)
    return wave * np.exp(2j * np.pi * rng.random()) + scatter @ [1, 1j]


def wire_wave(distances, frequency, conductivity, capacity, diameter, convection=0.0, width=0.0):
    """The wave per watt along an endless wire in still air, around a Gaussian source of this 1/e^2 radius."""
    step, count, s = np.ptp(distances) / 2000, 2**19, 2j * np.pi * frequency
    q = 2 * np.pi * fftfreq(count, step)
    z = diameter / 2 * np.sqrt(q**2 + s / AIR_DIFFUSIVITY)
    loss = np.pi * diameter * convection + 2 * np.pi * AIR_CONDUCTIVITY * z * kve(1, z) / kve(0, z)
    spectrum = np.exp(-((q * width) ** 2) / 8) / (np.pi * diameter**2 / 4 * (conductivity * q**2 + capacity * s) + loss)
    return np.interp(np.abs(distances), np.arange(count // 2) * step, ifft(spectrum)[: count // 2] / step)


def bar_history(positions, times, flux, diffusivity, loss_rate, length, clamped=False, cells=200):
    """The rise (times, positions) of a bar on finite differences. ``flux(t)`` is the power over rho c A [K m/s]."""
    size = length / cells
    conduction = np.eye(cells, k=1) + np.eye(cells, k=-1) - 2 * np.eye(cells)
    conduction[0, 0], conduction[-1, -1] = -1, -3 if clamped else -1
    system = np.zeros((cells + 1, cells + 1))
    system[:cells, :cells] = diffusivity / size**2 * conduction - loss_rate * np.eye(cells)
    system[0, cells] = 1 / size
    step = (times[1] - times[0]) / 4
    advance, state, rises = expm(system * step), np.zeros(cells + 1), []
    for time in times:
        rises.append(np.interp(positions, (np.arange(cells) + 0.5) * size, state[:cells]))
        for part in range(4):
            state[cells] = flux(time + (part + 0.5) * step)
            state = advance @ state
    return np.array(rises)
