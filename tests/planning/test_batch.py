import csv
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomlkit

import irthermo
from irthermo._workflows.fitting import fit as fitting
from irthermo._workflows.many_runs import parallel
from irthermo._workflows.many_runs import parallel as executing
from tests.lumped import PLATE, experiment, write_table

ROOT = Path(__file__).parents[2]


@pytest.fixture
def batch(command, tmp_path):
    (tmp_path / "e.toml").write_text(tomlkit.dumps(PLATE))
    return lambda *more: command("batch", "e.toml", *more, "--out", "out", "--json")


def summary():
    with Path("out/summary.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_each_file_keeps_its_own_result_and_a_bad_one_stops_nothing(batch, tmp_path):
    truths = {"a/run.csv": 15, "b/run.csv": 25, "=1+1.csv": 20}
    for name, truth in truths.items():
        write_table(tmp_path / name, convection=truth)
    (tmp_path / "bad.csv").write_text("nothing")
    done = batch("bad.csv", *truths, "--jobs", "2")
    rows = summary()
    assert list(rows[0])[:6] == ["file", "status", "warnings", "convection", "convection_uncertainty", "absorptivity"]
    assert (done.status, [row["status"] for row in rows], rows[3]["file"]) == (
        3,
        ["bad-input", "ok", "ok", "ok"],
        "'=1+1.csv",
    )
    for row, run, truth in zip(rows[1:], done.json["runs"][1:], truths.values(), strict=True):
        saved = irthermo.load_result(Path("out", run["folder"])).estimates["convection"].value
        assert float(row["convection"]) == pytest.approx(saved) == pytest.approx(truth, rel=0.004)
    assert 'href="%3D1%2B1/report.html"' in Path("out/report.html").read_text("utf-8")


def test_a_second_run_redoes_only_what_is_missing_or_changed(batch, tmp_path, monkeypatch):
    names = [write_table(tmp_path / f"{name}.csv").name for name in "abcd"]
    fitted, fit = [], fitting.fit

    def counted(stated):
        fitted.append(stated.config.recording.path.name)
        if len(fitted) == 4:
            raise KeyboardInterrupt
        return fit(stated)

    monkeypatch.setattr(fitting, "fit", counted)
    assert batch(*names).status == 130
    write_table(tmp_path / "a.csv", convection=30)
    (tmp_path / "out" / "b" / "report.html").unlink()
    assert batch(*reversed(names)).status == 0
    assert sorted(fitted[4:]) == ["a.csv", "b.csv", "d.csv"]
    assert [float(row["convection"]) for row in summary()] == pytest.approx([20, 20, 20, 30], rel=0.004)
    batch("c.csv", "--set", "density=1000")
    assert float(summary()[0]["convection"]) == pytest.approx(10, rel=0.004)
    (tmp_path / "c.csv").unlink()
    assert batch("c.csv").json["runs"][0]["folder"] is None
    assert irthermo.load_result("out/c").estimates["convection"].value == pytest.approx(10, rel=0.004)


def test_a_folder_that_cannot_be_written_and_a_file_that_changes_fail_alone(batch, tmp_path, monkeypatch):
    names = [write_table(tmp_path / f"{name}.csv").name for name in "abc"]
    batch("a.csv")
    (tmp_path / "out" / "a" / "budget.csv").unlink()
    (tmp_path / "out" / "a" / "budget.csv").mkdir()
    fit_runs = fitting.fit_runs

    def still_copying(runs, **options):
        if runs[0].name.endswith("b.csv"):
            write_table(tmp_path / "b.csv", convection=0.5)
        return fit_runs(runs, **options)

    monkeypatch.setattr(fitting, "fit_runs", still_copying)
    first, second, third = batch(*names).json["runs"]
    assert ("a folder has this name" in first["message"], "changed during" in second["message"]) == (True, True)
    assert third["status"] == "ok"


def test_a_label_that_looks_like_a_key_is_pointed_out(batch, tmp_path):
    write_table(tmp_path / "a.csv")
    (tmp_path / "runs.csv").write_text(
        "recording.path,Sample thickness,density (kg/m3),status,sample\na.csv,2,3,new,5\n"
    )
    messages = [warning["message"] for warning in batch("--runs", "runs.csv").json["warnings"]]
    assert [message.split()[-1] for message in messages] == ["sample.thickness.", "sample.density."]
    assert (summary()[0]["status"], summary()[0]["status (label)"]) == ("ok", "new")


def test_an_unreliable_run_is_left_out_of_the_average(batch, tmp_path):
    write_table(tmp_path / "a.csv")
    spoilt = pd.read_csv(tmp_path / "a.csv")
    spoilt.iloc[:, 1] += 0.1 * np.ptp(spoilt.iloc[:, 1]) * np.sin(np.linspace(0, 12, len(spoilt)))
    spoilt.to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / "runs.csv").write_text("recording.path,lot\na.csv,1\nb.csv,1\n")
    batch("--runs", "runs.csv")
    assert [row["verdict"] for row in summary()] == ["good", "unreliable"]
    assert pd.read_csv("out/averages.csv")["convection"].tolist() == pytest.approx([20], rel=0.004)


def test_a_table_of_runs_as_a_spreadsheet_saves_it(batch, tmp_path):
    write_table(tmp_path / "data" / "001")
    rows = [
        "Platten, März",
        "",
        "Recording.Path;sample.thickness (mm);x (mm);y (mm);Los;",
        "001;1,0;-1;0;=A1;",
        ";;;;;",
        "001;0,5 ± 0,01;1;0;007;",
        "001;dick;0;1;c;",
    ]
    (tmp_path / "data" / "runs.csv").write_bytes("\r\n".join(rows).encode("cp1252"))
    done = batch("--runs", "data/runs.csv", "--set", "thickness=1 mm ± 1 %")
    first, second, third = summary()
    assert [float(row["convection"]) for row in (first, second)] == pytest.approx([20, 10], rel=0.004)
    assert [float(row["convection_uncertainty"]) for row in (first, second)] == pytest.approx([0.2, 0.2], rel=0.02)
    assert (first["Los"], first["x (mm)"], second["Los"]) == ("'=A1", "-1", "007")
    assert (done.status, "line 7: sample.thickness" in third["warnings"]) == (3, True)
    assert Path("out/map.png").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recording.path,sample.thicknes\na,1\n", "Did you mean sample.thickness"),
        ("recording.path,lot\n,1\n", "line 2: recording.path is empty"),
        ("recording.path,lot,Lot\na,1,2\n", "again"),
        ("name,lot\na,1\n", "headed by a key"),
        ("File,sample.density\na.csv,1000\n", "files recording.path"),
        ("recording.path\n", "0 runs"),
    ],
)
def test_a_table_that_cannot_be_used(batch, tmp_path, text, message):
    (tmp_path / "runs.csv").write_text(text)
    done = batch("--runs", "runs.csv")
    assert (done.status, message in done.err, Path("out").exists()) == (2, True, False)


def test_from_python_nothing_is_written(tmp_path):
    result = irthermo.batch(experiment(), [write_table(tmp_path / "a&b.csv")])
    assert result.runs[0].estimates["convection"].value == pytest.approx(20, rel=0.004)
    assert "a&amp;b.csv" in result._repr_html_()
    assert len(list(tmp_path.iterdir())) == 1


def test_a_process_that_dies_costs_only_its_own_task():
    def work(number):
        return os._exit(1) if number == 2 else -number

    outcomes = list(executing.run_all(work, range(5), "", jobs=2))
    assert sorted((index, getattr(done, "code", done)) for index, done in outcomes) == [
        (0, 0),
        (1, -1),
        (2, "crashed"),
        (3, -3),
        (4, -4),
    ]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def test_a_scheduler_that_is_not_there(batch, tmp_path):
    with socket.socket() as deaf:  # ours, and not listening
        deaf.bind(("127.0.0.1", 0))
        done = batch(write_table(tmp_path / "a.csv"), "--scheduler", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (done.status, "no Dask scheduler answers" in done.err, Path("out").exists()) == (2, True, False)


def test_a_cluster_with_no_worker_says_so(batch, tmp_path, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(parallel, "_FINDING_WORKERS", 0.1)
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        done = batch(write_table(tmp_path / "a.csv"), "--scheduler", cluster.scheduler_address)
    assert (done.status, "has no worker" in done.err, Path("out").exists()) == (2, True, False)


def test_a_cluster_that_loses_a_worker_loses_no_run(tmp_path):
    from distributed import Client

    address, truths = f"tcp://127.0.0.1:{free_port()}", range(14, 22)
    files = [write_table(tmp_path / f"{truth}.csv", convection=truth) for truth in truths]
    (tmp_path / "e.toml").write_text(tomlkit.dumps(PLATE))
    options = {
        "env": os.environ | {"PYTHONPATH": str(ROOT)},
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    dask, local = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    processes = [subprocess.Popen([*dask, "scheduler", *local, "--port", address.rpartition(":")[2]], **options)]
    try:
        for name in ("victim", "survivor"):
            worker = [*dask, "worker", address, *local, "--no-nanny", "--nthreads", "1", "--name", name]
            processes.append(subprocess.Popen([*worker, "--local-directory", tmp_path / name], **options))
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, 60)
            (victim,) = (
                key for key, worker in client.scheduler_info()["workers"].items() if worker["name"] == "victim"
            )
            command = [
                sys.executable,
                "-m",
                "irthermo",
                "batch",
                "e.toml",
                *files,
                "--out",
                "out",
                "--scheduler",
                address,
            ]
            processes.append(subprocess.Popen(command, cwd=tmp_path, **options))
            while not (list(tmp_path.glob("out/*/result.json")) and client.processing()[victim]):
                assert processes[-1].poll() is None
                time.sleep(0.05)
            processes[1].kill()
        assert processes[-1].wait(180) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    with (tmp_path / "out" / "summary.csv").open() as stream:
        assert [float(row["convection"]) for row in csv.DictReader(stream)] == pytest.approx(list(truths), rel=0.004)
    assert len(list(tmp_path.glob("out/*/report.html"))) == len(truths)


def test_an_option_that_clashes_with_a_column_is_refused(batch, command, tmp_path):
    write_table(tmp_path / "a.csv")
    (tmp_path / "runs.csv").write_text("recording.path,sample.thickness\na.csv,0.001\n")
    (tmp_path / "own.toml").write_text(tomlkit.dumps(PLATE))
    for done in (
        batch("--runs", "runs.csv", "--set", "thickness=2mm"),
        command("fit", "own.toml", "--runs", "runs.csv", "--sweep", "thickness=1mm,2mm"),
    ):
        assert (done.status, "a column sets the same key" in done.err) == (2, True)


def test_text_beyond_ascii_gets_a_copy_that_excel_shows_right(batch, tmp_path):
    write_table(tmp_path / "data [2024]" / "Prüfung.csv")
    assert batch("data [2024]/*.csv").status == 0
    assert summary()[0]["file"].endswith("Prüfung.csv")
    assert Path("out/summary-excel.csv").read_bytes() == b"\xef\xbb\xbf" + Path("out/summary.csv").read_bytes()


def test_experiments_by_wildcard_that_differ_only_in_an_uncertainty(command, tmp_path):
    for number in (1, 2):
        write_table(tmp_path / f"{number}.csv", number)
        sample = PLATE["sample"] | {"density": f"2000 ± {number}0 kg/m^3"}
        text = tomlkit.dumps(PLATE | {"sample": sample, "recording": {"path": f"{number}.csv"}})
        (tmp_path / f"{number}.toml").write_text(text, "utf-8")
    provenance = command("fit", "*.toml", "--json").json["provenance"]
    assert [item["sample"]["density"] for item in provenance["experiments"]] == ["2000 ± 10 kg/m^3", "2000 ± 20 kg/m^3"]
    assert {Path(item["path"]).name for item in provenance["inputs"]} == {"1.toml", "2.toml", "1.csv", "2.csv"}
