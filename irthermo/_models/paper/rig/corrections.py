"""The corrections for a rig's flaws that a fit adds to its readings."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from irthermo._config.unknowns import fixed_keys
from irthermo._core.arrays import Array
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._models.paper.measuring.observation import SpotObservation, TransientObservation
from irthermo._models.paper.measuring.schedule import TIME_KEYS
from irthermo._models.paper.parameters import seen_face
from irthermo._models.paper.rig.flaws import Rig
from irthermo._models.paper.rig.glare import Glare
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import with_values
from irthermo._schema.sections import Uncertain
from irthermo.physics._spot.field import Field, Places
from irthermo.physics._spot.parameters import SpotParameters
from irthermo.physics._spot.power import relative_power
from irthermo.physics._spot.solver import irradiance, solve_for_beams

RISE_TIME = "laser.rise_time"
_USUAL_RISE_TIME = 0.05  # [s]
_USUAL_GLARE = 0.1  # as a share of the peak rise


def with_corrections(
    config: PaperConfig, observation: TransientObservation, weights: Array | None
) -> TransientObservation:
    """Return the observation with the rig that these weights describe, and with the derivatives by each weight.

    The weights are those of the observation's last corrections. With none, the rig is flawless.
    """
    observation = _with_rig(config, observation) if weights is None else _with_weights(config, observation, weights)
    if RISE_TIME in observation.start:
        config = with_values(config, {RISE_TIME: observation.start[RISE_TIME]})
    assert observation.rig
    rig, stated, times = observation.rig, observation.stated_spot(config), observation.laser_times(config)
    spot = rig.on(stated)
    # The linear solution is linear in each weight too, so a whole step gives the derivative.
    stepped = [replace(rig, weights=step).on(stated) for step in rig.weights + np.eye(len(rig.weights))]
    beams, powers = stepped[: rig.flaws.count("beam")], stepped[rig.flaws.count("beam") :]
    others = {}
    if (
        weights is None and RISE_TIME in observation.refined
    ):  # this shows whether the key is needed, and gives it a start
        others[RISE_TIME] = replace(spot, rise_time=spot.rise_time + _usual_rise_time(spot))
    solver = partial(_linear_fields, spot, beams, [*powers, *others.values()], seen_face(config))
    changed = observation.rises(config, solver)
    rise = next(changed)
    last = observation.glare
    size, glare_weight = (last.size, last.weight) if last else (_USUAL_GLARE * np.ptp(rise, axis=0).max(), 0.0)
    reach = _time_to_rise_by(3 * size, rise, times) if _are_switches_fitted(observation) else 0.0
    glare, light = Glare.of(spot, times, size, glare_weight, reach), observation.light(config, spot)
    terms = [(other - rise).astype(np.float32) for other in changed]  # these arrays are most of a fit's memory
    if glare.weight:  # it follows the beam and the power too, and shows details of them that conduction wipes out
        present = glare.readings(spot, times, light)
        for term, beam in zip(terms, beams, strict=False):
            term += glare.readings(spot, times, observation.light(config, beam)) - present
        for term, power in zip(terms[len(beams) :], powers, strict=False):
            term += glare.readings(power, times, light) - present
    terms += glare.terms(spot, times, light)
    flaws = [*rig.flaws, *others, *["glare"] * (1 + len(glare.groups))]
    readings = CorrectedReadings.of(
        observation.readings,
        flaws=tuple(flaws),
        flaw_keys=(RISE_TIME,) if RISE_TIME in observation.refined else (),
        corrections=np.array([observation.readings.flat(term).astype(np.float32) for term in terms]),
        applied=np.concatenate([rig.weights, np.zeros(len(others)), [glare.weight], np.zeros(len(glare.groups))]),
        curves=_curves(stated, spot, observation, _USUAL_GLARE * glare.weight),
    )
    return replace(observation, readings=readings, glare=glare)


def _with_weights(config: PaperConfig, observation: TransientObservation, weights: Array) -> TransientObservation:
    """Apply the weights to the rig and the glare. That of the rise time, if there is one, gives the key its start."""
    assert observation.rig and observation.glare and isinstance(observation.readings, CorrectedReadings)
    flaws, start = observation.readings.flaws, dict(observation.start)
    if RISE_TIME in flaws:
        usual = _usual_rise_time(observation.stated_spot(config))
        start[RISE_TIME] = max(config.laser.rise_time + usual * weights[flaws.index(RISE_TIME)], usual / 2)
    return replace(
        observation,
        start=start,
        rig=replace(observation.rig, weights=weights[: len(observation.rig.weights)]),
        glare=replace(observation.glare, weight=weights[flaws.index("glare")]),
    )


def _are_switches_fitted(observation: TransientObservation) -> bool:
    keys = (*observation.refined, *(item.key for item in observation.estimates))
    return any(key.startswith(TIME_KEYS) for key in keys)


def _time_to_rise_by(height: float, rise: Array, times: Array) -> float:
    """Return the time in which the steepest rise gains this height, but at least that of a few frames."""
    steps = np.diff(times)
    steepest = (np.abs(np.diff(rise, axis=0)).max(axis=1) / np.maximum(steps, np.median(steps) / 10)).max()
    return float(min(max(height / steepest, 3.5 * steps.min()), np.ptp(times) / 40))


def _linear_fields(
    spot: SpotParameters,
    beams: list[SpotParameters],
    others: list[SpotParameters],
    face: int,
    times: Array,
    blur: float,
) -> Iterator[Field]:
    """Yield the fields of the spot, then of those that differ only in their beam, and then of the others."""
    yield from solve_for_beams(spot, [spot, *beams], times, blur=blur, face=face)
    for other in others:
        yield from solve_for_beams(other, [other], times, blur=blur, face=face)


def _with_rig(config: PaperConfig, observation: TransientObservation) -> TransientObservation:
    """Add a flawless rig, and refine the rise time unless it is stated."""
    free, spot = [item.key for item in observation.free], observation.stated_spot(config)
    # A lens widens the apparent beam beyond any radius that was stated with "±".
    is_radius_free = "laser.radius" in free and not isinstance(observation.stated.laser.radius, Uncertain)
    rig = Rig.around(spot, observation.times, observation.outer_radius, is_radius_free=is_radius_free)
    observation = replace(observation, rig=rig)
    # The detector's lag acts just as the source's does, so only one of them can be fitted.
    if (
        {RISE_TIME, "recording.response_time"} & {*free, *observation.refined}
        or RISE_TIME in fixed_keys(config)
        or config.has(RISE_TIME)
    ):
        return observation
    return replace(
        observation,
        refined=[*observation.refined, RISE_TIME],
        found=[*observation.found, RISE_TIME],
    )


def _usual_rise_time(spot: SpotParameters) -> float:
    """Return an ordinary rise time [s]. A source that is used for short pulses is a quicker one."""
    longest = spot.waveform.period / 2 if spot.waveform else float(np.diff(spot.pulses).max(initial=1e-9))
    return min(_USUAL_RISE_TIME, longest / 20)


def beam_curves(stated: SpotParameters, spot: SpotParameters, observation: SpotObservation, glare: float) -> xr.Dataset:
    """Return the beam as it was stated and as it was found, and the glare."""
    radii = np.linspace(0, max(3 * spot.beam_radius, min(observation.outer_radius, 6 * spot.beam_radius)), 200)
    stated_beam, beam = (
        irradiance(item, blur=observation.blur).at(Places.rings(radii), 0)[0] for item in (stated, spot)
    )
    plain = {"units": ""}
    return xr.Dataset(
        {
            "stated_beam": ("beam_radius", stated_beam, plain),
            "apparent_beam": ("beam_radius", beam, plain),
            "glare": ((), glare, plain),
        },
        {"beam_radius": ("beam_radius", radii, {"units": "m"})},
    )


def _curves(stated: SpotParameters, spot: SpotParameters, observation: SpotObservation, glare: float) -> xr.Dataset:
    """Return the beam's curves and, unless the laser is modulated, its stated and its fitted power."""
    curves = beam_curves(stated, spot, observation, glare)
    if spot.waveform:
        return curves
    first, last = observation.times[[0, -1]]
    switches = spot.pulses[(spot.pulses > first) & (spot.pulses < last)][:200]
    times = np.unique(np.concatenate([np.linspace(first, last, 600), switches, switches - 1e-9 * (last - first)]))
    return curves.assign_coords(power_time=("power_time", times, {"units": "s"})).assign(
        stated_power=("power_time", relative_power(stated, times), {"units": ""}),
        fitted_power=("power_time", relative_power(spot, times), {"units": ""}),
    )


def beam_difference(curves: xr.Dataset) -> float:
    """Return the relative RMS difference between the apparent beam and the stated one, at the best stretch of that."""
    radii, stated, apparent = (curves[name].to_numpy() for name in ("beam_radius", "stated_beam", "apparent_beam"))
    stretches = np.geomspace(0.6, 1 / 0.6, 101)
    trials = np.interp(radii / stretches[:, None], radii, stated)
    likeness = (trials @ (apparent * radii)) ** 2 / (trials**2 @ radii) / (apparent**2 @ radii)
    return float(np.sqrt(max(0.0, 1 - likeness.max())))
