"""How the faces answer heat in one mode of the plane, in the Laplace domain.

For a mode of wave number q, in units of the heat capacity per area, a face loses H = m + A sqrt(q² + s/D_air), and
a thin sheet answers a source with 1 / (s + D q² + H_front + H_back). A thick one has the Green's function of a slab.
To the slab, a layer on a face is only another loss, through which heat from outside arrives weakened.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.unset import first_given, given
from irthermo.physics._spot.parameters import OuterLayer, SpotParameters


@dataclass(frozen=True)
class Transfer:
    """The rise of each outer face per heating rate [s], as (faces, directions, modes, nodes).

    A thin sheet has one face.
    """

    beam: Array
    even: Array | None  # for heat that is spread evenly through the depth, if the spot has an initial profile
    surface: Array  # for heat at an outer face, which is a second axis


@dataclass(frozen=True)
class _Side:
    """All that lies beyond one face of the sample. The defaults are those of a bare face."""

    loss: Any  # per rise of the sample's face
    transmission: Any = 1.0  # the outer rise per that rise; also the share of outer heat that reaches the sample
    impedance: Any = 0.0  # the outer rise per outer heat, while the sample's face is held
    inner_transmission: Any = 1.0  # the same two for heat at the layer's inner face
    inner_impedance: Any = 0.0
    even_heat: Any = 0.0  # what reaches the sample of heat that is spread evenly
    even_rise: Any = 0.0  # and the outer rise from it


def transfer(spot: SpotParameters, nodes: Array, squares: Array, diffusivities: Array) -> Transfer:
    """Return the transfer functions of modes with these squared wave numbers [1/m²], in directions with these
    diffusivities.
    """
    decay = nodes + np.multiply.outer(diffusivities, squares)[..., None]
    front, back = _sides(spot, nodes, squares)
    if not given(spot.depth):
        answer = 1 / (decay + (front.loss + back.loss))[None]
        return Transfer(answer, answer, answer[None])

    # Lengths are in depths from here on.
    crossing = first_given(spot.diffusivity_through, diffusivities.min()) / spot.depth**2
    m = _root(decay / crossing)
    through, stiffness = np.exp(-m), crossing * m
    top, bottom = front.loss / stiffness, back.loss / stiffness
    scale = 1 / (stiffness * ((1 + top) * (1 + bottom) - (1 - top) * (1 - bottom) * through**2))

    def faces(near: Any, far: Any, front_rise: Any = 0.0, back_rise: Any = 0.0) -> Array:
        """Return the rise of both outer faces, from the source's integrals with exp(-m z) and exp(-m (1 - z))."""
        return np.array(
            [
                front.transmission * scale * ((1 + bottom) * near + (1 - bottom) * through * far) + front_rise,
                back.transmission * scale * ((1 + top) * far + (1 - top) * through * near) + back_rise,
            ]
        )

    from_front = faces(front.transmission, front.transmission * through, front_rise=front.impedance)
    from_back = faces(back.transmission * through, back.transmission, back_rise=back.impedance)
    beam, even = from_front, None
    if spot.initial:
        inside = (1 - through) / m
        near, far = (
            inside + own.even_heat + other.even_heat * through for own, other in ((front, back), (back, front))
        )
        even = faces(near, far, front.even_rise, back.even_rise)
    if given(spot.absorption_coefficient):
        kappa = spot.absorption_coefficient * spot.depth
        left = math.exp(-kappa)
        beam = faces(kappa * (1 - left * through) / (kappa + m), kappa * (through - left) / (kappa - m))
        if spot.back_layer:  # it is opaque, and absorbs what passes the sample
            share = back.inner_transmission
            beam += left * faces(share * through, share, back_rise=back.inner_impedance)
    return Transfer(beam, even, np.stack([from_front, from_back], axis=1))


def _sides(spot: SpotParameters, nodes: Array, squares: Array) -> tuple[_Side, _Side]:
    front: Any = spot.loss_rate / 2 + spot.front_excess
    back: Any = spot.loss_rate / 2 - spot.front_excess
    if spot.air_rate:
        waves = _root(squares[:, None] + nodes / spot.air_diffusivity)
        front = front + spot.air_rate * waves
        back = back + spot.air_rate * (waves if math.isinf(spot.gap) else waves / _tanh_and_sech(waves * spot.gap)[0])
    if spot.sorption:
        moisture = spot.sorption.loss(nodes, squares)
        front, back = front + moisture, back + moisture * (spot.sorption.open_faces - 1)
    return _side(spot.front_layer, front, nodes, squares), _side(spot.back_layer, back, nodes, squares)


def _side(layer: OuterLayer | None, outer_loss: Any, nodes: Array, squares: Array) -> _Side:
    if layer is None:
        return _Side(outer_loss)
    decay = nodes + layer.diffusivity * squares[:, None]
    m = _root(decay / layer.diffusivity)
    stiffness, (tanh, sech) = layer.capacity * layer.diffusivity * m, _tanh_and_sech(m * layer.thickness)
    divisor = stiffness + outer_loss * tanh
    loss, transmission = stiffness * (outer_loss + stiffness * tanh) / divisor, stiffness * sech / divisor
    contact = 1 / (1 + layer.resistance * loss)
    inner_impedance = transmission * layer.resistance * contact
    impedance = tanh / divisor + transmission * inner_impedance
    loss, transmission = loss * contact, transmission * contact
    # Evenly heated and insulated, the layer would rise by 1 / decay. Its faces then lose heat from that level.
    even_heat, even_rise = (
        (loss - transmission * outer_loss) / decay,
        (1 - transmission - impedance * outer_loss) / decay,
    )
    return _Side(loss, transmission, impedance, contact, inner_impedance, even_heat, even_rise)


def _tanh_and_sech(x: Array) -> tuple[Array, Array]:
    """Return both in a form that cannot overflow, for a positive real part."""
    fall = np.exp(-x)
    return -np.expm1(-2 * x) / (1 + fall**2), 2 * fall / (1 + fall**2)


def _root(z: Array) -> Array:
    """Return the square root, three times as quickly as NumPy does. The contour keeps z off the negative real axis."""
    size = np.abs(z)
    halfway = z + size  # this halves the angle
    return halfway * (np.sqrt(size) / np.abs(halfway))
