"""The model and its assumptions, in words for a report."""

from irthermo._core.unset import given
from irthermo._models.paper.parameters import air_of, uses_rates
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.curves import CurveSetting

_FACES = {"front": "its lit face", "back": "its back", "both": "both faces"}
_BEAMS = {"gaussian": "a Gaussian beam", "tophat": "an even, round beam", "line": "a long line that is Gaussian across"}


def method_of(config: PaperConfig) -> str:
    sentences = (_sample, _layers, _light, _timing, _losses, _moisture, _start)
    return " ".join([*filter(None, (sentence(config) for sentence in sentences)), "Its properties are constant."])


def _sample(config: PaperConfig) -> str:
    sample = config.sample
    body = "a thin sheet with one temperature through its depth"
    if sample.through_thickness:
        face = "lit face" if config.recording.camera_side == "front" else "back"
        how = "differently" if given(sample.conductivity_through) else "alike"
        body = f"a plate that conducts {how} along and through its depth, seen on its {face}"
    if given(sample.conductivity_across):
        body += ", and with different conductivities along two perpendicular axes in its plane"
    size = "It is large enough for its edges not to matter."
    if given(sample.radius):
        shape = "a strip along the line" if config.laser.is_line else "a disc around the spot"
        size = f"It is {shape}, with {'a clamped' if sample.edge == 'clamped' else 'an insulated'} rim."
    material = f" Values that are not stated are those built in for {sample.material}." if sample.material else ""
    return f"The sample is {body}. {size}{material}"


def _layers(config: PaperConfig) -> str:
    places = {
        "coating": f"a coating on {_FACES[config.coating.faces]}" if config.coating else "",
        "substrate": "a substrate behind it",
    }
    layers = [
        f"{places[name]}, {'with a contact resistance' if layer.contact_resistance else 'in full contact'}"
        for name, layer in config.layers.items()
    ]
    return f"It has {', and '.join(layers)}. The outermost layer absorbs and emits." if layers else ""


def _timing(config: PaperConfig) -> str:
    sentences = {
        "The power is a sine, between 0 and its full value.": config.laser.waveform == "sine",
        "The power follows a measured history.": isinstance(config.laser.power_history, CurveSetting),
        "The source rises and falls with a time constant.": config.laser.rise_time,
        "The detector responds with a time constant.": config.recording.response_time,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _moisture(config: PaperConfig) -> str:
    if not given(config.surroundings.humidity):
        return ""
    return (
        "As it warms it gives off water, along a linear isotherm and with a time constant. "
        "This model of moisture has not been compared with a measurement."
    )


def _light(config: PaperConfig) -> str:
    if config.unlit:
        return "No laser heats it."
    beam = _BEAMS.get(str(config.laser.profile), "a round beam of measured profile")
    if given(config.sample.absorption_coefficient):
        fate = "absorbed there" if config.layer_on("back") else "lost"
        return f"It is heated by {beam}, which fades exponentially with depth; what reaches the back is {fate}."
    if config.sample.through_thickness:
        return f"It is heated by {beam}, which its lit face absorbs."
    return f"It is heated by {beam}."


def _losses(config: PaperConfig) -> str:
    surroundings = config.surroundings
    if uses_rates(config):
        return "Its losses are proportional to its temperature above ambient, and no air conducts heat along it."
    radiation = (
        f"{'Both faces radiate' if config.sample.radiating_faces == 2 else 'Its lit face radiates'} by the T⁴ law"
    )
    if surroundings.vacuum:
        return f"{radiation}, in a vacuum."
    if not surroundings.air_conduction:
        return f"{radiation}, and both lose heat by convection. Heat that the air conducts along it is left out."
    wall = " Behind the sample, it ends at a wall at ambient temperature." if given(surroundings.gap) else ""
    return (
        f"{radiation}. Still air of {air_of(config).conductivity:.4f} W/(m K) conducts heat from and along both "
        f"faces, and convection is what draughts and buoyancy add to that.{wall}"
    )


def _start(config: PaperConfig) -> str:
    if config.fit.lock_in:
        return (
            "The wave at the heating frequency is fitted by lock-in: its real and imaginary parts, with an unknown "
            "phase of the source. The radiation is linearised about the temperature of the surroundings."
        )
    if config.sample.initial_profile:
        return "At time 0 it has the measured initial profile at every depth, and any air is at ambient temperature."
    return "The sample starts at ambient temperature."


def equation_of(config: PaperConfig) -> str:
    sample, surroundings = config.sample, config.surroundings
    beam = "g is the beam's shape, and b(t) is 1 while the laser is on."
    if config.laser.profile == "gaussian":
        beam = "g = 2 exp(−2r²/w²) / (π w²) is the beam of radius w, and b(t) is 1 while the laser is on."
    if config.laser.wave or config.laser.duty_cycle != 1 or config.laser.rise_time:
        beam = beam.replace("is 1 while the laser is on", "is the share of the power at each time")
    if uses_rates(config):
        return (
            "∂T/∂t = D ∇²T + S b(t) g(r) / g(0) − m (T − T₀)\n"
            f"D is the diffusivity, S the heating rate, m the loss rate, and T₀ the air's temperature. {beam}"
        )
    spreading = "(k ∂²T/∂x² + k′ ∂²T/∂y²)" if given(sample.conductivity_across) else "k ∇²T"
    air = " − q" if surroundings.air_conduction else ""
    if sample.through_thickness:
        inside = "a P b(t) g(r) κ exp(−κ z)" if given(sample.absorption_coefficient) else ""
        lines = [
            f"ρ c ∂T/∂t = {spreading} + k_z ∂²T/∂z²{f' + {inside}' if inside else ''}",
            f"Heat into each face: −(h/2) (T − T₀) − ε σ (T⁴ − T_w⁴){air}"
            + ("" if inside else ", and into the lit one also a P b(t) g(r)"),
            "∇² acts in the plane, z is the depth, and k_z = k unless conductivity_through is given."
            + (" κ is the absorption coefficient." if inside else ""),
        ]
    else:
        lines = [
            f"ρ c d ∂T/∂t = d {spreading} + a P b(t) g(r) − h (T − T₀) − {sample.radiating_faces} ε σ (T⁴ − T_w⁴){air}"
        ]
    lines.append(
        "ρ is the density, c the specific heat, d the thickness, k the conductivity, a the absorptivity, P the power, "
        "ε the emissivity, and h the convection of both faces together. T₀ and T_w are the temperatures of the air and "
        f"the walls. {beam}"
    )
    if given(sample.conductivity_across):
        lines.append("x runs along the axis of the anisotropy, and k′ is the conductivity across it.")
    if air:
        lines.append("q is the heat that the air conducts away: in the air, ∂T/∂t = D_air ∇²T in three dimensions.")
    return "\n".join(lines)
