"""The manual's examples run, and print what the manual says."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import irthermo
from tests import key_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def test_the_tutorial_from_start_to_end(command):
    page = ROOT / "docs" / "tutorial.md"
    steps = "".join(blocks(page, "console")).split("$ irthermo ")[1:]
    assert steps
    for step in steps:
        line, _, printed = step.partition("\n")
        done = command(*shlex.split(line))
        assert done.status == 0
        assert printed in done.out
        assert ("poor-fit" in done.err) == ("tophat" in line)
    (code,) = blocks(page, "python")
    exec(code, {})


def test_the_readme_from_python(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    exec(*blocks(ROOT / "README.md", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(0.2, rel=0.02)


@pytest.mark.parametrize("text", [text for page in PAGES for text in blocks(page, "toml")], ids=lambda _: "example")
@pytest.mark.filterwarnings("ignore:.*correlated")
def test_experiments_in_the_manual_fit_the_sample(text, monkeypatch):
    monkeypatch.chdir(ROOT / "samples" / "paper")
    assert irthermo.fit(tomllib.loads(text)).quality["reduced_chi_square"] == pytest.approx(1, abs=0.1)


def test_the_list_of_keys_is_current():
    assert key_reference.PAGE.read_text("utf-8") == key_reference.page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))):
        text = (page.parent / target).read_text("utf-8").lower()
        assert f"# {anchor.replace('-', ' ')}" in text
