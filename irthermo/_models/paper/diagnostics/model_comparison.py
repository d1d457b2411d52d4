"""Checks that fit the data again with physics that was left out: the air, and the depth.

A wrong model can fit well, so no residual reveals these. A rough fit of the rates comes first, and mostly settles it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from irthermo._config.unknowns import unknown
from irthermo._core.errors import Notice, listed
from irthermo._measurement.corrections import CorrectedReadings
from irthermo._models.paper.diagnostics.residual_checks import systematic_chi_square
from irthermo._models.paper.diagnostics.thick_sample import depth_remedy, thickness_notices
from irthermo._models.paper.measuring.observation import SpotObservation
from irthermo._models.paper.measuring.schedule import TIME_KEYS
from irthermo._models.paper.measuring.start import SpotFit, best_match, values_for
from irthermo._models.paper.parameters import air_of, spot_parameters, uses_rates
from irthermo._models.paper.schema import PaperConfig
from irthermo._schema.keys import value_at, with_values
from irthermo.modeling._observation import BestFit, Refit, ShiftNotice
from irthermo.physics._spot.parameters import SpotParameters

_AIR, _DEPTH, _CONVECTION = "surroundings.air_conduction", "sample.through_thickness", "surroundings.convection"
_LEAST_SHIFT = {_AIR: 0.01, _DEPTH: 0.02}
_CHANCE = 25.0  # a difference in chi-square that noise does not make


@dataclass(frozen=True)
class ModelComparison:
    observation: SpotObservation

    def notices(self, fit: BestFit, refit: Refit) -> list[Notice]:
        config: PaperConfig = fit.config
        airless = not (config.surroundings.air_conduction or config.surroundings.vacuum)
        if uses_rates(config):
            return self._of_unknown_sample(fit, airless)
        # Air is present in most rigs, so its fit may be somewhat worse and still count. That with depth may not.
        in_air = self._fitted(_AIR, fit, refit, _CHANCE + 3 * systematic_chi_square(fit)) if airless else None
        best = in_air if in_air and in_air.chi_square < fit.chi_square else fit
        thin = not config.sample.through_thickness and not thickness_notices(config, self.observation)
        thick = self._fitted(_DEPTH, best, refit, 4 + systematic_chi_square(best)) if thin else None
        notices: list[Notice] = []
        if in_air and (shifts := self._shifts(fit, in_air, _LEAST_SHIFT[_AIR], fit.uncertainty)):
            message = (
                f"Still air conducts heat along the sample, and this fit leaves that out. With it, {shifts}. "
                "Set surroundings.air_conduction = true, or surroundings.vacuum = true if there was no air."
            )
            notices.append(ShiftNotice("air-conduction", message, values=self._values(in_air)))
        noise = {key: 2 * stderr for key, stderr in best.stderr.items()}
        if thick and (shifts := self._shifts(best, thick, _LEAST_SHIFT[_DEPTH], noise)):
            beside = "" if best is fit else " and the air"
            message = f"The sample is too thick for a thin sheet. With its depth{beside}, {shifts}."
            notices.append(ShiftNotice("too-thick", f"{message} {depth_remedy(config)}", values=self._values(thick)))
        return notices

    @property
    def span(self) -> float:
        return float(np.ptp(self.observation.times))

    def _values(self, fit: BestFit) -> dict[str, float]:
        return {item.key: value_at(fit.config, item.key) for item in self.observation.estimates}

    def _spot(self, config: PaperConfig) -> SpotParameters:
        return spot_parameters(config, float(self.observation.times[-1]))

    def _rough(self, fit: BestFit, base: SpotParameters, candidates: dict[str, Any], steps: int = 12) -> SpotFit:
        """Fit the rates with the coarse solver. Its error cancels, since the target is made with the same solver."""
        spot = self._spot(fit.config)
        usual: dict[str, Any] = {"diffusivity": [spot.diffusivity], "loss_rate": [spot.loss_rate + 1e-3 / self.span]}
        sizes = {"laser.radius": "beam_radius", "sample.radius": "sheet_radius"}
        usual |= {
            sizes[item.key]: [getattr(spot, sizes[item.key])] for item in self.observation.free if item.key in sizes
        }
        if spot.diffusivity_across > 0:
            usual["diffusivity_across"] = [spot.diffusivity_across]
        if any(key.startswith(TIME_KEYS) for key in fit.stderr):
            usual["pulses"] = [1.0]
        target = self.observation.coarse_target(spot, fit.misfit)
        return best_match(base, usual | candidates, fit.readings, target, self.observation.coarse_rise, steps=steps)

    def _fitted(self, option: str, fit: BestFit, refit: Refit, allowance: float) -> BestFit | None:
        """Return the fit with this option on, unless that changes nothing or is worse by over the ``allowance``."""
        config, spot = with_values(fit.config, {option: True}), self._spot(fit.config)
        candidates = {"diffusivity": spot.diffusivity * np.array([0.25, 1] if option == _AIR else [1])}
        rough = self._rough(fit, self._spot(config), candidates)
        if rough.chi_square > fit.chi_square + 10 * (allowance + _CHANCE):
            return None
        rates = [name for name in ("diffusivity", "diffusivity_across", "heating_rate") if getattr(spot, name) > 0]
        if max(abs(getattr(rough.spot, name) / getattr(spot, name) - 1) for name in rates) < 0.9 * _LEAST_SHIFT[option]:
            return None
        # A stated convection was meant for a model without the air.
        free, refined = list(self.observation.free), []
        if (option == _AIR or _CONVECTION in fit.stderr) and all(item.key != _CONVECTION for item in free):
            free.append(unknown(config, _CONVECTION))
            refined.append(_CONVECTION)
        fitted = {key: value_at(config, key) for key in (*fit.stderr, _AIR, _DEPTH)}
        start = {**fitted, **values_for(rough.spot, config, free)}
        for (pulse, end), time in np.ndenumerate(rough.spot.pulses - config.laser.delay):
            if (key := f"laser.on.{pulse}.{end}") in fit.stderr:
                start[key] = float(time)
        alternative = refit(start, refined=refined)
        return alternative if alternative and alternative.chi_square <= fit.chi_square + allowance else None

    def _shifts(self, first: BestFit, second: BestFit, least: float, tolerances: Mapping[str, float]) -> str:
        """Return what becomes of the conductivities and of each estimate that moves enough, if any does.

        Convection is no test, since it means something else beside the air.
        """
        judged = [item for item in self.observation.estimates if item.quantity.positive]
        moved, shown = False, []
        for item in judged:
            old, new = value_at(first.config, item.key), value_at(second.config, item.key)
            moves = abs(new - old) > max(least * min(old, new), tolerances.get(item.key, 0.0))
            moved |= moves
            if moves or item.key.startswith("sample.conductivity"):
                shown.append(f"{item.name} is {f'{new:.3g} {item.quantity.unit}'.strip()} (not {old:.3g})")
        return listed(shown) if moved else ""

    def _of_unknown_sample(self, fit: BestFit, airless: bool) -> list[Notice]:
        """Warn if the data show air or depth.

        With no known heat capacity or thickness, each is only one more rate to fit.
        """
        spot, misfit = self._spot(fit.config), systematic_chi_square(fit)
        # The corrections for a rig can imitate air or depth, so beside them a fit that is merely as good counts.
        is_corrected = isinstance(fit.readings, CorrectedReadings)
        if misfit < _CHANCE and not is_corrected:
            return []
        radius, scales = spot.beam_radius, np.array([0.1, 0.5])
        options = {"too-thick": {"depth": radius * scales * 2}}
        if airless:
            options["air-conduction"] = {"air_rate": spot.diffusivity / radius * scales}
        lower = {"diffusivity": spot.diffusivity * np.array([0.3, 1])}
        matches = {code: self._rough(fit, spot, lower | extra, steps=30) for code, extra in options.items()}
        code, match = min(matches.items(), key=lambda pair: pair[1].chi_square)
        better = fit.chi_square - match.chi_square > (-4 if is_corrected else _CHANCE) + 0.8 * misfit
        if not better or abs(match.spot.diffusivity / spot.diffusivity - 1) < _LEAST_SHIFT[_DEPTH]:
            return []
        cause, option = f"a depth of about {1e3 * match.spot.depth:.2g} mm", _DEPTH
        if code == "air-conduction":
            capacity = air_of(fit.config).conductivity / match.spot.air_rate
            cause, option = f"still air and a heat capacity of about {capacity:.2g} J/(m² K)", _AIR
        message = (
            f"The data fit {'at least as well' if is_corrected else 'far better'} with {cause}. "
            f"The diffusivity is then about {1e6 * match.spot.diffusivity:.2g} mm²/s, "
            f"not {1e6 * spot.diffusivity:.2g}. Describe the sample by its properties, and set {option} = true."
        )
        return [ShiftNotice(code, message, values={"sample.diffusivity": match.spot.diffusivity})]
