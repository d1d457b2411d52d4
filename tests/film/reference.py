"""An independent solver of the equations in docs/theory/film.md. It takes only the values of the keys from the product.

It has cells with no node on a face, every row of water's spectrum as a band of its own, Planck's law by its series, and
SciPy's BDF in time. It is for constant surroundings and a metal substrate, which has one temperature.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

SIGMA, C2 = 5.670374419e-8, 1.438776877e-2
WATER = Path(__file__).parents[2] / "irthermo" / "physics" / "water-hale-querry-1973.csv"
COSINES, WEIGHTS = np.polynomial.legendre.leggauss(4)  # two rays up, and then two down
MOMENTS = (np.polynomial.legendre.legvander(COSINES, 3) * WEIGHTS[:, None] / 2).T


def shares(edges, temperature):
    """Of a blackbody's power in each band, as (..., band)."""
    z, n = np.clip(C2 / np.multiply.outer(temperature, edges), 1e-9, 500)[..., None], np.arange(1, 13)
    series = np.sum(np.exp(-n * z) / n * (z**3 + 3 * z**2 / n + 6 * z / n**2 + 6 / n**3), axis=-1)
    z = z[..., 0]
    return np.diff(
        15 / np.pi**4 * np.where(z > 1, series, np.pi**4 / 15 - z**3 * (1 / 3 - z / 8 + z**2 / 60 - z**4 / 5040))
    )


def marshak(reflectivity, sign):
    """The two conditions, as rows on the four rays. They equal G × (1/2, -1/8)."""
    c0, c1, c2, c3 = MOMENTS * np.array([1, sign, 1, sign])[:, None]
    reflected = 2 * reflectivity * (c0 / 2 - c1 + 5 * c2 / 8)
    return np.array([c0 / 2 + c1 + 5 * c2 / 8 - reflected / 2, -c0 / 8 + 5 * c2 / 8 + c3 + reflected / 8])


def radiation(depths, sources, top, base, reflectivities):
    """The net flux down through each edge, from optical ``depths`` and ``sources`` (cell, band), and G at each end."""
    passed = np.exp(-depths[..., None] / COSINES[2:])
    own = np.zeros((2, len(depths) + 1, *passed.shape[1:]))  # what the film's emission sends down and up
    for cell in range(len(depths)):
        own[0, cell + 1] = own[0, cell] * passed[cell] + sources[cell, :, None] * (1 - passed[cell])
        own[1, -2 - cell] = own[1, -1 - cell] * passed[-1 - cell] + sources[-1 - cell, :, None] * (
            1 - passed[-1 - cell]
        )
    above = np.exp(-np.cumsum([0 * depths[0], *depths], axis=0)[..., None] / COSINES[2:])
    below = np.exp(-np.cumsum([0 * depths[0], *depths[::-1]], axis=0)[::-1, :, None] / COSINES[2:])
    # The four rays at each edge are affine in those that enter: two up at the base, and two down at the surface.
    gains = np.concatenate([below[..., ::-1], above], axis=-1)
    rays = np.concatenate([own[1][..., ::-1], own[0]], axis=-1)
    ends = ((marshak(reflectivities[0], 1), 0, top), (marshak(reflectivities[1], -1), -1, base))
    matrix = np.concatenate([rows * gains[edge][:, None] for rows, edge, _ in ends], axis=1)
    known = np.hstack([np.outer(outside, [1 / 2, -1 / 8]) - rays[edge] @ rows.T for rows, edge, outside in ends])
    return 4 * ((rays + gains * np.linalg.solve(matrix, known[..., None])[..., 0]) @ MOMENTS[1]).sum(axis=1)


def solve(experiment, times, coefficients=None, cells=100):
    """The surface temperature and the mass. ``coefficients`` are βa and βe, unless the radiation is spectral."""
    config = experiment.config
    film, plate, air, heater = config.sample, config.substrate, config.surroundings, config.heater
    mode, start = config.simulation.radiation, film.water_fraction / (1 - film.water_fraction)
    start *= film.polymer_density / film.water_density
    widths = film.thickness / (1 + start) * np.diff(np.linspace(0, 1, cells + 1) ** 3)
    gaps = (widths[1:] + widths[:-1]) / 2
    micrometres, index = np.loadtxt(WATER, delimiter=",").T
    edges = 1e-6 * np.concatenate([[1e-3], (micrometres[1:] + micrometres[:-1]) / 2, [1e9]])
    grid = np.arange(250.0, 500, 2)
    table, polymer = shares(edges, grid), film.polymer_absorption_coefficient
    if mode == "spectral":
        water, polymer, lamp = (
            4e6 * np.pi * index / micrometres,
            polymer * (micrometres >= 2.7),
            shares(edges, heater.temperature),
        )
    else:
        count = 2 if mode == "effective" else 1
        water, lamp, table = (
            np.array(coefficients[:count]),
            np.eye(count)[0],
            np.tile(np.eye(count)[-1], (len(grid), 1)),
        )
    fractions, index_squared = CubicSpline(grid, table), film.emissivity / (1 - film.internal_reflectivity)

    def fluxes(u, temperature, flux):
        depths = widths[:, None] * (water * u[:, None] + polymer)
        black = fractions(temperature) * SIGMA * temperature[:, None] ** 4
        top, inside, base = film.absorptivity * flux * lamp, index_squared * black, index_squared * black[-1]
        if mode == "published":
            inside, base = black * (widths @ (coefficients[1] * u + polymer)) / depths.sum(), black[-1]
        else:
            top = top + film.emissivity * fractions(air.walls) * SIGMA * air.walls**4
        return radiation(
            depths, inside, top, plate.emissivity * base, (film.internal_reflectivity, 1 - plate.emissivity)
        )

    def rates(_, state, flux):
        u, temperature = np.maximum(state[:cells], 1e-12), state[cells:]
        wet, celsius = u / (1 + u), temperature[0] - 273.15
        vapour = 611.21 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))
        vapour *= wet[0] * np.exp(1 - wet[0] + film.interaction_parameter * (1 - wet[0]) ** 2)
        evaporation = air.mass_transfer * (vapour - air.humidity_ratio * air.pressure / (air.humidity_ratio + 0.622))
        between = wet[:-1] + np.outer((np.arange(8) + 0.5) / 8, np.diff(wet))
        ratio = (film.dry_mass_diffusivity / film.mass_diffusivity) ** (
            (1 - between) / (1 + film.plasticization * between)
        )
        warmth = np.exp(-film.activation_energy / 8.314462618 * (2 / (temperature[1:] + temperature[:-1]) - 1 / 298.15))
        inner = -film.mass_diffusivity * ratio.mean(axis=0) * warmth * np.diff(wet) / gaps
        resistances = widths / 2 * (1 + u) / (wet * film.water_conductivity + (1 - wet) * film.polymer_conductivity)
        surface = air.convection * (air.temperature - temperature[0]) - evaporation * (2.501e6 - 2370 * celsius)
        heat = (
            np.append(surface, -np.diff(temperature) / (resistances[1:] + resistances[:-1]))
            + fluxes(u, temperature, flux)[:-1]
        )
        carried = np.convolve(-film.water_density * film.water_specific_heat * inner * np.diff(temperature), [0.5, 0.5])
        capacity = widths * (
            film.water_density * film.water_specific_heat * u + film.polymer_density * film.polymer_specific_heat
        )
        capacity[-1] += plate.density * plate.specific_heat * plate.thickness
        flow = np.concatenate([[-evaporation / film.water_density], inner, [0]])
        back = plate.back_convection * (temperature[-1] - air.temperature)
        return np.append(-np.diff(flow) / widths, (carried - np.diff(heat, append=back)) / capacity)

    pulses = heater.on or ((0, np.inf),)
    state, rows = np.append(np.full(cells, start), np.full(cells, config.initial_temperature)), []
    pattern = sparse.kron(np.ones((2, 2)), sparse.diags([1.0] * 3, [-1, 0, 1], (cells, cells)))
    for begin, end in pairwise(np.unique(np.clip([0, *np.ravel(pulses), times[-1]], 0, times[-1]))):
        flux = heater.flux * any(on <= begin < off for on, off in pulses)
        run = solve_ivp(
            rates,
            (0, end - begin),
            state,
            "BDF",
            dense_output=True,
            args=(flux,),
            rtol=1e-7,
            atol=1e-7,
            jac_sparsity=pattern,
        )
        assert run.success
        rows += [run.sol(time - begin) for time in times[len(rows) :] if time <= end]
        state = run.y[:, -1]
    states = np.array(rows)
    mass = (film.water_density * states[:, :cells] + film.polymer_density) @ widths
    return {"surface_temperature": states[:, cells], "mass": mass}
