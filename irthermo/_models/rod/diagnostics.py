"""Signs that the rod's model leaves something out, which a good fit does not reveal."""

from collections.abc import Iterator

from irthermo import Notice
from irthermo._models.rod.observation import RodObservation
from irthermo._models.rod.parameters import heat_capacity
from irthermo._models.rod.schema import RodConfig
from irthermo._models.rod.waves import WaveObservation
from irthermo.modeling import given, with_values

_LEAST_SHIFT = 0.01


def doubts_about(fitted: RodConfig, observation: RodObservation) -> Iterator[Notice]:
    if not isinstance(observation, WaveObservation):
        return
    if observation.may_be_tilted:
        yield Notice(
            "timing",
            f"{observation.source}: the rod runs down the rows, and only one side of the source is seen. A camera that "
            "reads row after row tilts the phase that way, which biases the diffusivity. "
            "Turn the camera, or show both sides.",
        )
    yield from _air(fitted, observation)


def _air(fitted: RodConfig, observation: WaveObservation) -> Iterator[Notice]:
    """Warn if still air, which the fit leaves out, would change the wave as another diffusivity does."""
    surroundings, method = fitted.surroundings, observation.slope_method
    if surroundings.air_conduction or surroundings.vacuum or not (method and given(heat_capacity(fitted))):
        return
    in_air = with_values(fitted, {"surroundings.air_conduction": True})
    without, with_air = (
        method.diffusivity(observation.predict(item)[:, observation.orders == 1]) for item in (fitted, in_air)
    )
    if abs(share := with_air / without - 1) > _LEAST_SHIFT:
        yield Notice(
            "air-conduction",
            f"Still air conducts heat along so thin a rod, and this fit leaves that out. That makes the diffusivity "
            f"about {100 * abs(share):.0f} % too {'high' if share > 0 else 'low'}. "
            "Set surroundings.air_conduction = true, or surroundings.vacuum = true if there was no air.",
        )
