"""What a fit did, in enough words that it can be repeated. A result keeps this in its provenance."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irthermo._config.experiment import Experiment
from irthermo._config.materials import Typical
from irthermo._core.errors import counted, listed
from irthermo._core.unset import given
from irthermo._inference.fitting import Fit, FittedRun
from irthermo._io.recording import Recording
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._measurement.correlated_noise import CorrelatedReadings
from irthermo._measurement.readings import Readings
from irthermo._report.fit.text import NOT_RESOLVED, NOT_SETTLED, depends_on_choice
from irthermo._report.text import readable, shortened, shown, unit_of
from irthermo._schema.keys import leaves, value_at
from irthermo._schema.sections import Uncertain

_GUM = "JCGM 100:2008, Evaluation of measurement data: Guide to the expression of uncertainty in measurement."
_LMFIT = "M. Newville and others, LMFIT: Non-linear least-squares minimization and curve-fitting for Python."
_EMCEE = "D. Foreman-Mackey, D. W. Hogg, D. Lang and J. Goodman, emcee: The MCMC hammer, PASP 125 (2013) 306."
_OPEN_CHOICES = {
    "fit.drift": "whether the baseline drifts (fit.drift)",
    "fit.rig": "whether the beam and the power need corrections (fit.rig)",
    "source.start": "when the pulse starts (source.start)",
    "the whole record": "where the time window should end (fit.window.time)",
    "the end of the window": "where the time window should end (fit.window.time)",
    "its start": "whether the early rise should be fitted (fit.window.exclude)",
}
_SAMPLED = (
    "The posterior was then sampled by Markov chain Monte Carlo. The values are its medians, and its spread replaces "
    "the linear one for the noise and the priors. The curves are those of the best fit."
)
_FLAW_TERMS = {
    "beam": "Laguerre-Gauss modes (5 to 15 %) and Gaussian halos (4 % of the power), which keep the beam's power",
    "power": "smooth changes in time (5 %), which keep the mean power",
    "glare": "laser light that reaches the camera, with the beam's shape, while the laser is on",
}
_NOT_INPUTS = ("format", "model", "simulation.", "design.", "fit.estimate", "recording.noise", "recording.seed")


def procedure_of(fitted: Fit, experiments: Sequence[Experiment]) -> dict[str, Any]:
    first, is_sampled = fitted.parts[0], fitted.draws is not None
    model = first.run.model
    runs = [
        {
            "readings": _readings_text(part),
            "nuisance_parameters": list(_nuisance_parameters(part)),
            "inputs": list(_inputs(part, experiments[index % len(experiments)])),
        }
        for index, part in enumerate(fitted.parts)
    ]
    return {
        "equation": model.equation(first.config),
        "runs": runs,
        "estimation": [_estimation_text(fitted), _uncertainty_text(fitted), *([_SAMPLED] if is_sampled else [])],
        "references": [*model.references, _GUM, _LMFIT, *([_EMCEE] if is_sampled else [])],
    }


def open_choice_remarks(fitted: Fit) -> list[str]:
    """Return a remark that names the choices behind the budget's line for the model, if that line matters."""
    estimates = fitted.parts[0].estimates | fitted.estimates
    questions = dict.fromkeys(
        _OPEN_CHOICES.get(choice, choice)
        for name, choices in fitted.open_choices.items()
        if depends_on_choice(vars(estimates[name]))
        for choice in choices
    )
    if not questions:
        return []
    return [
        f"The data cannot settle {', or '.join(questions)}. Choosing otherwise moves the result, and the "
        "uncertainty includes that as 'model'."
    ]


def _readings_text(part: FittedRun) -> str:
    data, source, measured = part.data, part.run.data, part.data["measured"]
    axis = data[measured.dims[0]]
    if isinstance(source, Recording):
        text = "The data are {} of {} × {} pixels.".format(counted(len(source), "frame"), *source.shape[1:])
    elif "amplitude" in data:
        text = "The data are maps of amplitude and phase."
    else:
        columns = f" of {listed(list(data['series'].to_numpy()))} against {axis.name}" if "series" in data.dims else ""
        text = f"The data are a table{columns}."
        if rows := measured.attrs.get("rows"):
            text += f" Of its rows, {rows:,} were used, and averaged in {axis.size:,} bins."
    if "frequency" in data and not data["frequency"].ndim:
        text += f" The readings are complex amplitudes at {readable(float(data['frequency']), 'Hz')}."
        if isinstance(source, Recording) or "amplitude" not in data:
            text += " They were found by least squares, together with an offset and a drift of each signal."
    if "radius" in measured.coords and ("distance" in data or "amplitude" in data):
        text += _rings_text(data, getattr(getattr(part.config, "laser", None), "is_line", False))
    elif isinstance(source, Recording) and measured.dims == ("time", "series"):
        text += " Each frame was reduced to the mean of its region, without bad, clipped or excluded pixels."
    elif "series" in measured.dims:
        if isinstance(source, Recording):
            text += f" The fitted signals are {listed(list(data['series'].to_numpy()))}."
    elif "amplitude" in data or isinstance(source, Recording):
        text += " The pixels were averaged across the sample, at each distance from the source."
    channels = measured[0].size
    text += (
        f" The fit compares {int(part.readings.present.sum()):,} readings with the model: {axis.size:,} values of "
        f"{axis.name} {_span(axis)}" + (f", in each of {channels} channels" if channels > 1 else "")
    )
    text += ", each with a real and an imaginary part." if np.iscomplexobj(measured) else "."
    if axis.name == "time" and isinstance(source, Recording) and axis.size < 0.9 * len(source):
        text += " Where the signal changes slowly, neighbouring frames are averaged."
    return f"{text} The model is averaged over the same pixels and times." if isinstance(source, Recording) else text


def _rings_text(data: xr.Dataset, is_line: bool) -> str:
    place = "strips along the line" if is_line else "sectors of rings" if "angle" in data.coords else "rings"
    return (
        f" The pixels were averaged in {data['radius'].size} {place}, each one pixel wide, at distances from the "
        f"beam's centre {_span(data['radius'])}. Bad, clipped and excluded pixels were "
        "left out, and each mean is weighted by its number of pixels."
    )


def _span(values: xr.DataArray) -> str:
    unit = values.attrs.get("units", "")
    return f"from {readable(float(values.min()), unit, digits=4)} to {readable(float(values.max()), unit, digits=4)}"


def _nuisance_parameters(part: FittedRun) -> Iterator[tuple[str, str]]:
    """Yield everything that was fitted beside the estimates, and what it came to or how many there are."""
    model, readings = part.config.model, part.readings
    for key in part.run.observation.refined:
        value = float(value_at(part.config, key))
        if key == "laser.rise_time" and readings.axis.name == "time" and value < 0.05 * _shortest_step(readings):
            yield key, f"{NOT_RESOLVED}: far shorter than the time between frames"
        else:
            yield key, f"fitted: {readable(value, unit_of(model, key), key)}"
    for key in part.run.observation.found:
        if key not in part.run.observation.refined:
            yield key, _found_text(part, key) + (f"; {NOT_SETTLED}" if key in part.run.rivals else "")
    yield from _linear_unknowns(readings)
    if isinstance(readings, CorrectedReadings):
        for flaw in dict.fromkeys(readings.flaws):
            terms = counted(readings.flaws.count(flaw), "linear term")
            yield (
                f"correction of the {flaw}",
                f"{terms} with Gaussian priors: {_FLAW_TERMS.get(flaw, flaw)}",
            )


def _shortest_step(readings: Readings) -> float:
    steps = np.diff(np.unique(readings.axis))
    return float(steps.min()) if steps.size else 0.0


def _found_text(part: FittedRun, key: str) -> str:
    value = value_at(part.config, key)
    if key == "fit.drift" and part.readings.frame_offsets:
        return "camera drift was detected, so each frame has its own offset"
    if key == "fit.drift" and not value:
        return "no camera drift was fitted"
    return f"found in the data, and then fixed: {shortened(readable(value, unit_of(part.config.model, key), key), 200)}"


def _linear_unknowns(readings: Readings) -> Iterator[tuple[str, str]]:
    points, channels = readings.values.shape
    channel = "side of the source" if "side" in readings.measured.dims else "channel"
    each = f" for each {channel}" if readings.separate_scales else ""
    if readings.channel_offsets:
        renewed = f", and anew after each of {len(readings.breaks)} steps or gaps" if readings.breaks else ""
        name = "offset of each channel" if channels > 1 else "offset of the signal"
        yield name, f"{counted(channels, 'value')}, fitted instead of subtracting a baseline{renewed}"
    if readings.frame_offsets:
        yield "offset of each frame", f"{counted(points, 'value')}, fitted to allow for camera drift"
    if len(readings.patterns):
        example = "a uniform background signal" if np.iscomplexobj(readings.measured) else "the slope of the baseline"
        yield "background", f"{counted(len(readings.patterns), 'linear term')}, such as {example}"
    if readings.unknown_scale:
        yield "scale of the signal", f"one factor{each}, so only the shape of the signal counts"
    if readings.unknown_phase:
        yield "phase of the source", f"one angle{each}"


def _inputs(part: FittedRun, experiment: Experiment) -> Iterator[tuple[str, str, str]]:
    """Yield each key that the result rests on, its value, and its role. A starting guess is no input."""
    config = part.run.config
    fitted = {item.key for item in part.run.unknowns} | set(part.run.observation.refined)
    values = dict(leaves(config))
    unused = (*_NOT_INPUTS, *getattr(config, "only_to_simulate", ()))
    if isinstance(part.run.data, Recording):
        unused = (*unused, "probe")
    keys = [key for key, _ in _flat(experiment.to_dict()) if not key.startswith(unused)]
    keys += [key for key, value in values.items() if isinstance(value, Typical)]
    for key in dict.fromkeys([*keys, *part.run.observation.assumed]):
        value, written = values.get(key), experiment.written(key)
        is_uncertain, unit = isinstance(value, Uncertain), unit_of(config.model, key)
        if key in fitted and not is_uncertain:
            continue
        if isinstance(value, float) and given(value):
            text = readable(value, unit, key, digits=8)
        else:
            text = shortened(shown(value if written is None else written), 300)
            text += f" {unit}" if unit and isinstance(written, list) and not re.search("[A-Za-z]", text) else ""
        if key == "recording.path":  # other data may have taken its place
            text = Path(part.run.name).name
        role = "fitted, with this Gaussian prior" if key in fitted else "in the budget" if is_uncertain else ""
        if isinstance(value, Typical):
            role += ", built in for the material"
        elif written is None:
            role = "default"
        yield key, text, role or ("taken as exact" if isinstance(value, float) else "")


def _flat(node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the keys as they are written. Each probe has its own, and a curve or a list is one key."""
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        node = dict(enumerate(node))
    if isinstance(node, dict) and not prefix.endswith(("columns.", "bounds.")) and "values" not in node:
        for name, child in node.items():
            yield from _flat(child, f"{prefix}{name}.")
    else:
        yield prefix[:-1], node


def _has_priors(fitted: Fit) -> bool:
    return any(
        key in part.run.uncertain
        for part in fitted.parts
        for key in (*(item.key for item in part.run.unknowns), *part.run.observation.refined)
    )


def _uncertainty_text(fitted: Fit) -> str:
    has_priors = _has_priors(fitted) or any(isinstance(part.readings, CorrectedReadings) for part in fitted.parts)
    sentences = [
        f"Uncertainties follow the GUM. The noise {'and the priors are' if has_priors else 'is'} propagated linearly "
        "through the Jacobian at the best fit. Systematic residuals add the line 'misfit' to the budget."
    ]
    if any(part.run.rivals for part in fitted.parts):
        sentences.append("Analysis choices that the data cannot settle add the line 'model'.")
    if any(part.run.uncertain for part in fitted.parts):
        sentences.append("Each input with “±” adds its own line.")
    sentences.append(
        "The lines add in quadrature to the standard uncertainty. The 95 % interval has a coverage factor of 1.96. "
        "For a positive quantity it is symmetric in the logarithm, and so not in the value."
    )
    return " ".join(sentences)


def _estimation_text(fitted: Fit) -> str:
    first = fitted.parts[0]
    names = listed([item.key for item in first.run.unknowns])
    noise = "The noise of each reading is measured in the residuals, from their successive differences."
    if isinstance(first.readings, CorrelatedReadings):
        noise = "The readings are weighted with the inverse of their covariance (generalised least squares)."
    elif first.readings.known_noise:
        noise = "The noise of each reading is measured in the data from which it was made."
    text = (
        f"The estimates are {names}. They minimise the sum of the squared residuals, each divided by its noise, by a "
        f"trust-region search (lmfit). {noise} Offsets and other linear unknowns are solved for exactly at each step."
    )
    if _has_priors(fitted):
        text += " A fitted parameter that was entered with “±” uses that as a Gaussian prior."
    if fitted.averaged:
        text += (
            f" The {len(fitted.parts)} runs differ by more than their noise, so each was fitted with its own "
            "estimates, and the result is their unweighted mean. Their scatter is the budget's line for repeats."
        )
    elif len(fitted.parts) > 1:
        text += (
            f" The {len(fitted.parts)} runs share each estimate that is not in fit.separate. Their scatter is the "
            "budget's line for repeats."
        )
    return text
