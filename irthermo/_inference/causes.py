"""Finding the cause of a misfit, by fitting again with each option that might remove it."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import binary_dilation, find_objects, label
from scipy.special import chdtri

from irthermo._config.unknowns import unknown
from irthermo._core.display import display_unit
from irthermo._core.errors import FitError, InputError, Notice, listed
from irthermo._core.progress import announce
from irthermo._inference.least_squares.choices import solve_with_choices
from irthermo._inference.least_squares.problem import Run
from irthermo._inference.least_squares.solution import Solution
from irthermo._inference.residuals import SOLVER_ERROR, Pattern, signal_of
from irthermo._schema.keys import value_at, with_values
from irthermo.modeling._observation import Remedy, ShiftNotice

_CHANCE = 25.0  # a gain in chi-square that noise does not give
_MOST_TRIALS, _MOST_NAMED, _MOST_KEYS = 3, 2, 40


@dataclass(frozen=True)
class _Trial:
    remedy: Remedy
    solution: Solution

    @cached_property
    def pattern(self) -> Pattern:
        return Pattern.of(*self.solution.residuals[0])

    def leaves_under(self, share: float) -> bool:
        return self._is_determined and (not self.pattern.is_clear or self.pattern.share < share)

    @property
    def _is_determined(self) -> bool:
        """Whether the data give each refined key a value inside its range."""
        solution, stderr = self.solution, self.solution.best_fit().stderr
        widening = math.sqrt(1 + solution.excesses[0])
        return all(
            not is_bounded and 0 < widening * stderr[variable.key] < abs(solution.value_of(variable.key)) / 2
            for variable, is_bounded in zip(solution.problem.free, solution.bounded, strict=True)
            if variable.key in self.remedy.refined
        )


def misfit_notices(run: Run, solution: Solution) -> list[Notice]:
    """Return the warning about one run's residuals, with their cause if a trial finds it.

    Corrections for a rig can hide another cause, so it is also sought if they were needed.
    """
    pattern, plain, own = Pattern.of(*solution.residuals[0]), solution.poor_fit(), solution.problem.runs[0]
    remedies = list(_obstruction(solution))
    if plain or pattern.is_clear or own.corrections:
        remedies += run.model._remedies(solution.configs[0], own.observation, pattern.share)
    trials = _trials(run, _promising(solution, pattern, remedies, 0.1), 0.45 * pattern.share)
    if plain and all(trial.pattern.is_clear for trial in trials):
        # Some wrong number can imitate a part of almost any misfit, so these must remove far more of it.
        others = _promising(solution, pattern, list(_other_values(solution)), 0.8, either_sign=True)
        trials += [trial for trial in _trials(run, others, 0.25 * pattern.share) if _is_plausible(run, trial)]
    helpful = [trial for trial in trials if plain or _moves(solution, trial)]
    if not helpful:
        return plain
    helpful.sort(key=lambda trial: trial.pattern.share)
    best = helpful[0]
    named = [trial for trial in helpful[:_MOST_NAMED] if trial.pattern.ratio < 1.5 * best.pattern.ratio]
    sentences = [str(pattern) if pattern.is_clear else "The data fit better with an option that is off."]
    for opening, trial in zip(("The likely cause is", "It could also be"), named, strict=False):
        sentences.append(f"{opening} {trial.remedy.cause}. {_outcome(solution, pattern, trial)}")
    values = {item.key: best.solution.value_of(item.key) for item in run.unknowns}
    return [ShiftNotice("poor-fit", " ".join(sentences), values=values)]


def _promising(
    solution: Solution, pattern: Pattern, remedies: Sequence[Remedy], least: float, *, either_sign: bool = False
) -> list[Remedy]:
    """Return the remedies that are worth a fit, best first. To first order they remove the ``least`` share or more."""
    insignificant = _CHANCE + SOLVER_ERROR**2 * signal_of(solution.residuals[0][0])
    floor, gains = max(insignificant, least * (pattern.ratio - 1) * pattern.count), dict[str, tuple[float, Remedy]]()
    for remedy in (remedy for remedy in remedies if not remedy.is_indicated):
        gain = _first_order_gain(solution, remedy, either_sign=either_sign)
        # Of keys that act alike, such as density and specific heat, the first stands for all.
        is_new = all(abs(gain - other) > 0.01 * gain for other, _ in gains.values()) or not either_sign
        if is_new and gain > gains.get(remedy.cause, (floor,))[0]:
            gains[remedy.cause] = gain, remedy
    ranked = [remedy for _, remedy in sorted(gains.values(), key=lambda pair: -pair[0])]
    return [*(remedy for remedy in remedies if remedy.is_indicated), *ranked][:_MOST_TRIALS]


def _trials(run: Run, remedies: Sequence[Remedy], most_left: float) -> list[_Trial]:
    """Return the trials that leave at most this pattern, as a share of the signal."""
    trials = []
    for number, remedy in enumerate(remedies):
        announce("Seeking the cause of the misfit", number, len(remedies))
        with suppress(FitError, InputError):
            trial = _tried(run, remedy, most_left)
            if trial.leaves_under(most_left):
                trials.append(trial)
                if remedy.is_indicated and not trial.pattern.is_clear:
                    break
    return trials


def _tried(run: Run, remedy: Remedy, most_left: float, retries: int = 2) -> _Trial:
    """Do all that a fit with these settings would do, from the reading of the data on."""
    assert run.data is not None
    config = with_values(run.config, remedy.settings)
    observation = run.model.observe(config, run.data, run.unknowns)
    observation = replace(observation, refined=list(dict.fromkeys([*observation.refined, *remedy.refined])))
    trial = _Trial(remedy, solve_with_choices(Run(run.name, run.model, config, observation, run.unknowns)))
    fitted = {key: trial.solution.value_of(key) for key in remedy.refined}
    has_moved = any(not math.isclose(value, remedy.settings[key], rel_tol=0.1) for key, value in fitted.items())
    # A start such as the sample's radius also picks the readings, and a pattern must not vanish for lack of them.
    if (
        has_moved
        and trial.leaves_under(most_left)
        and observation.readings.values.shape != run.observation.readings.values.shape
    ):
        if not retries:
            raise FitError("the trial did not settle.")
        return _tried(run, replace(remedy, settings={**remedy.settings, **fitted}), most_left, retries - 1)
    return trial


def _is_plausible(run: Run, trial: _Trial) -> bool:
    """Return whether a number could be so far from what was stated: by 4 times its "±", or by a factor of 3."""
    (key,) = trial.remedy.refined
    stated, fitted = value_at(run.start, key), trial.solution.value_of(key)
    if key in run.uncertain:
        return abs(fitted - stated) < 4 * run.uncertain[key].uncertainty
    # A stated 0 has no scale, and neither has a number that may be negative, such as a time on a clock.
    return unknown(run.start, key).quantity.minimum < 0 or not stated or 1 / 3 < fitted / stated < 3


def _first_order_gain(solution: Solution, remedy: Remedy, *, either_sign: bool) -> float:
    """Return the fall in chi-square if any multiple of the remedy's effect is added, and the free keys follow."""
    problem, rows = solution.problem, solution.problem.rows[0]
    try:
        base = problem.misfit_of(solution.configs[0], 0) if either_sign else solution.misfits[0]
        change = problem.misfit_of(with_values(solution.configs[0], remedy.settings), 0) - base
    except (FitError, InputError):
        return 0.0
    effect, jacobian = np.zeros(len(solution.exact_jacobian)), solution.exact_jacobian * ~solution.bounded
    effect[rows] = problem.weighted(change, 0)
    own = effect - jacobian @ np.linalg.lstsq(jacobian.T @ jacobian, jacobian.T @ effect)[0]
    pull = -own[rows] @ problem.weighted(solution.misfits[0], 0)
    if own @ own <= 1e-6 * (effect @ effect) or (pull < 0 and not either_sign):
        return 0.0
    return float(pull**2 / (own @ own))


def _other_values(solution: Solution) -> Iterator[Remedy]:
    """Yield a small change of each number that was stated or assumed."""
    (run,), config, free = solution.problem.runs, solution.configs[0], [item.key for item in solution.problem.free]
    keys = [key for key in run.inputs if key in run.uncertain or run.config.has(key) or ".on." in key]
    keys += [key for key in run.observation.assumed if isinstance(value_at(config, key), float)]
    for key in [key for key in dict.fromkeys(keys) if key not in free and not key.startswith("recording.")][
        :_MOST_KEYS
    ]:
        with suppress(InputError):
            variable = solution.problem.variable(unknown(config, key), [0])
            yield Remedy(f"another value of {key}", {key: variable.value(10 * solution.problem.step(variable))}, [key])


def _obstruction(solution: Solution) -> Iterator[Remedy]:
    """Yield the times to leave out, if a few short stretches hold most of the misfit."""
    (readings, misfit), config = solution.residuals[0], solution.configs[0]
    if readings.axis.name != "time" or not config.uses("fit.window.exclude") or len(misfit) < 20:
        return
    squares, counts = np.sum(readings.whiten(misfit) ** 2, axis=1), np.maximum(readings.present.sum(axis=1), 1)
    usual = max(np.median(squares / chdtri(counts, 0.5)), 1e-300)
    outlying = squares > np.maximum(usual * np.maximum(chdtri(counts, 1e-12), 3 * counts), 0.1 * squares.max())
    # Where the model itself turns sharply, as at a switch, a misfit is the model's fault.
    times = readings.axis.to_numpy()
    slopes = np.diff(readings.values + misfit, axis=0) / np.maximum(np.diff(times), 1e-9 * np.ptp(times))[:, None]
    bends = np.pad(np.nansum((np.diff(slopes, axis=0) / np.median(readings.noise, axis=0)) ** 2, axis=1), 1)
    stretches = find_objects(label(binary_dilation(outlying, iterations=3))[0])
    stretches = [part for part in stretches if bends[part].max() < 0.1 * bends.max()]
    if not 0 < len(stretches) <= 3 or outlying.mean() > 0.15 or squares[outlying].sum() < 0.02 * squares.sum():
        return
    excluded = tuple((float(f"{times[part][0]:.6g}"), float(f"{times[part][-1]:.6g}")) for (part,) in stretches)
    cause = f"an obstruction or a disturbance near {listed([f'{np.mean(pair):.4g}' for pair in excluded])} s"
    yield Remedy(cause, {"fit.window.exclude": (*config.fit.window.exclude, *excluded)}, is_indicated=True)


def _moves(solution: Solution, trial: _Trial) -> bool:
    """Return whether a remedy moves a positive estimate by over 0.5 %, and by more than the noise explains."""
    stderr = solution.best_fit().stderr
    return any(
        abs(trial.solution.value_of(item.key) - solution.value_of(item.key))
        > max(2 * stderr[item.key], 0.005 * solution.value_of(item.key))
        for item in solution.problem.runs[0].unknowns
        if item.quantity.positive
    )


def _outcome(solution: Solution, pattern: Pattern, trial: _Trial) -> str:
    lines = listed([f"{key} = {text}" for key, text in _as_typed(trial).items()])
    estimates = []
    for item in solution.problem.runs[0].unknowns:
        new, old = trial.solution.value_of(item.key), solution.value_of(item.key)
        unit = display_unit(item.quantity.unit, max(new, old, key=abs), item.name)
        estimates.append(f"{item.name} is {f'{unit.of(new):.4g} {unit.name}'.strip()} (not {unit.of(old):.4g})")
    left = f"{100 * trial.pattern.share:.2g} % is left" if trial.pattern.is_clear else "no pattern is left"
    return f"With {lines}, {listed([left, *estimates] if pattern.is_clear else estimates)}."


def _as_typed(trial: _Trial) -> Mapping[str, str]:
    """Return each setting in TOML. One that was fitted has its uncertainty."""
    solution, typed = trial.solution, dict[str, Any]()
    stderr = solution.best_fit().stderr
    for key, value in trial.remedy.settings.items():
        if isinstance(value, float) and key in stderr:
            error = stderr[key] * np.sqrt(1 + solution.excesses[0])
            value = _with_error(solution.value_of(key), error, unknown(solution.configs[0], key).quantity.unit, key)
        typed[key] = json.dumps(value, ensure_ascii=False)
    return typed


def _with_error(value: float, error: float, unit: str, key: str) -> str:
    """Return a value as it can be typed, in the unit of the tables and to the second digit of its error."""
    shown = display_unit(unit, value, key)
    value, error = shown.of(value), shown.factor * error
    if not 0 < error < math.inf:
        return f"{value:.5g} {shown.name}".strip()
    decimals = max(0, 1 - math.floor(math.log10(max(error, 1e-4 * abs(value)))))
    return f"{value:.{decimals}f} ± {max(error, 10.0**-decimals):.{decimals}f} {shown.name}".strip()
