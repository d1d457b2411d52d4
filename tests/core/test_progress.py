"""Long work is never silent, and short work is."""

import sys
import time

import pytest

from irthermo._core import progress


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET", 0.01)
    monkeypatch.setattr(progress, "_TICK", 0.01)


def shown_until(capsys, text):
    shown, deadline = "", time.monotonic() + 20
    while text not in shown and time.monotonic() < deadline:
        time.sleep(0.01)
        shown += capsys.readouterr().err
    return shown


def test_quick_work_shows_nothing(capsys):
    display = progress.Display(as_bar=True)
    display("Averaging rings", 1, 4)
    display.close()
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("as_bar", [True, False])
def test_a_task_shows_its_share_and_the_time_left(impatient, capsys, as_bar):
    display = progress.Display(as_bar=as_bar)
    display("Averaging rings", 1, 4)
    shown = shown_until(capsys, " left")
    display.close()
    assert "Averaging rings:  25 %" in shown
    assert ("\r" in shown) == as_bar


def test_a_step_that_announces_nothing_is_not_silent(impatient, capsys):
    display = progress.Display(as_bar=False)
    shown = shown_until(capsys, "Working")
    display.close()
    assert "Working" in shown


def test_a_notebook_gets_a_bar_and_a_script_does_not(impatient, capsys, monkeypatch):
    @progress.shown_in_notebooks
    def work():
        progress.announce("Fitting", 3)
        return progress.listener.get() and shown_until(capsys, "step 3")

    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert work() is None
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    assert "Fitting, step 3" in work()
