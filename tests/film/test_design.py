import re
import tomllib
from pathlib import Path

import pytest

import irthermo
from tests.film.films import case, simulated

pytestmark = pytest.mark.filterwarnings("ignore::irthermo.DataWarning")


def test_the_manuals_oven_dries_soonest_at_the_limit_of_boiling():
    page = (Path(__file__).parents[2] / "docs" / "guides" / "dryer.md").read_text("utf-8")
    oven = tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    # The same search, with less to solve in each run: two bands, and no placeholders to try out.
    oven["simulation"] |= {"step": 5, "radiation": "effective"}
    oven["sample"] |= {"mass_diffusivity": 1e-10, "dry_mass_diffusivity": 1e-14, "plasticization": 5}
    oven["sample"] |= {"activation_energy": 27200, "polymer_absorption_coefficient": 5e4}
    best = irthermo.design(irthermo.load_experiment(oven, {"simulation.duration": 250})).best
    run = simulated(irthermo.load_experiment(oven, best.set))
    assert 0.94 < float(run["boiling_ratio"]) <= 0.95
    assert float(run["drying_time"]) < float(simulated(oven)["drying_time"])


@pytest.mark.parametrize("mass", ["0.2 g/m^2", "1 mg"])
def test_a_plan_predicts_the_standard_errors_of_the_inverse_case(mass):
    truth = {"convection": 32, "absorptivity": 0.86, "mass_transfer_coefficient": 1.9e-7, "mass_diffusivity": 1.2e-10}
    keys = {"area": "50 cm^2", "recording.noise": {"surface_temperature": "0.1 K", "mass": mass}}
    predicted = irthermo.design(case("inverse", truth | keys)).predicted
    # From an independent solver, to one digit.
    for name, percent in zip(truth, (0.08, 0.02, 0.05, 0.9), strict=True):
        assert 100 * predicted[name].stderr / truth[name] == pytest.approx(percent, rel=0.15)
