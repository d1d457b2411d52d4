"""Warnings about flaws that are far beyond the ordinary, even if their corrections fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from irthermo._core.errors import Notice, unlikely_setting
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._models.paper.diagnostics.thick_sample import crossing_time, depth_remedy, too_thick
from irthermo._models.paper.measuring.observation import SpotObservation
from irthermo._models.paper.rig.corrections import RISE_TIME, beam_difference
from irthermo._models.paper.schema import PaperConfig

# A beam of order 3 with 8 % of scatter differs from a Gaussian by 0.14, and a top hat by 0.4.
_MOST_BEAM_DIFFERENCE = 0.25
_MOST_POWER_RANGE, _MOST_GLARE = 0.2, 0.3
_MOST_DEPTH = 0.05  # glare imitates a smaller excess of the lit face well enough
_MOST_RISE_TIME = 0.3  # [s]


def is_far_from_stated(observation: SpotObservation) -> bool:
    """Return whether the apparent beam is grossly unlike the stated one. Beside a misfit, it is found only in part."""
    readings = observation.readings
    if not isinstance(readings, CorrectedReadings):
        return False
    return beam_difference(readings.curves) > _MOST_BEAM_DIFFERENCE * (1 if readings.prior_scale > 0.5 else 0.6)


def found_glare(observation: SpotObservation) -> float:
    """Return the glare as a share of the peak rise, or 0 if it was not fitted."""
    readings = observation.readings
    return float(readings.curves["glare"]) if isinstance(readings, CorrectedReadings) else 0.0


def gross_flaws(fitted: PaperConfig, observation: SpotObservation) -> Iterator[Notice]:
    if not isinstance(observation.readings, CorrectedReadings):
        return
    curves = observation.readings.curves
    if is_far_from_stated(observation):
        difference = beam_difference(curves)
        yield Notice(
            "poor-fit",
            f"The beam that the data show differs from laser.profile by {100 * difference:.0f} %, which is far more "
            'than a flaw. Check the focus, and state the shape: "gaussian", "tophat" or a measured table.',
        )
    stated, power = (np.asarray(curves.get(name, ())) for name in ("stated_power", "fitted_power"))
    shares = power[stated > 0] / stated[stated > 0]
    if shares.size and np.ptp(shares) > _MOST_POWER_RANGE:
        yield Notice(
            "poor-fit",
            f"The source is not a step: its power seems to run between {shares.min():.2f} and {shares.max():.2f} times "
            "its mean. The fit follows only a smooth change, so measure it and state laser.power_history. "
            "If the laser is pulsed, state laser.period.",
        )
    glare = found_glare(observation)
    if (
        glare > _MOST_DEPTH
        and crossing_time(fitted)
        and glare / 2 < _excess_of_lit_face(fitted, observation) < 2 * glare
    ):
        yield too_thick(crossing_time(fitted), f"The fit takes the warmer lit face for glare. {depth_remedy(fitted)}")
    elif abs(glare) > _MOST_GLARE:
        yield Notice(
            "poor-fit",
            f"The image jumps by {100 * glare:.0f} % of the peak rise as the laser switches. Keep its light out of the "
            "camera with a filter. A depth or a coating that is left out, or the wrong camera_side, looks the same.",
        )
    # Beside fitted switch times, a short rise time is hardly determined. A long one was found before the fit.
    is_known = "laser.on" not in observation.found or any(item.key == RISE_TIME for item in observation.free)
    if is_known and RISE_TIME in observation.readings.flaw_keys and fitted.laser.rise_time > _MOST_RISE_TIME:
        yield unlikely_setting(
            RISE_TIME,
            "The source is not a step, but rises slowly, and the fit allows for that. If you expect it, "
            f'state {RISE_TIME} = "{fitted.laser.rise_time:.3g} s", or estimate it. If not, check the stated times.',
        )


def _excess_of_lit_face(config: PaperConfig, observation: SpotObservation) -> float:
    """Return how much warmer the face in view would be with its depth resolved, as a share of the peak."""
    spot = observation.stated_spot(config)
    thin, thick = (observation.coarse_rise(item) for item in (spot, replace(spot, depth=config.sample.thickness)))
    return float((thick - thin).max() / thin.max())
