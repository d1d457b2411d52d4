"""Settings that cannot go together, and stored ones that are unlikely to be true."""

import math
from collections.abc import Iterator

from irthermo._core.errors import Notice, unlikely_setting
from irthermo._core.unset import given
from irthermo._io.camera_file import Camera
from irthermo._io.conversion import NEEDS_BAND
from irthermo._io.formats.reader import Reader
from irthermo._io.settings import RecordingSettings
from irthermo.radiometry._scene import SETTINGS, Scene

# A stored setting is whatever was typed into the camera. Outside these limits it is most often a slip.
_LIKELY = {
    "emissivity": (0.3, 1.0),
    "reflected_temperature": (223.0, 353.0),
    "air_temperature": (243.0, 328.0),
    "distance": (0.0, 50.0),
    "humidity": (0.0, 1.0),
    "window_transmission": (0.95, 1.0),
    "window_temperature": (243.0, 353.0),
}
_HOUSING_TOLERANCE = 1.0  # [K]


def check_keys(reader: Reader, settings: RecordingSettings, unit: str | None, has_curve: bool) -> None:
    """Refuse the keys that these frames cannot use."""
    if has_curve and unit != "counts":
        raise reader.refusal(
            f"recording.calibration is for counts, but the values are in {unit}. "
            "Leave it out, or set recording.unit=counts."
            if settings.calibration
            else f"it holds counts and their calibration, but recording.unit says {unit}. Leave that key out."
        )
    if settings.states("export_emissivity") and (unit == "counts" or not given(settings.emissivity)):
        raise reader.refusal(
            "recording.export_emissivity applies only where recording.emissivity corrects a file of temperatures. "
            "Leave it out."
        )
    if has_curve:
        return
    for name in SETTINGS:
        if given(getattr(settings, name)):
            if unit == "counts":
                raise reader.refusal(f"recording.{name} needs a curve for the counts. State recording.calibration.")
            if name not in ("emissivity", "reflected_temperature"):
                raise reader.refusal(
                    f"recording.{name} applies only to counts; a file of temperatures is used as it is. Leave it out."
                )
    if given(settings.emissivity) and not settings.band:
        raise reader.refusal(NEEDS_BAND)


def check_scene(reader: Reader, scene: Scene) -> None:
    """Refuse a scene through which no temperature can be worked out."""
    possible = {name: 0 < getattr(scene, name) <= 1 for name in ("emissivity", "window_transmission")}
    possible["distance"] = 0 < scene.air_transmission < 1.05
    for name in scene.background_shares:
        possible[name] = getattr(scene, name) > 0 and math.isfinite(scene.curve.counts(getattr(scene, name)))
    for name, fine in possible.items():
        if not fine:
            air = ""
            if name == "distance":
                air = f" in air at {scene.air_temperature:g} K and a humidity of {scene.humidity:g}"
            raise reader.refusal(
                f"with {_shown(scene, name)}{air}, the camera's curve gives no temperatures. "
                f"State another recording.{name}, or calibrate over a wider range."
            )


def unlikely_settings(
    reader: Reader, settings: RecordingSettings, scene: Scene | None, camera: Camera | None
) -> Iterator[Notice]:
    """Yield each setting that can be used, but is probably not what the user believes."""
    if settings.unit and reader.unit and settings.unit != reader.unit and reader.path:
        yield unlikely_setting(
            "recording.unit", f"the file says {reader.unit}, but recording.unit says {settings.unit}, and wins."
        )
    if settings.states("scale") and reader.scale != 1 and not math.isclose(reader.scale, settings.scale, rel_tol=1e-6):
        yield unlikely_setting(
            "recording.scale",
            f"the file has a scale of {reader.scale:g}, but recording.scale says {settings.scale:g}, and wins.",
        )
    if settings.states("scale") and reader.offset and not settings.states("offset"):
        yield unlikely_setting(
            "recording.offset",
            f"the file has an offset of {reader.offset:g}, which is not applied when recording.scale is stated. "
            "State recording.offset too, or neither.",
        )
    if scene is None:
        return
    if not (camera or reader.scenes):
        if not settings.states("export_emissivity") and reader.applied_emissivity < 1:
            yield unlikely_setting(
                "recording.export_emissivity",
                (
                    f"it says that it was made with an emissivity of {reader.applied_emissivity:g}, "
                    "but is corrected as "
                    "if with 1. State recording.export_emissivity, or the correction counts twice."
                ),
            )
        return
    if settings.band:
        yield unlikely_setting(
            "recording.band", "recording.band is not used, since the camera's own curve is known. Leave it out."
        )
    if reader.scenes and reader.scenes[0].entered_transmission and not scene.entered_transmission:
        yield unlikely_setting(
            "recording.distance",
            (
                f"it stores an air transmission of {reader.scenes[0].entered_transmission:.4g}, but "
                "the stated distance or "
                f"humidity gives {scene.air_transmission:.4g}, and wins."
            ),
        )
    idle = {"humidity": scene.distance == 0, "window_temperature": scene.window_transmission == 1}
    for name, (low, high) in _LIKELY.items():
        if given(getattr(settings, name)):
            if idle.get(name):
                needed = "distance" if name == "humidity" else "window_transmission"
                yield unlikely_setting(
                    f"recording.{name}",
                    f"recording.{name} has no effect without recording.{needed}. State that too, or neither.",
                )
        elif reader.scenes and not idle.get(name):
            if not low <= getattr(scene, name) <= high:
                yield unlikely_setting(
                    f"recording.{name}",
                    f"it stores {_shown(scene, name)}, which is unusual. Check it, and state recording.{name}.",
                )
            elif name == "emissivity" and len({other.emissivity for other in reader.scenes}) > 1:
                yield unlikely_setting(
                    "recording.emissivity",
                    "its emissivity was changed during the recording. State recording.emissivity for all frames.",
                )
    if camera:
        yield from other_conditions(reader, camera.housing_temperature, camera.integration_time, "the calibration")


def other_conditions(reader: Reader, housing: float, integration: float, other: str) -> Iterator[Notice]:
    """Warn if the housing's temperature or the integration time differs from that for which a curve holds."""
    own_housing, own_integration = (
        reader.conditions.get(name, math.nan) for name in ("housing_temperature", "integration_time")
    )
    if abs(own_housing - housing) > _HOUSING_TOLERANCE:
        yield unlikely_setting(
            "recording.calibration",
            f"the camera's housing was at {own_housing:.1f} K, and at {housing:.1f} K for {other}. Counts drift with "
            "it, which can shift temperatures by kelvins. Let the camera settle, and calibrate it in that state.",
        )
    if abs(own_integration / integration - 1) > 0.01:
        yield unlikely_setting(
            "recording.calibration",
            f"the integration time was {own_integration * 1e6:.4g} us, and {integration * 1e6:.4g} us for {other}. "
            "A curve holds for one integration time only: calibrate at this one.",
        )


def _shown(scene: Scene, name: str) -> str:
    label, unit = SETTINGS[name]
    article = "an" if label[0] in "AE" else "a"
    return f"{article} {label.lower()} of {getattr(scene, name):.5g} {unit}".strip()
