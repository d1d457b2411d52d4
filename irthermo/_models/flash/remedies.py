"""The options that may explain a misfit of a flash curve."""

from collections.abc import Iterator

from irthermo._core.unset import given
from irthermo._models.flash.observation import FlashObservation
from irthermo._models.flash.parameters import ideal_half_time, seen_face
from irthermo._models.flash.schema import FlashConfig
from irthermo.modeling._observation import Remedy


def remedies(config: FlashConfig, observation: FlashObservation, share: float) -> Iterator[Remedy]:
    half_time, thickness = ideal_half_time(config), config.sample.thickness
    if share > 0.05:
        side = "front" if seen_face(config) else "back"
        yield Remedy("a detector on the other side", {"recording.camera_side": side}, is_indicated=True)
    if not config.has("source.shape") and (share > 0.02 or not config.has("source.duration")):
        yield Remedy(
            "the length of the pulse", {"source.duration": min(0.3 + 10 * share, 1.5) * half_time}, ["source.duration"]
        )
    # With no readings before the pulse, the tail of a spike looks like either of the next two causes.
    if observation.trace.times[0] > config.source.start:
        return
    if not config.has("recording.response_time"):
        yield Remedy("a lag of the detector", {"recording.response_time": 0.1 * half_time}, ["recording.response_time"])
    if not (given(config.sample.absorption_coefficient) or config.layer_on("front")):
        key = "sample.absorption_coefficient"
        yield Remedy("light that enters the sample", {key: 8 / thickness}, [key])
