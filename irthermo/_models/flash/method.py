"""The model and its assumptions, in words for a report."""

from irthermo._core.unset import given
from irthermo._models.flash.parameters import seen_face
from irthermo._models.flash.schema import FlashConfig


def method_of(config: FlashConfig) -> str:
    sample, source = config.sample, config.source
    pulse = (
        "a pulse of measured shape"
        if config.has("source.shape")
        else "an even pulse"
        if source.duration
        else "an instant pulse"
    )
    layers = " and ".join(f"a {name}" for name in config.layers)
    baseline = {True: "a sloping baseline", False: "a level baseline", None: "a baseline that may slope"}[
        config.fit.drift
    ]
    sentences = [
        f"The sample is a {'disc' if given(sample.radius) else 'wide plate'} with constant properties"
        + (f", and it has {layers}." if layers else "."),
        f"{'A part of its' if given(source.radius) else 'Its whole'} front is heated by {pulse}, which "
        + (
            "fades exponentially with depth." if given(sample.absorption_coefficient) else "is absorbed at the surface."
        ),
        f"Both faces {'and the rim ' if given(sample.radius) else ''}lose heat with one Biot number.",
        f"The detector sees the {'back' if seen_face(config) else 'front'}"
        + (", with a time constant." if config.recording.response_time else "."),
        f"Its signal is fitted with an unknown scale and {baseline}. The readings are averaged in time bins, which "
        "grow wider with the time since the pulse. "
        "The noise is white noise plus noise whose correlation falls exponentially, both measured in the residuals. "
        "Other time windows and baselines are tried too. If they move the result by more than the noise explains, the "
        "budget lists that as 'model'.",
    ]
    return " ".join(sentences)


def equation_of(config: FlashConfig) -> str:
    is_disc = given(config.sample.radius) or given(config.source.radius)
    light = (
        "The pulse p(t) is absorbed within the plate as κ exp(−κ z), with κ the absorption coefficient."
        if given(config.sample.absorption_coefficient)
        else "The pulse p(t) enters at z = 0."
    )
    return (
        f"∂θ/∂t = D {'(∂²θ/∂z² + (1/r) ∂/∂r (r ∂θ/∂r))' if is_disc else '∂²θ/∂z²'},   with  L ∂θ/∂n = −Bi θ  at each "
        "surface\n"
        f"signal = scale × θ(z = {'L' if seen_face(config) else '0'}, t) + baseline\n"
        f"θ is the temperature rise, D the diffusivity, L the thickness, Bi the Biot number, and n the outward "
        f"normal. {light}"
    )
