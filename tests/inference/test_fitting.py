import lmfit
import numpy as np
import pytest
from numpy.testing import assert_allclose

import irthermo
from irthermo import DataWarning, FitError, InputError
from tests.specimens import Specimen, counts, film, write_camera

TIMES = np.arange(100) * 0.6
VIEW = {"shape": (40, 40), "center": (19.3, 20.6), "pixel_size": 5e-4}
USUAL = ["convection", "conductivity", "absorptivity"]


def fit(frames, overrides=None):
    return irthermo.fit(
        irthermo.load_experiment(Specimen().experiment(pixel_size=5e-4, times=TIMES), overrides), frames
    )


@pytest.fixture(scope="module")
def frames():
    return film(Specimen(), TIMES, **VIEW)


def test_standard_errors_match_the_scatter_of_repeats():
    results = [fit(film(Specimen(), TIMES, **VIEW, seed=seed), {"fit.rig": "ideal"}) for seed in range(30)]
    for name, truth in Specimen().truth.items():
        errors = [(result.estimates[name].value - truth) / result.estimates[name].stderr for result in results]
        # The 99.9 % range of the RMS of 30 standard normal values.
        assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.44


def test_stated_uncertainties_follow_the_groups_that_the_data_fix(frames):
    # The data fix k / (rho c pixel²) and a P / (rho c d pixel²).
    result = fit(frames, {"specific_heat": "1340 ± 3 %", "power": "1 mW ± 4 %", "recording.pixel_size": "0.5 mm ± 1 %"})

    def shares(estimate):
        return [
            estimate.budget[key] / estimate.value
            for key in ("sample.specific_heat", "laser.power", "recording.pixel_size")
        ]

    assert_allclose(shares(result.estimates["conductivity"]), [0.03, 0, 0.02], atol=5e-4)
    assert_allclose(shares(result.estimates["absorptivity"]), [0.03, 0.04, 0.02], atol=5e-4)
    assert_allclose(shares(result.derived["diffusivity"]), [0, 0, 0.02], atol=5e-4)
    k = result.estimates["conductivity"]
    assert k.uncertainty == pytest.approx(np.hypot.reduce(list(k.budget.values())))
    assert_allclose(k.interval95, k.value * np.exp(np.array([-1.96, 1.96]) * k.uncertainty / k.value))


def test_the_camera_emissivity_enters_the_budget_as_a_refit_says(tmp_path, frames):
    np.save(tmp_path / "run.npy", counts(frames, 0.9, 295.15))
    camera = {"recording.calibration": write_camera(tmp_path / "camera.toml")}
    stated, moved = (
        fit(tmp_path / "run.npy", camera | {"recording.emissivity": value}) for value in ("0.9 ± 0.01", 0.91)
    )
    shift = stated.estimates["absorptivity"].value - moved.estimates["absorptivity"].value
    assert stated.estimates["absorptivity"].budget["recording.emissivity"] == pytest.approx(shift, rel=0.03)


def test_a_prior_and_the_data_combine_by_their_weights(frames):
    alone = fit(frames).estimates["conductivity"]
    both = fit(frames, {"conductivity": f"{alone.value + 2 * alone.stderr} ± {alone.stderr}"}).estimates["conductivity"]
    assert both.value == pytest.approx(alone.value + alone.stderr, abs=0.05 * alone.stderr)
    assert np.hypot(both.stderr, both.budget["sample.conductivity"]) == pytest.approx(
        alone.stderr / np.sqrt(2), rel=0.02
    )


def test_a_fixed_beam_radius_is_not_refined(frames):
    result = fit(frames, {"laser.radius": "3.03 mm", "fit.fixed": ["laser.radius"]})
    # The apparent beam is still fitted, and it makes up for the wrong radius.
    assert "laser.radius" not in result.found
    assert result.estimates["conductivity"].value == pytest.approx(0.2, abs=2 * result.estimates["conductivity"].stderr)
    result = fit(frames, {"laser.radius": "3.03 mm", "fit.fixed": ["laser.radius"], "fit.rig": "ideal"})
    # 1 % in the radius is known to cost about 3.4 % in the conductivity.
    assert result.estimates["conductivity"].value == pytest.approx(0.2 * (1 - 0.034), rel=0.012)


def test_lmfit_reports_the_same_numbers(frames):
    result = fit(frames)
    parameter, estimate = result.lmfit.params["conductivity"], result.estimates["conductivity"]
    assert (parameter.value, parameter.stderr) == pytest.approx((estimate.value, estimate.stderr), rel=2e-3)
    data = result.data
    assert_allclose(data["fitted"] + data["offset"] + data["residual"], data["measured"])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ("power", "absorptivity and power apart"),
        ("specific_heat", "convection, conductivity, absorptivity and specific_heat apart"),
        ("simulation.duration", "has no effect"),
    ],
)
def test_what_cannot_be_told_apart_is_refused_by_name(frames, extra, message):
    with pytest.raises(FitError, match=message) as refusal:
        fit(frames, {"fit.estimate": [*USUAL, extra]})
    assert refusal.value.code == "not-identifiable"


def test_a_search_that_stops_short_is_not_called_converged(frames, monkeypatch):
    search = lmfit.Minimizer.least_squares
    # With this tolerance lmfit reports success at its starting point.
    monkeypatch.setattr(lmfit.Minimizer, "least_squares", lambda self, **given: search(self, **given | {"gtol": 1e30}))
    with pytest.raises(FitError) as refusal:
        fit(frames, {"laser.profile": "tophat", "fit.rig": "ideal"})
    assert refusal.value.code == "no-convergence"


def test_a_wrong_beam_shape_is_flagged_and_widens_the_uncertainty(frames):
    with pytest.warns(DataWarning, match="poor-fit"):
        corrected = fit(frames, {"laser.profile": "tophat"})
    assert "differs from laser.profile" in corrected.warnings[0].message and corrected.quality["verdict"] != "good"
    with pytest.warns(DataWarning, match="poor-fit"):
        wrong = fit(frames, {"laser.profile": "tophat", "fit.rig": "ideal"})
    assert wrong.estimates["conductivity"].uncertainty > 5 * wrong.estimates["conductivity"].stderr
    assert wrong.quality["aic"] > fit(frames).quality["aic"] + 100


def test_an_estimate_on_its_bound_is_flagged(frames):
    with pytest.warns(DataWarning, match="conductivity ended at its limit of 0.195"):
        result = fit(frames, {"fit.bounds": {"conductivity": [0.01, "195 mW/mK"]}})
    assert result.estimates["conductivity"].value == pytest.approx(0.195)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"fit.estimate": ["conductivty"]}, "Did you mean sample.conductivity"),
        ({"fit.estimate": ["radius"]}, "needs its table"),
        ({"fit.estimate": ["profile"]}, "not a quantity"),
        ({"fit.estimate": [*USUAL, "laser.on.0.1"]}, "State the list"),
        ({"fit.estimate": [*USUAL, "sample.conductivity"]}, "twice"),
        ({"fit.estimate": ["conductivity"]}, "sample.absorptivity and surroundings.convection are missing"),
        ({"fit.estimate": ["diffusivity"]}, "cannot be mixed"),
        ({"fit.fixed": ["conductivity"]}, "both estimated and"),
        ({"fit.fixed": ["laser.radius"]}, "laser.radius is missing"),
        ({"fit.bounds": {"conductivity": [2, 1]}}, "leaves no value"),
        ({"fit.separate": ["nothing"]}, "fit.separate"),
        ({"power": None}, "laser.power is missing"),
        ({"recording.pixel_size": None}, "recording.pixel_size is missing"),
        ({"recording.times": None}, "recording.frame_rate"),
        ({"recording.region": [[0, 40], [0, 39]]}, "last row is 39"),
        ({"fit.window.time": [100, 200]}, "holds no frame"),
    ],
)
def test_refusals(frames, overrides, message):
    with pytest.raises(InputError, match=message):
        fit(frames, overrides)


def test_a_lone_key_with_no_effect_is_refused(frames):
    known = Specimen().truth | {"laser.on": [[2.07, 32.07]], "laser.radius": 3e-3, "fit.fixed": ["laser.radius"]}
    with pytest.raises(FitError, match="has no effect"):
        fit(frames, known | {"fit.estimate": ["simulation.duration"]})
