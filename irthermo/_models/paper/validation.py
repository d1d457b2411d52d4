"""Keys that contradict each other, that would be ignored, or that are not modelled together."""

from collections.abc import Callable, Sequence
from pathlib import Path

from irthermo._config.common import Config
from irthermo._config.layers import LIGHT_BEHIND_COATING, check_layers
from irthermo._core.errors import ConfigError
from irthermo._models.paper.radial_tables import read_radial_table
from irthermo._schema.keys import value_at

RATE_KEYS = ("sample.diffusivity", "surroundings.loss_rate", "laser.heating_rate")
# What the three rates replace, or leave no room for.
_PROPERTY_KEYS = (
    *(f"sample.{name}" for name in ("material", "thickness", "density", "grammage", "specific_heat", "conductivity")),
    *("sample.conductivity_through", "coating", "substrate", "surroundings.humidity"),
    *(f"sample.{name}" for name in ("conductivity_across", "absorptivity", "radiating_faces", "through_thickness")),
    *("laser.power", "surroundings.convection", "surroundings.air_conduction"),
)
_RESOLVING_KEYS = ("coating", "substrate", "sample.conductivity_through")
_MOST_STRETCH = 0.05  # of a measured beam, by a stated radius
_TWICE = "say the same thing twice. Keep one."
_CLASHES = {
    ("sample.density", "sample.grammage"): _TWICE,
    ("laser.on", "laser.period"): _TWICE,
    ("laser.on", "laser.frequency"): _TWICE,
    ("laser.period", "laser.frequency"): _TWICE,
    ("recording.marks", "recording.pixel_size"): _TWICE,
    ("surroundings.vacuum", "surroundings.air_conduction"): "contradict each other. Keep one.",
    ("surroundings.vacuum", "surroundings.humidity"): "contradict each other. Keep one.",
    ("sample.conductivity_across", "sample.radius"): (
        "are not modelled together. Leave the radius out, and keep the heat away from the sheet's edge."
    ),
}
_NEEDS = {
    "sample.edge": "sample.radius",
    "sample.orientation": "sample.conductivity_across",
    "sample.absorption_coefficient": "sample.through_thickness",
    "surroundings.air_conductivity_factor": "surroundings.air_conduction",
    "surroundings.gap": "surroundings.air_conduction",
    "surroundings.humidity": "sample.sorption_slope",
    "sample.sorption_slope": "surroundings.humidity",
    "sample.sorption_time": "sample.sorption_slope",
} | dict.fromkeys(("laser.on_fraction", "laser.start", "laser.cycles"), "laser.period")
_NOT_WITH_LINE = ("sample.conductivity_across", "sample.initial_profile")
_NOT_WITH_SINE = ("laser.on", "laser.on_fraction", "laser.power_history")


def check_keys(config: Config, estimated: Sequence[str], expected: Sequence[str] = ()) -> None:
    """Refuse clashes among the keys that are stated or ``estimated``. A key that is ``expected`` counts as present."""

    def used(dotted: str) -> bool:
        if dotted in ("coating", "substrate"):
            return value_at(config, dotted) is not None
        if dotted == "sample.through_thickness" and any(map(used, _RESOLVING_KEYS)):
            return True
        return dotted in estimated or (config.has(dotted) and value_at(config, dotted) is not False)

    rate, property_ = (next(filter(used, keys), None) for keys in (RATE_KEYS, _PROPERTY_KEYS))
    if rate and property_:
        raise ConfigError(
            f"{rate} and {property_} cannot be mixed. Describe a known sample by its properties and the "
            "laser's power, or an unknown thin one by diffusivity, loss_rate and heating_rate alone."
        )
    for (first, second), cause in _CLASHES.items():
        if used(first) and used(second):
            raise ConfigError(f"{first} and {second} {cause}")
    _check_depth(config, lambda dotted: used(dotted) or dotted in expected)
    angles = {f"probe.{index}.angle": "sample.conductivity_across" for index in range(len(value_at(config, "probe")))}
    for dependent, needed in (_NEEDS | angles).items():
        spellings = {needed, "laser.frequency"} if needed == "laser.period" else {needed}
        if used(dependent) and not any(used(key) or key in expected for key in spellings):
            raise ConfigError(f"{dependent} has no effect without {needed}. Add that, or leave this out.")
    _check_beam(config, used)
    convection = "surroundings.convection"
    if used("surroundings.vacuum") and (convection in estimated or value_at(config, convection) > 0):
        raise ConfigError(
            "surroundings.vacuum leaves no convection. Remove convection, from fit.estimate too, or vacuum."
        )
    if config.has("laser.radius") and isinstance(profile := value_at(config, "laser.profile"), Path):
        tabled = read_radial_table(profile, "intensity").beam_radius
        if abs(value_at(config, "laser.radius") / tabled - 1) > _MOST_STRETCH:
            raise ConfigError(
                f"laser.radius contradicts the table in laser.profile, which falls to 1/e^2 at {1e3 * tabled:.3g} mm. "
                "Remove laser.radius, or correct the table."
            )
    if used("sample.initial_profile") and any(on < 0 for on, _ in value_at(config, "laser.on") or ()):
        raise ConfigError(
            "sample.initial_profile is the state at time 0, so laser.on cannot start before that. Begin at 0."
        )
    if used("simulation.flaws.beam_order") and value_at(config, "laser.profile") != "gaussian":
        raise ConfigError('simulation.flaws.beam_order is only for laser.profile = "gaussian". Remove it.')
    history = value_at(config, "laser.power_history")
    if max(getattr(history, "values", [history])) <= 0:
        raise ConfigError("laser.power_history is never above 0. Give the power as a share of laser.power.")


def _check_depth(config: Config, used: Callable[[str], bool]) -> None:
    check_layers(config)
    coating = value_at(config, "coating")
    if coating and coating.covers("front") and used("sample.absorption_coefficient"):
        raise ConfigError(LIGHT_BEHIND_COATING)
    if used("sample.conductivity_across") and used("sample.through_thickness") and not any(map(used, _RESOLVING_KEYS)):
        raise ConfigError(
            "sample.conductivity_across and sample.through_thickness leave the conductivity through the depth open. "
            "State or estimate sample.conductivity_through."
        )


def _check_beam(config: Config, used: Callable[[str], bool]) -> None:
    is_line, is_sine = value_at(config, "laser.profile") == "line", value_at(config, "laser.waveform") == "sine"
    if used("laser.length") and not is_line:
        raise ConfigError('laser.length is only for laser.profile = "line". Add that, or leave the length out.')
    if is_line and (key := next(filter(used, _NOT_WITH_LINE), None)):
        raise ConfigError(f'{key} is not modelled with laser.profile = "line". Leave it out, or use a round beam.')
    if is_sine and (key := next(filter(used, _NOT_WITH_SINE), None)):
        raise ConfigError(f'{key} cannot shape a laser.waveform that is a "sine". Keep one of the two.')
    if config.fit.lock_in is False and used("recording.phase"):
        raise ConfigError("recording.phase names a lock-in map, and fit.lock_in is false. Leave fit.lock_in out.")
    if config.fit.lock_in and used("laser.on"):
        raise ConfigError("fit.lock_in needs a regular wave. Replace laser.on by laser.frequency, or leave it out.")
