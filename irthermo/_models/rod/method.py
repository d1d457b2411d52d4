"""The model and its assumptions, in words for a report."""

from irthermo._models.rod.schema import RodConfig
from irthermo.modeling import given

_WAVE = (
    "The complex amplitude of the wave is fitted with an unknown amplitude and phase of the source, so the size and "
    "the shape of the source do not matter."
)
_STEP = (
    "It starts at ambient temperature. The heat that reaches the nearest position is fitted as a sum of steps and "
    "ramps, so that position is the boundary and the source need not be known. Each position has an unknown offset."
)
_ONE_PROBE = (
    "It starts at ambient temperature. The source switches as stated, with an unknown power, and the probe has an "
    "unknown offset."
)


def method_of(config: RodConfig) -> str:
    sentences = [
        "The sample is a rod with one temperature over each cross-section and constant properties. "
        "Its side loses heat in proportion to its temperature above ambient.",
        "Still air also conducts heat from and along it." if config.surroundings.air_conduction else "",
        "It is heated at position 0, and "
        + (
            f"its far end is {config.sample.end}."
            if given(config.sample.length)
            else "is long enough for its ends not to matter."
        ),
        {True: _WAVE, False: _ONE_PROBE if len(config.probe) == 1 else _STEP, None: ""}[config.fit.lock_in],
    ]
    return " ".join(filter(None, sentences))
