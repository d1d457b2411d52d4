"""A run that is stopped or killed leaves no half-written output for good."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import irthermo
from irthermo._core.files import writing_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch a request to terminate")
FLASH = Path(__file__).parents[2] / "samples" / "flash" / "flash.toml"


@pytest.mark.parametrize("stop", ["SIGTERM", "SIGKILL"])
def test_a_stopped_run_is_cleaned_up(tmp_path, stop):
    settings = ["--set=recording.frame_rate=10000", "--set=recording.shape=[256, 256]"]
    command = [sys.executable, "-m", "irthermo", "simulate", FLASH, *settings, "--record", tmp_path / "long.tif"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        while not list(tmp_path.glob(".irthermo-*/new/*")):
            assert run.poll() is None, run.stderr.read()
            time.sleep(0.01)
        run.send_signal(getattr(signal, stop))
        said = run.stderr.read()
    if stop == "SIGTERM":
        assert (run.returncode, "Interrupted" in said, list(tmp_path.iterdir())) == (130, True, [])
    else:
        assert len(list(tmp_path.glob(".irthermo-*"))) == 1
        irthermo.load_experiment(FLASH).save(tmp_path / "next.toml")
        assert [path.name for path in tmp_path.iterdir()] == ["next.toml"]


def test_a_run_that_is_still_writing_is_left_alone(tmp_path):
    with writing_folder(tmp_path) as first:
        (first / "a.txt").write_text("a")
        with writing_folder(tmp_path) as second:
            (second / "b.txt").write_text("b")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.txt", "b.txt"]


def test_a_file_that_a_killed_run_had_set_aside_comes_back(tmp_path):
    (aside := tmp_path / ".irthermo-01234567" / "replaced").mkdir(parents=True)
    (aside.parent / "lock").touch()
    (aside / "result.json").write_text("earlier")
    with writing_folder(tmp_path):
        pass
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result.json", "earlier")]
