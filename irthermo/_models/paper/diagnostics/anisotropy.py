"""Measuring anisotropy (a grain), to start a fit that has it or to check one that does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from irthermo._core.arrays import Array, evenly_spaced
from irthermo._core.errors import Notice, listed
from irthermo._core.unset import UNSET, given
from irthermo._measurement.frames.radial_profiles import block_cells
from irthermo._measurement.frames.spot import LocatedSpot
from irthermo._models.paper.measuring.sampling import blur_of, places_of
from irthermo._models.paper.schema import PaperConfig
from irthermo.physics._spot.field import Field
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.solver import solve_coarse

_MOST_RATIO = 1.1


@dataclass(frozen=True)
class Grain:
    contrast: float  # the difference of the two conductivities over their sum
    orientation: float  # [rad]
    stderr: float  # of the contrast

    @property
    def ratio(self) -> float:
        return (1 + self.contrast) / (1 - self.contrast)

    def on(self, spot: SpotParameters) -> SpotParameters:
        """Return a round spot with this grain added."""
        along, across = spot.diffusivity * (1 + self.contrast), spot.diffusivity * (1 - self.contrast)
        return replace(spot, diffusivity=along, diffusivity_across=across, orientation=self.orientation)


TRIAL_GRAIN = Grain(0.05, 0, 0)


def grain_of(located: LocatedSpot, spot: SpotParameters, face: int, radii: tuple[float, float]) -> Grain:
    """Estimate the anisotropy between these radii from the block means, to first order about a round spot."""
    cells, times, block_of = block_cells(located), located.selected.times, located.statistics.block_of
    assert times is not None
    reach = located.projection.pixel_size / 2
    cells = cells.isel(cell=((cells["radius"] > radii[0] - reach) & (cells["radius"] < radii[1] + reach)).to_numpy())
    frames = evenly_spaced(len(times), 240)
    starts = np.searchsorted(block_of[frames], np.arange(block_of[-1] + 1))
    field = solve_coarse(TRIAL_GRAIN.on(spot), times[frames], blur=blur_of(located.projection.pixel_size), face=face)
    field = replace(field, rise=(np.add.reduceat(field.rise, starts).T / np.diff(starts, append=len(frames))).T)
    parts = grain_parts(cells, field, face)
    parts[0] = cells["temperature"].to_numpy() - parts[0]
    return fitted_grain(cells, parts - parts.mean(axis=1, keepdims=True))


def grain_parts(cells: xr.Dataset, field: Field, face: int) -> Array:
    """Return the round part of a field with the ``TRIAL_GRAIN``, and the rest of it with that grain at 0° and 45°."""
    places = places_of(cells)
    round_ = field.at(replace(places, weights=places.weights[:1]), face)
    return np.array(
        [round_, *(replace(field, orientation=angle).at(places, face) - round_ for angle in (0, np.pi / 4))]
    )


def fitted_grain(cells: xr.Dataset, parts: Array) -> Grain:
    """Fit the two ovals of ``grain_parts`` to the data less the round part, which come first in ``parts``."""
    # The isotropic part is removed, so neither drift nor an error of the isotropic model has any effect.
    pixels, ring, radius = (cells[name].to_numpy() for name in ("pixels", "ring", "radius"))
    means = (ring == np.unique(ring)[:, None]) * pixels
    means = means / means.sum(axis=1, keepdims=True)
    spread = CubicSpline(means @ radius, np.eye(len(means)))(radius)
    seen, *basis = ((parts - parts @ means.T @ spread.T) * np.sqrt(pixels)).reshape(3, -1)
    inverse = np.linalg.pinv(np.inner(basis, basis))
    weights = inverse @ np.inner(basis, seen)
    stderr = TRIAL_GRAIN.contrast * np.std(seen - weights @ basis) * np.sqrt(inverse.diagonal().max())
    contrast = min(TRIAL_GRAIN.contrast * math.hypot(*weights), 0.85)
    return Grain(contrast, math.atan2(weights[1], weights[0]) / 2 % math.pi, float(stderr))


def starts_with(grain: Grain, spot: SpotParameters) -> list[SpotParameters]:
    """Return both ways of describing one grain, since stated values may make ``conductivity`` the lesser one."""
    contrast = max(grain.contrast, 1e-3)
    turned = Grain(-contrast, (grain.orientation + math.pi / 2) % math.pi, UNSET)
    return [replace(grain, contrast=contrast).on(spot), turned.on(spot)]


def anisotropy(source: str, grain: Grain, config: PaperConfig) -> list[Notice]:
    if grain.ratio < _MOST_RATIO or grain.contrast < 5 * grain.stderr:
        return []
    message = (
        f"{source}: the spot is oval, as if heat went {grain.ratio:.2g} times as easily along "
        f"{math.degrees(grain.orientation):.0f} degrees as across, and a round fit gives only a mean. "
        f"{_advice_on_grain(config)} For a tilted camera, give recording.marks in place of recording.pixel_size. "
        "An oval beam has the same effect, and is not modelled."
    )
    return [Notice("anisotropy", message)]


def _advice_on_grain(config: PaperConfig) -> str:
    sample = config.sample
    obstacles = {
        "sample.diffusivity": given(sample.diffusivity),
        "sample.radius": given(sample.radius),
    }
    if named := [name for name, is_used in obstacles.items() if is_used]:
        return f"Anisotropy could be the cause, but it cannot be fitted together with {' or '.join(named)}."
    keys = ["conductivity_across", "orientation"]
    if sample.through_thickness and not (config.layers or given(sample.conductivity_through)):
        keys.append("conductivity_through")
    return f"For an anisotropic sample, estimate {listed(keys)} too."


def with_greater_along_grain(fitted: PaperConfig, free: Sequence[str]) -> dict[str, float]:
    """Return the values that must change for the greater conductivity to be the one along the grain."""
    sample = fitted.sample
    swapped = {
        "sample.conductivity": sample.conductivity_across,
        "sample.conductivity_across": sample.conductivity,
        "sample.orientation": sample.orientation + math.pi / 2,
    }
    return swapped if swapped.keys() <= set(free) and sample.conductivity < sample.conductivity_across else {}
