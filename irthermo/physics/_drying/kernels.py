"""The film's equations on its mesh, and the steps that integrate them, compiled.

They share a file because numba's cache notices a change only in the file of the function that was called.

A state holds, for each node of the film from the surface down, u and T; and then T for the substrate's other nodes.
u is the volume of water per volume of polymer, and depth is the volume of polymer above a point, so no node moves.
"""

import math
from typing import NamedTuple

import numpy as np

from irthermo._core.arrays import Array
from irthermo._core.compiling import compiled
from irthermo._core.constants import STEFAN_BOLTZMANN, ZERO_CELSIUS
from irthermo.physics._water import vapour_in_air, vapour_pressure

# The Gauss-Legendre rule of four points: the rays of P3, and the mean of the diffusivity between two nodes.
COSINES = (0.3399810435848563, 0.8611363115940526)
WEIGHTS = (0.6521451548625461, 0.3478548451374538)

_COLDEST, _TABLE_STEP, _TABLE_ROWS = 100.0, 0.02, 232
TABLE_TEMPERATURES = _COLDEST * np.exp(_TABLE_STEP * np.arange(_TABLE_ROWS))

# The columns of the conditions around the film.
FLUX, AIR, WALLS, CONVECTION, MASS_TRANSFER, HUMIDITY = range(6)

# ROS34PW2 of Rang and Angermann, BIT 45 (2005) 761: L-stable, and of third order with any approximate Jacobian.
_DIAGONAL = 0.435866521508459
_ALPHA = np.array(
    [[0, 0, 0, 0], [0.871733043016918, 0, 0, 0], [0.8445706001536942, -0.11299064236484185, 0, 0], [0, 0, 1, 0]]
)
_GAMMA = _DIAGONAL * np.eye(4) + [
    [0, 0, 0, 0],
    [-0.871733043016918, 0, 0, 0],
    [-0.9033805701304408, 0.054180672388095326, 0, 0],
    [0.24212380706095346, -1.2232505839045147, 0.545260255335102, 0],
]
_THIRD_ORDER = _ALPHA[3] + _GAMMA[3]
_SECOND_ORDER = np.array([0.3781090314536937, -0.09604229221242318, 0.5, 0.2179332607542295])
_WITHIN_A_STEP = np.array(
    [
        [1.0564298455794094, 2.296429974281067, -1.307599564525376, -1.045260255335102],
        [-1.3864882699759573, -8.262611700275677, 7.250979895056055, 2.398120075195581],
        [0.5721822314575016, 4.742931142090097, -4.398120075195578, -0.9169932983520199],
    ]
)
# The same for stages that need no product with the Jacobian.
_INVERSE = np.linalg.inv(_GAMMA)
_TIMES, _STATES, _CUBIC = _ALPHA.sum(axis=1), _ALPHA @ _INVERSE, _WITHIN_A_STEP @ _INVERSE
_SOLUTION, _ERROR = _THIRD_ORDER @ _INVERSE, (_THIRD_ORDER - _SECOND_ORDER) @ _INVERSE


class Optics(NamedTuple):
    in_water: Array  # each band's absorption coefficient [1/m]
    in_polymer: Array
    heater_shares: Array  # of the incident flux, what enters in each band
    blackbody_shares: Array  # (TABLE_TEMPERATURES, band)
    surface: Array  # Marshak's conditions, (2, 3)
    base: Array
    wall_emissivity: float
    base_emissivity: float
    index_squared: float
    published_emission: float  # water's βe if the film emits as printed [1/m], else negative


class Film(NamedTuple):
    gaps: Array  # of polymer between the film's nodes [m]
    widths: Array  # of polymer in each node's cell [m]
    substrate_capacities: Array  # of each node, from the one that it shares with the film [J/(m² K)]
    substrate_conductances: Array  # between them [W/(m² K)]
    back_convection: float
    water_density: float
    water_capacity: float  # [J/(m³ K)]
    polymer_capacity: float
    water_conductivity: float
    polymer_conductivity: float
    latent_heat: float  # at 0 °C [J/kg]
    latent_slope: float  # [J/(kg K)]
    wet_diffusivity: float
    dry_logarithm: float  # ln(Ddry/Dwet)
    plasticization: float
    activation_temperature: float  # E/R [K]
    interaction: float
    pressure: float
    little_water: float  # below this u, errors count by their size and no longer by their share


_vapour_pressure, _vapour_in_air = compiled(vapour_pressure), compiled(vapour_in_air)


@compiled
def _transmitted(depth: float) -> float:
    """Return exp(−depth) to 1e-7, by arithmetic that can be compiled for several bands at once."""
    x = min(depth, 1e3) / 32
    root = 1 / (1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120))))))
    for _ in range(5):
        root *= root
    return root


@compiled
def _blackbody(shares: Array, temperature: float, factor: float, out: Array) -> None:
    """Fill ``out`` with ``factor`` times a blackbody's flux in each band [W/m²]."""
    place = math.log(temperature / _COLDEST) / _TABLE_STEP if temperature > _COLDEST else 0.0
    place = min(place, _TABLE_ROWS - 1.001)
    row, power = int(place), factor * STEFAN_BOLTZMANN * temperature**4
    below, above = power * (row + 1 - place), power * (place - row)
    for band in range(len(out)):
        out[band] = below * shares[row, band] + above * shares[row + 1, band]


@compiled
def radiate(optics: Optics, widths: Array, conditions: Array, state: Array, fluxes: Array) -> None:
    """Fill ``fluxes`` with the net radiation down through the top of each cell [W/m²].

    Each cell has one temperature, so a ray crosses it exactly at any optical thickness. A beam is one ray in one
    band, the slanting rays first.
    """
    in_water, in_polymer, shares = optics.in_water, optics.in_polymer, optics.blackbody_shares
    cells, bands = len(widths), len(in_water)
    factor = optics.index_squared
    if optics.published_emission >= 0:
        water = polymer = 0.0
        for cell in range(cells):
            water += widths[cell] * max(state[2 * cell], 1e-30)
            polymer += widths[cell] * in_polymer[0]
        factor = (optics.published_emission * water + polymer) / (in_water[0] * water + polymer)

    passed, emitted, downward = np.empty((cells, 2 * bands)), np.empty((cells, 2 * bands)), np.empty((cells, 2 * bands))
    down, up, through, weights = np.empty(2 * bands), np.empty(2 * bands), np.empty(2 * bands), np.empty(2 * bands)
    source, walls = np.empty(bands), np.empty(bands)
    for beam in range(2 * bands):
        down[beam], up[beam], through[beam] = 0.0, 0.0, 1.0
        weights[beam] = 2 * WEIGHTS[beam // bands] * COSINES[beam // bands]
    # First what the film's own emission brings to each boundary.
    for cell in range(cells):
        _blackbody(shares, state[2 * cell + 1], factor, source)
        water = max(state[2 * cell], 0.0)
        for ray in range(2):
            path, first = widths[cell] / COSINES[ray], np.uint64(ray * bands)
            for band in range(bands):
                share = _transmitted((in_water[band] * water + in_polymer[band]) * path)
                passed[cell, first + np.uint64(band)] = share
                emitted[cell, first + np.uint64(band)] = source[band] * (1 - share)
        for beam in range(2 * bands):
            up[beam] += emitted[cell, beam] * through[beam]
            down[beam] = down[beam] * passed[cell, beam] + emitted[cell, beam]
            through[beam] *= passed[cell, beam]

    # Then what enters at each, after all reflections between the two.
    _blackbody(shares, conditions[WALLS], optics.wall_emissivity, walls)
    _blackbody(shares, state[2 * cells - 1], optics.base_emissivity * optics.index_squared, source)
    top, base = optics.surface, optics.base
    for band in range(bands):
        other, outside = band + bands, walls[band] + optics.heater_shares[band] * conditions[FLUX]
        t0, t1 = through[band], through[other]
        back0 = base[0, 0] * down[band] + base[0, 1] * down[other] + base[0, 2] * source[band]
        back1 = base[1, 0] * down[band] + base[1, 1] * down[other] + base[1, 2] * source[band]
        arriving0, arriving1 = up[band] + t0 * back0, up[other] + t1 * back1
        first0 = top[0, 0] * arriving0 + top[0, 1] * arriving1 + top[0, 2] * outside
        first1 = top[1, 0] * arriving0 + top[1, 1] * arriving1 + top[1, 2] * outside
        m00 = 1 - (top[0, 0] * t0 * base[0, 0] + top[0, 1] * t1 * base[1, 0]) * t0
        m01 = -(top[0, 0] * t0 * base[0, 1] + top[0, 1] * t1 * base[1, 1]) * t1
        m10 = -(top[1, 0] * t0 * base[0, 0] + top[1, 1] * t1 * base[1, 0]) * t0
        m11 = 1 - (top[1, 0] * t0 * base[0, 1] + top[1, 1] * t1 * base[1, 1]) * t1
        down[band] = (m11 * first0 - m01 * first1) / (m00 * m11 - m01 * m10)
        down[other] = (m00 * first1 - m10 * first0) / (m00 * m11 - m01 * m10)
        up[band] = back0 + base[0, 0] * t0 * down[band] + base[0, 1] * t1 * down[other]
        up[other] = back1 + base[1, 0] * t0 * down[band] + base[1, 1] * t1 * down[other]

    for cell in range(cells):
        for beam in range(2 * bands):
            downward[cell, beam] = down[beam]
            down[beam] = down[beam] * passed[cell, beam] + emitted[cell, beam]
    for cell in range(cells - 1, -1, -1):
        net = 0.0
        for beam in range(2 * bands):
            up[beam] = up[beam] * passed[cell, beam] + emitted[cell, beam]
            net += weights[beam] * (downward[cell, beam] - up[beam])
        fluxes[cell] = net


@compiled
def at_surface(optics: Optics, widths: Array, conditions: Array, states: Array, out: Array) -> None:
    """Fill ``out`` with the net radiation into the surface in each of these states [W/m²]."""
    fluxes = np.empty(len(widths))
    for row in range(len(out)):
        radiate(optics, widths, conditions[row], states[row], fluxes)
        out[row] = fluxes[0]


@compiled
def rates(film: Film, conditions: Array, state: Array, radiation: Array, out: Array) -> None:
    """Fill ``out`` with the state's rate of change, given the net radiation at the top of each cell."""
    gaps, widths, last = film.gaps, film.widths, len(film.gaps)
    evaporation = conditions[MASS_TRANSFER] * (
        _vapour_pressure(state[0], state[1], film.interaction) - _vapour_in_air(conditions[HUMIDITY], film.pressure)
    )
    latent_heat = film.latent_heat + film.latent_slope * min(state[1] - ZERO_CELSIUS, 1000.0)
    # Water and heat that enter a cell from above, and its half of the heat that water carries there.
    water_in = -evaporation / film.water_density
    heat_in = conditions[CONVECTION] * (conditions[AIR] - state[1]) - evaporation * latent_heat + radiation[0]
    wet = state[0] / (1 + abs(state[0]))
    resistance = (1 + abs(state[0])) / (max(wet, 0.0) * film.water_conductivity + (1 - wet) * film.polymer_conductivity)
    for node in range(last):
        water, warming = state[2 * node + 2], state[2 * node + 3] - state[2 * node + 1]
        next_wet = water / (1 + abs(water))
        next_resistance = (1 + abs(water)) / (
            max(next_wet, 0.0) * film.water_conductivity + (1 - next_wet) * film.polymer_conductivity
        )
        thermal = film.activation_temperature * (1 / 298.15 - 1 / max(state[2 * node + 1] + warming / 2, _COLDEST))
        diffusivity = 0.0
        for point in range(4):
            offset = COSINES[point // 2] * (2 * (point % 2) - 1)
            share = max((wet + next_wet + offset * (next_wet - wet)) / 2, 0.0)
            exponent = film.dry_logarithm * (1 - share) / (1 + film.plasticization * share)
            diffusivity += WEIGHTS[point // 2] / 2 * math.exp(exponent + thermal)
        water_out = film.wet_diffusivity * diffusivity * (wet - next_wet) / gaps[node]
        heat_out = radiation[node + 1] - 2 * warming / (gaps[node] * (resistance + next_resistance))
        carried = -film.water_capacity * water_out * warming / 2
        capacity = widths[node] * (film.water_capacity * max(state[2 * node], 0.0) + film.polymer_capacity)
        out[2 * node] = (water_in - water_out) / widths[node]
        out[2 * node + 1] = (heat_in - heat_out + carried) / capacity
        water_in, heat_in, wet, resistance = water_out, heat_out + carried, next_wet, next_resistance

    out[2 * last] = water_in / widths[last]
    capacities, conductances = film.substrate_capacities, film.substrate_conductances
    capacity = widths[last] * (film.water_capacity * max(state[2 * last], 0.0) + film.polymer_capacity) + capacities[0]
    for layer in range(len(conductances)):
        place = 2 * last + 1 + layer
        heat_out = conductances[layer] * (state[place] - state[place + 1])
        out[place] = (heat_in - heat_out) / capacity
        heat_in, capacity = heat_out, capacities[layer + 1]
    out[-1] = (heat_in - film.back_convection * (state[-1] - conditions[AIR])) / capacity


@compiled
def _linearise(
    film: Film, optics: Optics, conditions: Array, state: Array, radiation: Array, slope: Array, jacobian: Array
) -> None:
    """Fill the band of the Jacobian, whose diagonal is column 3.

    A node touches only its neighbours, so one difference serves every sixth value. Radiation reaches further, and
    counts only by its answer to an even warming, which is the only part of it that can be stiff.
    """
    size, in_film = len(state), 2 * len(film.widths)
    moved, changed, warmer = np.empty(size), np.empty(size), np.empty(len(radiation))
    for first in range(6):
        for place in range(size):
            moved[place] = state[place]
        for place in range(first, size, 6):
            moved[place] += 1e-5 * (abs(state[place]) + 1e-3 * film.little_water)
        rates(film, conditions, moved, radiation, changed)
        for place in range(first, size, 6):
            for row in range(max(place // 2 * 2 - 2, 0), min(place // 2 * 2 + 4, size)):
                jacobian[row, 3 + place - row] = (changed[row] - slope[row]) / (moved[place] - state[place])
    for place in range(size):
        moved[place] = state[place] + 1e-3 * (place % 2)
    radiate(optics, film.widths, conditions, moved, warmer)
    rates(film, conditions, state, warmer, changed)
    for place in range(1, in_film, 2):
        jacobian[place, 3] += (changed[place] - slope[place]) / 1e-3


@compiled
def _factorise(jacobian: Array, shift: float, factors: Array) -> None:
    """Factorise shift × I − J into LU, with the pivots inverted.

    Diffusion keeps the diagonal large, so no rows are exchanged.
    """
    size = len(jacobian)
    for row in range(size):
        for column in range(7):
            factors[row, column] = -jacobian[row, column]
        factors[row, 3] += shift
    for row in range(size):
        factors[row, 3] = 1 / factors[row, 3]
        for below in range(1, min(4, size - row)):
            factors[row + below, 3 - below] *= factors[row, 3]
            for right in range(1, 4):
                factors[row + below, 3 - below + right] -= factors[row + below, 3 - below] * factors[row, 3 + right]


@compiled
def _substitute(factors: Array, values: Array) -> None:
    size = len(values)
    for row in range(size):
        for above in range(min(3, row), 0, -1):
            values[row] -= factors[row, 3 - above] * values[row - above]
    for row in range(size - 1, -1, -1):
        for below in range(min(3, size - 1 - row), 0, -1):
            values[row] -= factors[row, 3 + below] * values[row + below]
        values[row] *= factors[row, 3]


@compiled
def march(
    film: Film,
    optics: Optics,
    ramp: Array,
    duration: float,
    tolerance: float,
    step: float,
    bounds: Array,
    state: Array,
    cubics: Array,
) -> tuple[int, float, float]:
    """Advance ``state`` in a period over which the conditions go linearly from ``ramp[0]`` to ``ramp[1]``.

    Times are shares of its ``duration``. From ``bounds[0]``, and trying ``step`` first, this fills ``bounds`` with the
    ends of its steps until they reach 1, it is full, or no step succeeds. With a ``step`` of 0 it takes the steps that
    are in ``bounds``. ``cubics`` gets each step's state as a polynomial, lowest power first, in the share of the step.

    Returns the number of steps, the next to try, and the largest error as a multiple of ``tolerance``.
    """
    size, in_film = len(state), 2 * len(film.widths)
    jacobian, factors, stages = np.empty((size, 7)), np.empty((size, 7)), np.empty((4, size))
    slope, trial, conditions, radiation = np.empty(size), np.empty(size), np.empty(6), np.empty(len(film.widths))
    for place in range(size):
        for column in range(7):
            jacobian[place, column] = 0.0
    planned, count, failures, worst = step == 0, 0, 0, 0.0
    while count + 1 < len(bounds) and bounds[count] < 1 and failures < 60:
        start = bounds[count]
        if not planned:
            bounds[count + 1] = start + step if start + 1.05 * step < 1 else 1.0
        share = bounds[count + 1] - start
        for stage in range(4):
            for column in range(6):
                now = start + _TIMES[stage] * share
                conditions[column] = ramp[0, column] + now * (ramp[1, column] - ramp[0, column])
            for place in range(size):
                trial[place] = state[place]
            for earlier in range(stage):
                for place in range(size):
                    trial[place] += _STATES[stage, earlier] * stages[earlier, place]
            values = stages[stage]
            if stage > 0 or failures == 0:
                radiate(optics, film.widths, conditions, trial, radiation)
                rates(film, conditions, trial, radiation, values)
            if stage == 0:
                for place in range(size):
                    slope[place] = values[place] = slope[place] if failures else values[place]
                if failures == 0:
                    _linearise(film, optics, conditions, state, radiation, slope, jacobian)
                _factorise(jacobian, 1 / (_DIAGONAL * share * duration), factors)
            for earlier in range(stage):
                weight = _INVERSE[stage, earlier] / (share * duration)
                for place in range(size):
                    values[place] -= weight * stages[earlier, place]
            _substitute(factors, values)

        squares = 0.0
        for place in range(size):
            trial[place], error = state[place], 0.0
            for stage in range(4):
                trial[place] += _SOLUTION[stage] * stages[stage, place]
                error += _ERROR[stage] * stages[stage, place]
            is_water = place < in_film and place % 2 == 0
            squares += (error / (abs(state[place]) + film.little_water if is_water else state[place] / 10)) ** 2
        error = math.sqrt(squares / size) / tolerance if squares < 1e100 and share > 0 else 1e100
        if not planned:
            step = share * min(max(0.85 / (error + 1e-30) ** (1 / 3), 0.15), 1.0 if failures else 4.0)
            if error > 1:
                failures += 1
                continue
        for place in range(size):
            cubics[count, 0, place] = state[place]
            for power in range(3):
                cubics[count, power + 1, place] = 0.0
                for stage in range(4):
                    cubics[count, power + 1, place] += _CUBIC[power, stage] * stages[stage, place]
            state[place] = trial[place]
        count, failures, worst = count + 1, 0, max(worst, error)
    return count, step, worst
