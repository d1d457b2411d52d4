import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from irthermo._cli import run

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture
def shared():
    """The real measurements, which are not ours to ship."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the real measurements are not beside this checkout, in ../shared")
    return folder


@pytest.fixture
def no_search_for_causes(monkeypatch):
    """Skips the trial fits that look for the cause of a misfit. They are slow on real data, and move no estimate."""
    monkeypatch.setattr("irthermo._inference.causes._MOST_TRIALS", 0)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=json.loads(out) if "--json" in arguments else None)

    return call


@pytest.fixture
def published():
    """The published experiment, with everything stated."""
    return {
        "model": "paper",
        "sample": {
            "thickness": 1e-4,
            "density": 800,
            "specific_heat": 1340,
            "conductivity": 0.2,
            "absorptivity": 0.85,
        },
        "laser": {"power": 1e-3, "radius": 3e-3, "on": [[1, 31]]},
        "surroundings": {"temperature": 295.15, "convection": 6.5},
        "simulation": {"duration": 60, "step": 0.5},
    }
