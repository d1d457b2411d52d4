"""Whom the viewer answers, and which files it reaches."""

import http.client
import os
import signal
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import irthermo
from irthermo import InputError
from irthermo._viewer.state.opening import workspace_for


def status(url, path, **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    connection.request("GET", path, headers=headers)
    with connection.getresponse() as response:
        return response.status


def test_only_its_own_page_with_the_token_is_answered(folder):
    with irthermo.view(folder / "paper-simulated.tif") as viewer:
        url, token = viewer.url, urlsplit(viewer.url).query
        assert urlsplit(url).hostname == "127.0.0.1"
        assert status(url, f"/?{token}") == 200
        assert status(url, f"/?{token}", Host="localhost:9000", Origin="http://localhost:9000") == 200  # through ssh
        for path in ("/", "/?token=", f"/?{token}x", "/ws", "/autoload.js", "/static/js/bokeh.min.js"):
            assert status(url, path) == 403
        assert status(url, f"/?{token}", Host="example.org") == 403
        assert status(url, f"/ws?{token}", Origin="http://example.org") == 403
        assert status(url, f"/ws?{token}", Origin="http://127.0.0.1:1") == 403
        with pytest.raises(InputError, match="may be in use"):
            irthermo.view(folder / "paper.toml", port=urlsplit(url).port)


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process on Windows")
def test_the_command_prints_its_address_and_stops_at_ctrl_c(folder):
    line = [sys.executable, "-m", "irthermo", "view", folder / "paper-simulated.tif", "--no-browser"]
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731 - a test runner may be ignoring it
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=usual) as server:
        url = server.stdout.readline().strip()
        assert status(url, f"/?{urlsplit(url).query}") == 200
        server.send_signal(signal.SIGINT)
        assert server.communicate(timeout=30) == ("", "Ctrl-C stops the viewer.\n")
    assert server.returncode == 0


def test_a_missing_file(command):
    done = command("view", "nothing.seq", "--no-browser")
    assert (done.status, done.out) == (2, "") and "no such file" in done.err


@pytest.mark.parametrize(
    "key", ["recording.path", "recording.calibration", "laser.profile", "sample.initial_profile", "laser.power_history"]
)
def test_a_typed_path_stays_in_the_folder(folder, key):
    (private := folder.parent / "private.csv").write_text("time,radius,intensity\n0,0,1\n1,1,1\n")
    texts = ["../private.csv", str(private), "..\\private.csv", "~/private.csv", "*/../../private.csv"]
    if os.name != "nt":
        (folder / "link.csv").symlink_to(private)
        texts += ["link.csv", "lin*.csv"]
    workspace = workspace_for(folder / "paper.toml", {})
    for text in texts:
        workspace.change_keys({key: {"path": text} if key.endswith("history") else text})
        assert "outside the folders" in workspace.draft.faults[key]
        assert workspace.source.name == "paper-simulated.tif" and not workspace.draft.experiment


def test_saving_stays_in_the_folder_and_spares_the_inputs(folder):
    (folder / "camera.toml").write_text("[polynomial]\ncoefficients = [0, 0.01]\n")
    draft = workspace_for(folder / "paper.toml", {"recording.calibration": folder / "camera.toml"}).draft
    with pytest.raises(InputError, match="outside the folders"):
        draft.save("../run.toml")
    with pytest.raises(InputError, match="is an input"):
        draft.save("camera.toml")
    assert draft.would_replace("flash") and not draft.would_replace("new")
    assert irthermo.load_experiment(draft.save("new"))["recording.calibration"] == folder / "camera.toml"
    assert not draft.would_replace("new")


def test_a_model_keeps_its_keys_while_another_is_tried(folder):
    workspace = workspace_for(folder / "paper.toml", {})
    keys = workspace.draft.experiment.to_dict()
    workspace.choose_model("sheet")
    assert workspace.draft.document == {"model": "sheet", "recording": {"path": "paper-simulated.tif"}}
    workspace.choose_model("paper")
    assert workspace.draft.experiment.to_dict() == keys
