"""Conduction along a bar, a wire, a strip or a fibre that is heated at one end, with losses from its side."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import kve

from irthermo._core.arguments import in_range, of_kind, one_of, positive
from irthermo._core.arrays import Array
from irthermo._core.errors import InputError
from irthermo.physics._air import Air
from irthermo.physics._beams import BEAM_SHAPES
from irthermo.physics._spot.rings import rings_for


@dataclass(frozen=True, kw_only=True)
class Rod:
    """A rod with one temperature over each cross-section.

    Parameters
    ----------
    diffusivity : float
        D, along the rod [m²/s].
    loss_rate : float
        m = h P / (ρ c A), for the heat transfer coefficient h, the perimeter P and the area A [1/s].
    heat_capacity : float
        ρ c A, per length [J/(m K)].
    length : float
        From the heated end to the far one [m]. Default: endless.
    end : {"insulated", "clamped"}
        A clamped far end stays at the resting temperature.
    air : Air, optional
        Still air that conducts heat from and along the rod, in addition to ``loss_rate``.
    radius : float
        The radius of the rod in that air [m].
    source_radius : float
        The heat enters as a Gaussian about the end, which has fallen to 1/e² at this distance [m]. Default: at the end.
    """

    diffusivity: float
    loss_rate: float = 0.0
    heat_capacity: float = 1.0
    length: float = math.inf
    end: str = "insulated"
    air: Air | None = None
    radius: float = 0.0
    source_radius: float = 0.0


def rod_response(rod: Rod, positions: ArrayLike, s: ArrayLike) -> Array:
    """Return the transfer function from the power that enters a rod's end to the rise along it.

    Parameters
    ----------
    rod : Rod
    positions : array_like
        Distances from the heated end [m].
    s : array_like
        The Laplace variable [1/s]. With 2πif, the result is the complex amplitude of a wave of frequency f, and with 0
        it is the steady rise. ``step_response`` and ``periodic_response`` turn it into a history.

    Returns
    -------
    ndarray
        The complex rise per watt [K/W], with the shape of ``positions`` followed by that of ``s``.

    Notes
    -----
    The rod obeys ∂T/∂t = D ∂²T/∂x² − m T, so an endless one gives exp(−κ x) / (ρ c A D κ) with κ = √((s + m) / D).
    A source in the middle of a long rod sends half of its power each way.

    For a mode of wave number q, still air takes 2π k z K₁(z) / K₀(z) per length and kelvin, with
    z = radius × √(q² + s / D_air). That, and the width of a source, are summed over the modes of control volumes
    along the rod, to about 0.1 %. The air is taken to end where the rod does.

    References
    ----------
    A. J. Ångström, Annalen der Physik 190 (1862) 513.

    Examples
    --------
    >>> fin = Rod(diffusivity=1e-4, loss_rate=0.01, heat_capacity=100.0)
    >>> rod_response(fin, [0, 0.1], 0).real.round(2).tolist()
    [10.0, 3.68]
    """
    of_kind("rod", rod, Rod, "a Rod, such as Rod(diffusivity=1e-4)")
    one_of("end", rod.end, ("insulated", "clamped"))
    positive("diffusivity and heat_capacity", [rod.diffusivity, rod.heat_capacity])
    in_range("loss_rate and source_radius", [rod.loss_rate, rod.source_radius], 0)
    places, rates = in_range("positions", positions, 0, rod.length, "m"), np.asarray(s, complex)
    has_sink = rod.air or (rod.end == "clamped" and rod.length < math.inf)
    if not has_sink and (rates + rod.loss_rate == 0).any():
        raise InputError("A rod with no losses has no steady state. Give it a loss_rate, or clamp its end.")
    along, nodes = places.ravel(), rates.ravel()
    if rod.air or rod.source_radius:
        coarse, fine = (_with_modes(rod, along, nodes, split) for split in (1, 2))
        response = (4 * fine - coarse) / 3  # the error of the control volumes is of second order
    else:
        response = _with_local_loss(rod, along, nodes + rod.loss_rate)
    return response.reshape(places.shape + rates.shape) / rod.heat_capacity


def _with_local_loss(rod: Rod, positions: Array, decay: Array) -> Array:
    """Return the closed form for a heat capacity of 1, as (positions, nodes). ``decay`` is s plus the loss rate."""
    kappa, x = np.sqrt(np.where(decay == 0, 1e-20, decay) / rod.diffusivity), positions[:, None]
    endless = np.exp(-kappa * x) / (rod.diffusivity * kappa)
    if math.isinf(rod.length):
        return endless
    echo, round_trip = np.expm1(-2 * kappa * (rod.length - x)), np.expm1(-2 * kappa * rod.length)
    return endless * (-echo / (2 + round_trip) if rod.end == "clamped" else -(2 + echo) / round_trip)


def _air_loss(rod: Rod, squares: Array, nodes: Array) -> Array:
    """Return the rate at which the air takes heat from modes with these squared wave numbers [1/s]."""
    if not rod.air:
        return np.zeros(np.broadcast(squares, nodes).shape)
    z = rod.radius * np.sqrt(squares + nodes / rod.air.diffusivity + 1e-20)
    return 2 * np.pi * rod.air.conductivity * z * kve(1, z) / kve(0, z) / rod.heat_capacity


def _with_modes(rod: Rod, positions: Array, nodes: Array, split: int) -> Array:
    """Add to the closed form, for a point and the air's loss at one wave number, what the rest does to each mode."""
    unit = min(float(positive("radius", rod.radius)) if rod.air else rod.source_radius, rod.length / 4) / 4
    # Steady air takes ever less from ever longer waves, so a steady rod's own decay length sets the scale.
    typical = rod.air.conductivity / (rod.diffusivity * rod.heat_capacity) if rod.air else 0.0
    slowest = np.abs(nodes + (0 if rod.air else rod.loss_rate)).min() + rod.diffusivity * typical * 1e-3 + 1e-30
    quickest = max(rod.diffusivity, rod.air.diffusivity if rod.air else 0.0)
    reach = 2 * positions.max() + 4 * rod.source_radius + 12 * math.sqrt(quickest / slowest)
    unit = max(unit, min(reach, rod.length) / 1e5)  # or rounding would swamp the slowest modes
    rings = rings_for(BEAM_SHAPES["line"], max(reach / unit, 4), rod.length / unit, rod.end == "clamped", 1.2, split, 1)
    squares = rings.eigenvalues[:, None] / unit**2
    local = nodes + rod.loss_rate + _air_loss(rod, np.array(typical), nodes)
    conduction = rod.diffusivity * squares
    # Where the rings end before the rod does, the uniform mode stands for all longer waves, at their geometric mean.
    longest = (0.58 / (rings.edges[-1] * unit)) ** 2 if reach < rod.length else 0.0
    actual = nodes + rod.loss_rate + _air_loss(rod, np.maximum(squares, longest), nodes)
    change = np.exp(-squares * rod.source_radius**2 / 8) / (conduction + actual) - 1 / (conduction + local)
    # All heat enters the first control volume, which stands for both sides of the source.
    heat = 2 / unit * rings.to_modes[0, 0] / rings.areas[0]
    near, shares = rings.interpolation((positions / unit) ** 2)
    modes = np.einsum("pj,mpj->pm", shares, rings.to_rings[0][:, near])
    return _with_local_loss(rod, positions, local) + (modes * heat) @ change
