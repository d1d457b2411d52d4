"""Temperatures of a heated sample, from numbers alone. These functions call the solvers that the models use."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from irthermo._core.arguments import in_range, increasing, kelvin, of_kind, one_of, positive
from irthermo._core.arrays import Array
from irthermo._core.constants import ROOM_TEMPERATURE
from irthermo._core.errors import InputError
from irthermo._core.unset import UNSET
from irthermo.physics._air import SWEETLAND_RANGE, Air, air_properties, sweetland_kinematic_viscosity
from irthermo.physics._beams import Beam
from irthermo.physics._convection import TURBULENT_FIBER_REYNOLDS
from irthermo.physics._fiber.glass import Fiber, Glass, check_fiber
from irthermo.physics._layers import Layer, check_layers
from irthermo.physics._slab.boundaries import Boundaries, Face, check_face
from irthermo.physics._sources import Source, check_source, pulses_of
from irthermo.physics._spot.field import Places
from irthermo.physics._spot.parameters import SpotParameters, with_properties
from irthermo.physics._spot.solver import solve


def spot_rise(
    layer: Layer,
    beam: Beam,
    source: Source,
    times: ArrayLike,
    radii: ArrayLike = 0.0,
    *,
    convection: float = 0.0,
    emissivity: float = 0.0,
    ambient_temperature: float = ROOM_TEMPERATURE,
    air: Air | None = None,
    face: str = "front",
) -> Array:
    """Return the temperature rise around a laser spot on an unbounded sheet or plate.

    Parameters
    ----------
    layer : Layer
        The sample. Its properties are taken at the ambient temperature.
    beam : Beam
        The shape and size of the spot.
    source : Source
        The absorbed power [W], which must be one number, and when it is on.
    times : array_like
        Increasing times [s]. The sample is at rest before the first pulse.
    radii : array_like
        Distances from the centre of the spot [m].
    convection : float
        The convection coefficient of both faces together, h [W/(m² K)].
    emissivity : float
        The emissivity ε with which both faces radiate, from 0 to 1.
    ambient_temperature : float
        The temperature T₀ of the air and the walls [K].
    air : Air, optional
        Still air that conducts heat from and along both faces. Default: no conduction in the air.
    face : {"front", "back", "thin"}
        The face whose rise to return. The front absorbs the beam. "thin" takes one temperature through the depth.

    Returns
    -------
    ndarray
        The rise above the ambient temperature [K], as (times, radii). A single number has no axis.

    Notes
    -----
    This solves ρ c ∂T/∂t = k ∇²T for any thickness d. The front absorbs the beam, and each face loses
    (h / 2) (T − T₀) + ε σ (T⁴ − T₀⁴). "thin" gives the mean through the depth, which is the temperature of a face only
    if d² / α is short against the times and d is small against the beam. The numerical error is about 1e-4 of the
    peak. docs/theory/paper.md has the method.

    References
    ----------
    D. Banerjee, S. Zhao and S. Schabel, Heat transfer in thin porous fibrous material: mathematical modelling and
    experimental validation using active thermography, eq. 10-19.

    Examples
    --------
    >>> paper = material("paper").layer(100e-6)
    >>> rise = spot_rise(paper, gaussian_beam(3e-3), Source(1e-3, on=[(0, 10)]), [5, 10, 15], convection=10)
    >>> rise.round(1).tolist()
    [2.1, 2.9, 1.2]
    """
    check_layers([layer], float(kelvin("ambient_temperature", ambient_temperature)))
    check_source(source)
    if callable(source.strength):
        raise InputError("The power of a beam must be one number. Give its pulses in the source's on.")
    one_of("face", face, ("front", "back", "thin"))
    of_kind("beam", beam, Beam, "a Beam, such as gaussian_beam(radius)")
    of_kind("air", air or air_properties(), Air, "an Air, such as air_properties(temperature)")
    radii = in_range("radii", radii, 0)
    emissivity = float(in_range("emissivity", emissivity, 0, 1))
    at_rest = SpotParameters(0.0, 0.0, 0.0, beam._shape, beam.radius, pulses_of(source))
    spot = with_properties(
        replace(at_rest, rest_temperature=ambient_temperature, depth=UNSET if face == "thin" else layer.thickness),
        layer,
        power=source.strength,
        convection=float(in_range("convection", convection, 0)),
        emissivities=(emissivity, emissivity),
        wall_temperature=ambient_temperature,
        air=air,
    )
    rise = solve(spot, increasing("times", times)).at(Places.rings(radii.ravel()), -1 if face == "back" else 0)
    return rise.reshape(np.shape(times) + radii.shape)


def steady_spot_rise(
    absorbed_power: ArrayLike,
    beam_radius: ArrayLike,
    *,
    conductivity: ArrayLike,
    thickness: ArrayLike,
    loss_coefficient: ArrayLike,
) -> Array:
    """Return the steady rise at the centre of a Gaussian spot on a thin, unbounded sheet.

    Parameters
    ----------
    absorbed_power : array_like
        The beam's power times the absorptivity, P [W].
    beam_radius : array_like
        The radius w at 1/e² of the peak irradiance [m].
    conductivity, thickness : array_like
        The sheet's in-plane conductivity k [W/(m K)] and its thickness d [m].
    loss_coefficient : array_like
        Convection plus linearised radiation, for both faces together, h [W/(m² K)].

    Returns
    -------
    ndarray
        The rise above the ambient temperature [K].

    Notes
    -----
    The rise is P exp(x) E₁(x) / (4π k d), with x = h w² / (8 k d). It follows from the Hankel transform of the fin
    equation, and holds for h d / k ≪ 1 and d ≪ w. A sheet is refused if its lit face may be over 5 % warmer than this.

    References
    ----------
    M. Abramowitz and I. A. Stegun, Handbook of Mathematical Functions, eq. 5.1.28.

    Examples
    --------
    >>> round(float(steady_spot_rise(1e-3, 3e-3, conductivity=0.2, thickness=1e-4, loss_coefficient=20)), 2)
    2.19
    """
    from scipy.special import hyperu

    conductance = positive("conductivity", conductivity) * positive("thickness", thickness)
    x = positive("loss_coefficient", loss_coefficient) * positive("beam_radius", beam_radius) ** 2 / (8 * conductance)
    # U(1, 1, x) is exp(x) E1(x), and does not overflow for a wide beam.
    per_watt = hyperu(1, 1, x) / (4 * np.pi * conductance)
    # The lit face is warmer than the mean by a third of the peak flux times d / k.
    excess = 2 / (np.pi * np.square(beam_radius)) * np.divide(thickness, conductivity) / 3
    if (excess > 0.05 * per_watt).any():
        raise InputError("The sheet is too thick for this beam to have one temperature through it. Use spot_rise.")
    return np.asarray(in_range("absorbed_power", absorbed_power, 0) * per_watt)


def half_space_rise(
    flux: ArrayLike, times: ArrayLike, depth: ArrayLike = 0.0, *, conductivity: ArrayLike, diffusivity: ArrayLike
) -> Array:
    """Return the rise in a half-space whose face absorbs a uniform flux from time 0.

    Parameters
    ----------
    flux : array_like
        The absorbed flux q [W/m²].
    times : array_like
        Times t since the flux came on [s]. The rise is 0 before that.
    depth : array_like
        The depth x under the face [m].
    conductivity, diffusivity : array_like
        The solid's k [W/(m K)] and α [m²/s].

    Returns
    -------
    ndarray
        The rise [K], with all arguments broadcast against each other.

    Notes
    -----
    The rise is (q L / k) ierfc(x / L), with L = 2 √(α t). The face loses no heat. A plate of thickness d follows this
    at its face to 1 % while α t / d² is under 0.3.

    References
    ----------
    H. S. Carslaw and J. C. Jaeger, Conduction of Heat in Solids, 2nd edition, section 2.9.

    Examples
    --------
    >>> round(float(half_space_rise(1000, 10, conductivity=0.2, diffusivity=1e-7)), 2)
    5.64
    """
    from scipy.special import erfc

    length = 2 * np.sqrt(positive("diffusivity", diffusivity) * np.maximum(times, 0))
    x = in_range("depth", depth, 0) / np.maximum(length, 1e-100)
    integrated_erfc = np.exp(-(x**2)) / np.sqrt(np.pi) - x * erfc(x)
    return np.asarray(np.multiply(flux, length) / positive("conductivity", conductivity) * integrated_erfc)


def slab_temperature(
    layers: Sequence[Layer],
    times: ArrayLike,
    depths: ArrayLike = 0.0,
    *,
    front: Face,
    back: Face | None = None,
    initial_temperature: float = ROOM_TEMPERATURE,
) -> Array:
    """Return the temperature in a stack of layers that is heated evenly over its faces.

    Parameters
    ----------
    layers : list of Layer
        The opaque layers from front to back, in perfect contact. Their properties may vary with temperature.
    times : array_like
        Increasing times from 0 [s].
    depths : array_like
        Depths under the front face [m].
    front, back : Face
        What heats and cools each face. By default the back is insulated.
    initial_temperature : float
        The temperature of the whole stack at time 0 [K].

    Returns
    -------
    ndarray
        The temperature [K], as (times, depths). A single number has no axis.

    Notes
    -----
    This solves ρ c ∂T/∂t = ∂/∂x (k ∂T/∂x) on control volumes, in a form that conserves energy across a melting peak.
    Heat must flow only through the depth. The numerical error is about 1e-4 of the rise. The first call compiles the
    solver, which takes some seconds. docs/theory/sheet.md has the method.

    References
    ----------
    S. A. Khan, M.A.Sc. thesis, Concordia University (2009), chapter 5.

    Examples
    --------
    >>> plate = material("pmma").layer(2e-3)
    >>> lamp = Face(flux=Source(1000, on=[(0, 10)]))
    >>> slab_temperature([plate], [10, 100], [0, 2e-3], front=lamp).round(1).tolist()
    [[299.5, 294.3], [296.0, 296.0]]
    """
    from irthermo.physics._slab.property_table import PropertyTable  # these two import numba
    from irthermo.physics._slab.refinement import STEP_ERROR, Slab, plan_mesh, zone_solver

    check_layers(layers, float(kelvin("initial_temperature", initial_temperature)))
    faces, points = (front, back or Face()), in_range("times", increasing("times", times), 0)
    for face in faces:
        of_kind("A face", face, Face, "a Face, such as Face(flux=Source(1000))")
        check_face(face)
    depths = in_range("depths", depths, 0, (1 + 1e-9) * sum(layer.thickness for layer in layers), "m")
    slab, table = Slab(layers, float(initial_temperature)), PropertyTable.of(layers)
    boundaries = Boundaries.of(faces, float(positive("The last time", points[-1])))
    plan = plan_mesh(slab, boundaries, table, points, [])
    solver = zone_solver(slab, boundaries, table, plan.finest, plan.density)
    history = solver.run(0, points, solver.mesh.reading(depths.ravel()), STEP_ERROR, plan.least_rise)
    return history.readings.reshape(np.shape(times) + depths.shape)


def fiber_temperature(
    fiber: Fiber, positions: ArrayLike, *, air_temperature: float = ROOM_TEMPERATURE, convection: float | None = None
) -> Array:
    """Return the temperature along a drawn fiber that cools in still air.

    Parameters
    ----------
    fiber : Fiber
        The fiber and its speed.
    positions : array_like
        Increasing distances from where it is drawn [m].
    air_temperature : float
        The temperature T₀ of the air and the walls [K].
    convection : float, optional
        A fixed coefficient h [W/(m² K)]. Default: h follows from the boundary layers that the fiber drags along.

    Returns
    -------
    ndarray
        The temperature at each position [K].

    Notes
    -----
    The fiber obeys ρ c v (D / 4) dT/dx = −h (T − T₀) − ε σ (T⁴ − T₀⁴), which needs a Biot number under 0.1. The
    boundary layers are laminar, which holds up to a Reynolds number of 200 on the radius. The mean of the fiber's and
    the air's temperatures must then be from 280 to 1000 K. docs/theory/fiber.md has the method.

    References
    ----------
    M. Sweetland, S.M. thesis, MIT (1998), chapters 4 and 5.

    Examples
    --------
    >>> glass = Fiber(diameter=10e-6, speed=30, initial_temperature=1500, density=2562, specific_heat=1519)
    >>> fiber_temperature(glass, [0, 0.3], air_temperature=300, convection=1000).round().tolist()
    [1500.0, 729.0]
    """
    from irthermo.physics._fiber.boundary_layers import BoundaryLayers  # these two import scipy.integrate
    from irthermo.physics._fiber.fixed_coefficient import solve_bulk

    check_fiber(fiber, air_temperature)
    glass, points = Glass(fiber, air_temperature), in_range("positions", increasing("positions", positions), 0)
    if convection is None:
        films = np.add([air_temperature, fiber.initial_temperature], air_temperature) / 2
        in_range("The air's film temperature", films, *SWEETLAND_RANGE, "K")
        reynolds = fiber.speed * glass.radius / sweetland_kinematic_viscosity(air_temperature)
        in_range(
            "The Reynolds number of a laminar layer",
            reynolds,
            0,
            TURBULENT_FIBER_REYNOLDS,
            remedy="State the convection.",
        )
        solution = BoundaryLayers(glass).solve(points)
    else:
        solution = solve_bulk(glass, float(in_range("convection", convection, 0)), points)
    return solution.series["temperature"].reshape(np.shape(positions))
