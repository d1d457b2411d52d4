"""The corrections for a rig's flaws that a wave can show: the apparent beam, and laser light in the camera."""

from dataclasses import replace

import numpy as np

from irthermo._core.arrays import Array
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._models.paper.lock_in.observation import WaveObservation
from irthermo._models.paper.rig.corrections import beam_curves
from irthermo._models.paper.rig.flaws import Rig
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.sections import Uncertain

_USUAL_GLARE = 0.1  # as a share of the wave's peak


def with_wave_corrections(config: PaperConfig, observation: WaveObservation, weights: Array | None) -> WaveObservation:
    """Return the observation with the rig that these weights describe, and with the derivatives by each weight."""
    stated = replace(observation.stated_spot(config), pulses=np.zeros((0, 2)), waveform=None)
    (flawless,) = observation.rings.waves(stated, observation.frequency, [stated])
    usual_glare = _USUAL_GLARE * float(np.abs(flawless).max()) / stated.heating_rate
    if weights is None or not observation.rig:
        is_free = "laser.radius" in observation.refined and not isinstance(observation.stated.laser.radius, Uncertain)
        rig, glare = Rig.around(stated, observation.times, observation.outer_radius, is_radius_free=is_free), 0.0
    else:
        count = len(observation.rig.weights)
        rig, glare = replace(observation.rig, weights=weights[:count]), float(weights[count])
    spot = rig.on(stated)
    # The wave is linear in each weight, so a whole step gives the derivative.
    beams = [replace(rig, weights=step).on(stated) for step in rig.weights + np.eye(len(rig.weights))]
    wave, *others = observation.waves(config, spot, [spot, *beams], glare * usual_glare)
    others += observation.waves(config, spot, [spot], (glare + 1) * usual_glare)
    readings = observation.readings
    plain = readings.plain if isinstance(readings, CorrectedReadings) else readings
    # The unknown phase and scale must be free to follow the flaws, so they are corrections too, with a wide prior.
    factors = [3j * wave, 3 * wave] if plain.unknown_scale else [3j * wave]
    terms = plain.factor(wave) * np.array([*(other - wave for other in others), *factors])
    corrected = CorrectedReadings.of(
        readings,
        flaws=(*rig.flaws, "glare", *["beam"] * len(factors)),
        flaw_keys=(),
        corrections=np.array([plain.flat(term) for term in terms]),
        applied=np.concatenate([rig.weights, [glare], np.zeros(len(factors))]),
        curves=beam_curves(stated, spot, observation, _USUAL_GLARE * glare),
    )
    return replace(observation, readings=corrected, rig=rig, glare=glare * usual_glare)
