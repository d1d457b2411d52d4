"""The compiled time steps of one zone.

Each node balances its enthalpy against differences of ∫k dT, so energy is conserved across any melting peak.
A step is the two-stage, L-stable SDIRK method of second order, and Newton's method solves each stage.
It is all plain loops, which compile several times faster than array expressions.
"""

import math
from typing import NamedTuple

from irthermo._core.arrays import Array
from irthermo._core.compiling import compiled, inlined

# The columns of the arrays of Boundaries. They are not imported, since numba's cache watches only this file.
_CONVECTION, _AIR, _WALL_FACTOR, _WALL, _VIEW, _EXCHANGE = range(6)
_FLUX, _HEATER, _HELD = range(3)
# The entries of ``clock``: where the zone is, the next step [s], the net heat so far [J/m²], the largest error.
INTERVAL, FRACTION, STEP, SUPPLIED, WORST = range(5)
# The rows of ``work``. The first three carry over from one step to the next.
TEMPERATURE, HEAT, _RATE, _TRIAL, _TRIAL_HEAT, _TARGET, _STAGE, _ALLOWED = range(8)
_CAPACITY, _DOWN, _UP, _INVERSE, _CHANGE, _FEEDBACK = range(8, 14)
ROWS = 15

_GAMMA = 1 - 0.5**0.5
_PINNED = 1e60  # a heat transfer coefficient that holds a face at its known temperature


class Body(NamedTuple):
    """The slab on its mesh, as ``PropertyTable`` and ``Mesh`` describe it."""

    knots: Array
    table: Array
    ends: Array
    gaps: Array
    widths: Array
    absorbed: Array


class Heating(NamedTuple):
    """One zone's part of ``Boundaries``."""

    faces: Array
    breaks: Array
    lit: Array
    sources: Array


class Tolerance(NamedTuple):
    """In one step, a node may leave a straight line by ``share`` times the sum of its rise and ``least_rise``."""

    share: float
    least_rise: float
    initial: float  # the temperature from which a rise counts


@inlined
def _storage_and_conduction(body: Body, work: Array, cells: Array) -> None:
    """Fill in each node's heat and capacity at the trial temperatures, and the heat that conduction brings it.

    _DOWN and _UP are what a node sends to its neighbours for each kelvin. ``cells`` keeps its place in the table.
    """
    knots, table, ends, gaps, widths, _ = body
    nodes = len(gaps) + 1
    for i in range(nodes):
        work[_TRIAL_HEAT, i] = work[_CAPACITY, i] = work[_CHANGE, i] = 0.0
    for layer in range(len(table)):
        above = potential_above = 0.0
        for i in range(ends[layer], ends[layer + 1] + 1):
            value, cell = work[_TRIAL, i], cells[i]
            while cell > 0 and value < knots[cell]:
                cell -= 1
            while cell + 1 < len(knots) and value >= knots[cell + 1]:
                cell += 1
            cells[i], beyond = cell, value - knots[cell]
            capacity = table[layer, cell, 1] + beyond * table[layer, cell, 2]
            enthalpy = table[layer, cell, 0] + beyond * (table[layer, cell, 1] + capacity) / 2
            conductivity = table[layer, cell, 4] + beyond * table[layer, cell, 5]
            potential = table[layer, cell, 3] + beyond * (table[layer, cell, 4] + conductivity) / 2
            work[_TRIAL_HEAT, i] += widths[layer, i] * enthalpy
            work[_CAPACITY, i] += widths[layer, i] * capacity
            if i > ends[layer]:
                nearness = 1 / gaps[i - 1]
                work[_CHANGE, i - 1] += nearness * (potential - potential_above)
                work[_CHANGE, i] -= nearness * (potential - potential_above)
                work[_DOWN, i - 1], work[_UP, i] = nearness * above, nearness * conductivity
            above, potential_above = conductivity, potential


@inlined
def _exchange_at_faces(
    heating: Heating, absorbed: Array, interval: int, now: float, work: Array
) -> tuple[float, float, float, float, float]:
    """Add the heat from outside to each node's balance, at the fraction ``now`` of an interval.

    A heater's flux falls as its face warms, and _FEEDBACK carries that into the depth. This returns the net flux, each
    face's loss for a kelvin, and how the net flux falls for a kelvin at each face.
    """
    faces, _, lit, sources = heating
    nodes = work.shape[1]
    last = nodes - 1
    net = top_loss = bottom_loss = top_slope = bottom_slope = 0.0
    for face in range(2):
        node, on = face * last, lit[interval, face]
        value = work[_TRIAL, node]
        flux = sources[interval, face, _FLUX] * (1 - now) + sources[interval + 1, face, _FLUX] * now
        hot = sources[interval, face, _HEATER] * (1 - now) + sources[interval + 1, face, _HEATER] * now
        held = sources[interval, face, _HELD] * (1 - now) + sources[interval + 1, face, _HELD] * now
        flux = on * (flux + faces[face, _EXCHANGE] * (hot**4 - value**4))
        slope, taken = 4 * on * faces[face, _EXCHANGE] * value**3, 0.0
        for i in range(nodes):
            work[_CHANGE, i] += flux * absorbed[face, i]
            work[_FEEDBACK + face, i] = slope * absorbed[face, i]
            taken += absorbed[face, i]
        walls = faces[face, _WALL_FACTOR] * (1 - on * faces[face, _VIEW])
        gain = faces[face, _CONVECTION] * (faces[face, _AIR] - value)
        gain += walls * (faces[face, _WALL] ** 4 - value**4)
        loss = faces[face, _CONVECTION] + 4 * walls * value**3
        net += gain + flux * taken
        if face:
            bottom_loss, bottom_slope = _PINNED if held else loss, loss + slope * taken
        else:
            top_loss, top_slope = _PINNED if held else loss, loss + slope * taken
        work[_CHANGE, node] += _PINNED * (held - value) if held else gain

    return net, top_loss, bottom_loss, top_slope, bottom_slope


@inlined
def _solve_linear(work: Array, pace: float, top_loss: float, bottom_loss: float) -> tuple[float, float]:
    """Solve one Newton step by the Thomas algorithm, and return the changes of temperature at the two faces.

    Only each pivot's excess over its coupling is kept. Cancellation would otherwise swamp the heat capacity of a foil.
    """
    nodes = work.shape[1]
    last = nodes - 1
    kept, passed, change, top, bottom = top_loss, 0.0, 0.0, 0.0, 0.0
    for i in range(nodes):
        excess = kept + pace * work[_CAPACITY, i] + (bottom_loss if i == last else 0.0)
        inverse = 1 / (excess + work[_DOWN, i])
        change = passed * change + work[_CHANGE, i] - pace * (work[_TRIAL_HEAT, i] - work[_TARGET, i])
        top, bottom = passed * top + work[_FEEDBACK, i], passed * bottom + work[_FEEDBACK + 1, i]
        work[_INVERSE, i], work[_CHANGE, i] = inverse, change
        work[_FEEDBACK, i], work[_FEEDBACK + 1, i] = top, bottom
        kept, passed = work[_UP, min(i + 1, last)] * excess * inverse, work[_DOWN, i] * inverse
    coupling = 0.0
    for i in range(last, -1, -1):
        work[_CHANGE, i] = change = (work[_CHANGE, i] + coupling * change) * work[_INVERSE, i]
        work[_FEEDBACK, i] = top = (work[_FEEDBACK, i] + coupling * top) * work[_INVERSE, i]
        work[_FEEDBACK + 1, i] = bottom = (work[_FEEDBACK + 1, i] + coupling * bottom) * work[_INVERSE, i]
        coupling = work[_UP, i]

    # Woodbury's identity adds the two feedback terms to the tridiagonal solution.
    a, b, c, d = 1 + top, bottom, work[_FEEDBACK, last], 1 + work[_FEEDBACK + 1, last]
    determinant = max(a * d - b * c, 1e-100)
    top = (d * change - b * work[_CHANGE, last]) / determinant
    bottom = (a * work[_CHANGE, last] - c * change) / determinant
    return top, bottom


@inlined
def _solve_stage(
    body: Body, heating: Heating, interval: int, now: float, pace: float, work: Array, cells: Array
) -> float:
    """Find the trial temperatures by Newton's method. Return the net flux into the slab, or NaN if that fails."""
    for _ in range(12):
        _storage_and_conduction(body, work, cells)
        net, top_loss, bottom_loss, top_slope, bottom_slope = _exchange_at_faces(
            heating, body.absorbed, interval, now, work
        )
        top, bottom = _solve_linear(work, pace, top_loss, bottom_loss)
        converged = True
        for i in range(work.shape[1]):
            change = work[_CHANGE, i] - top * work[_FEEDBACK, i] - bottom * work[_FEEDBACK + 1, i]
            converged &= abs(change) < 0.02 * work[_ALLOWED, i]
            work[_TRIAL, i] = max(work[_TRIAL, i] + change, 0.5 * work[_TRIAL, i])
            work[_TRIAL_HEAT, i] += work[_CAPACITY, i] * change
        if converged:
            return net - (top_slope * top + bottom_slope * bottom)
    return math.nan


@inlined
def _try_step(
    body: Body,
    heating: Heating,
    tolerance: Tolerance,
    interval: int,
    start: float,
    stop: float,
    work: Array,
    cells: Array,
) -> tuple[float, float]:
    """Try a step between two fractions of an interval.

    Return the heat that enters [J/m²], which is NaN if a stage fails, and the error as a multiple of the tolerance.
    """
    nodes, step = work.shape[1], (stop - start) * (heating.breaks[interval + 1] - heating.breaks[interval])
    for i in range(nodes):
        work[_ALLOWED, i] = tolerance.share * (abs(work[TEMPERATURE, i] - tolerance.initial) + tolerance.least_rise)
        work[_TRIAL, i] = work[TEMPERATURE, i] + (_GAMMA * step * work[_RATE, i] if start > 0 else 0.0)
        work[_TARGET, i] = work[HEAT, i]
    supplied, error = 0.0, 1e-6
    for stage in range(2):
        now = stop if stage else start + _GAMMA * (stop - start)
        net = _solve_stage(body, heating, interval, now, 1 / (_GAMMA * step), work, cells)
        supplied += step * net * (_GAMMA if stage else 1 - _GAMMA)
        if stage or math.isnan(net):
            break
        for i in range(nodes):
            straight = work[TEMPERATURE, i] + (work[_TRIAL, i] - work[TEMPERATURE, i]) / _GAMMA
            work[_STAGE, i], work[_TRIAL, i] = straight, max(straight, 0.5 * work[_TRIAL, i])
            work[_TARGET, i] += (work[_TRIAL_HEAT, i] - work[HEAT, i]) * (1 - _GAMMA) / _GAMMA
    for i in range(nodes):
        error = max(error, abs(work[_TRIAL, i] - work[_STAGE, i]) / work[_ALLOWED, i])
    return supplied, error


@compiled
def advance(
    body: Body,
    heating: Heating,
    tolerance: Tolerance,
    replay: bool,
    steps: Array,
    field: Array,
    clock: Array,
    work: Array,
    cells: Array,
) -> int:
    """Take up to ``len(steps)`` steps, and put the temperatures after each in ``field``. Return their number, or -1.

    A step is an interval between breaks, and the fraction of that interval at which the step ends. With ``replay``, the
    steps are read from ``steps``. Otherwise they are chosen to meet the tolerance, and written there.
    """
    nodes, count = work.shape[1], 0
    while count < len(steps) and clock[INTERVAL] < len(heating.lit):
        interval, start = int(clock[INTERVAL]), clock[FRACTION]
        span, shortest = heating.breaks[interval + 1] - heating.breaks[interval], 1e-13 * (start + 1e-10)
        stop = 1.0
        if replay:
            stop = steps[count, 1]
        elif clock[STEP] < (1 - start) * span:
            stop = min(1.0, start + max(shortest, clock[STEP] / span))
        step = (stop - start) * span
        if step > 1e-100:
            supplied, error = _try_step(body, heating, tolerance, interval, start, stop, work, cells)
            converged, can_shorten = not math.isnan(supplied), not replay and stop - start > 2 * shortest
            factor = min(3.0, max(0.1, 0.9 / error**0.5)) if converged else 0.25
            if can_shorten and (error > 1.5 or not converged):
                clock[STEP] = step * factor
                continue
            if not converged:
                return -1
            # A step that a break cut short says little about the next.
            clock[STEP] = max(step * factor, clock[STEP] if stop == 1 else 0.0)
            clock[SUPPLIED] += supplied
            clock[WORST] = max(clock[WORST], error)
            for i in range(nodes):
                work[_RATE, i] = (work[_TRIAL, i] - work[TEMPERATURE, i]) / step
                work[TEMPERATURE, i], work[HEAT, i] = work[_TRIAL, i], work[_TRIAL_HEAT, i]
        for i in range(nodes):
            field[count, i] = work[TEMPERATURE, i]
        steps[count, 0], steps[count, 1] = interval, stop
        clock[INTERVAL], clock[FRACTION] = (interval + 1.0, 0.0) if stop == 1 else (float(interval), stop)
        count += 1
    return count
