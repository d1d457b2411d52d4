"""Signs of a mistaken input that a good fit does not reveal."""

from collections.abc import Iterator, Sequence

import numpy as np

from irthermo._config.materials import Typical
from irthermo._core.arrays import Array
from irthermo._core.constants import ZERO_CELSIUS
from irthermo._core.errors import Notice, unlikely_setting
from irthermo._models.paper.parameters import spot_parameters
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.curves import CurveSetting

# Cameras and thermocouples are good to about 2 K. On paper, each kelvin moves the convection by 1.6 %.
_MOST_DISAGREEMENT = 3.0
_LEAST_ABSORPTIVITY = 0.003  # a gold mirror takes more


def unlikely_values(source: str, fitted: PaperConfig, estimated: Sequence[str], level: float) -> Iterator[Notice]:
    """Warn of values that suggest a mistaken input. ``level`` is what the unheated sample reads [K]."""
    rest = spot_parameters(fitted, 0.0).rest_temperature
    if abs(level - rest) > _MOST_DISAGREEMENT:
        yield unlikely_setting(
            "surroundings.temperature",
            f"{source}: the unheated sample reads {level:.1f} K, but its surroundings would hold it at {rest:.1f} K. "
            "Check surroundings.temperature, and the data's unit and calibration.",
        )
    elif abs(level - ZERO_CELSIUS) < 0.2:
        yield unlikely_setting(
            "recording.unit",
            f"{source}: the unheated sample reads 0 °C. If these are rises, add the room's temperature to them.",
        )
    is_covered = "sample.emissivity" not in map(fitted.emissivity_key, ("front", "back"))
    if is_covered and fitted.has("sample.emissivity") and not isinstance(fitted.sample.emissivity, Typical):
        yield unlikely_setting(
            "sample.emissivity",
            "sample.emissivity has no effect, since each face has a layer with an emissivity of its own. "
            f"To use this value, state it as {fitted.emissivity_key('front')}.",
        )
    if "sample.absorptivity" in estimated and fitted.sample.absorptivity < _LEAST_ABSORPTIVITY:
        yield unlikely_setting(
            "laser.power",
            f"An absorptivity of {fitted.sample.absorptivity:.2g} is below any mirror's. "
            f"Check that laser.power is {fitted.laser.power:g} W, and the sample's heat capacity.",
        )


def doubtful_history(config: PaperConfig, times: Array) -> Iterator[Notice]:
    """Warn of a measured power that is no share of ``laser.power``, or that is too slow to show the switches."""
    history, key = config.laser.power_history, "laser.power_history"
    if not isinstance(history, CurveSetting):
        return
    values = history.factor * np.array(history.values)
    level = np.median(values[values > values.max() / 2])
    if not (values.max() > 0.8 and level < 1.25):
        yield unlikely_setting(
            key,
            f"{key} is about {level:.3g} while the laser is on, and it multiplies laser.power. If it is the power "
            "itself, divide it by laser.power, or give the curve a factor that does.",
        )
    is_switch = (np.abs(np.diff(values)) > level / 2) & (np.minimum(values[1:], values[:-1]) < level / 2)
    longest = np.diff(history.time)[is_switch].max(initial=0.0)
    if len(values) >= 20 and longest > 1.5 * np.median(np.diff(times)):
        yield Notice(
            "timing",
            f"{key} has no reading for {longest:.2g} s around a switch, which it turns into a ramp. "
            "Keep only the readings from while the laser was on, and state laser.on or let the fit find it.",
        )
