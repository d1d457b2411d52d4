"""The manual's examples run, and print what the manual says."""

import json
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest

import irthermo
from tests import reference_pages

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", ["tutorial", "uncertainty", "planning", "rig", "rod", "flash", "maps", "viewer"])
def test_a_page_from_start_to_end(command, name):
    steps = "".join(blocks(DOCS / f"{name}.md", "console")).split("$ irthermo ")[1:]
    assert steps
    for step in steps:
        line, _, printed = step.partition("\n")
        done = command(*shlex.split(line))
        assert done.status == 0
        assert printed in done.out
        assert ("poor-fit" in done.err) == ("tophat" in line)
    for code in blocks(DOCS / f"{name}.md", "python"):
        exec(code, {})


def test_the_page_on_lock_in(command, tmp_path):
    for path in (ROOT / "examples").glob("lock-in*"):
        shutil.copy(path, tmp_path)
    for step in "".join(blocks(DOCS / "lock-in.md", "console")).split("$ irthermo ")[1:]:
        line, _, printed = step.partition("\n")
        done = command(*shlex.split(line))
        assert done.status == 0 and printed in done.out and not done.err


def test_the_readme_from_python(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    sample = Path("samples/paper/paper.toml")  # which states the truth, from which a fit must not start
    text, count = re.subn(r"(?m)^(conductivity|absorptivity|convection) = \S+", r"\1 = 0.02", sample.read_text("utf-8"))
    assert count == 3
    sample.write_text(text, "utf-8")
    exec(*blocks(ROOT / "README.md", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(0.2, rel=0.02)


def test_the_page_on_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in blocks(DOCS / "library.md", "python"):
        exec(code, {})
    assert "peak_rise" in capsys.readouterr().out


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "examples" / "recording-to-report.ipynb").read_text("utf-8"))["cells"]
    names = {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    assert names["result"].estimates["conductivity"].value == pytest.approx(0.2, rel=0.02)
    assert list(tmp_path.rglob("report.html"))


EXPERIMENTS = [
    tomllib.loads(text) for page in PAGES for text in blocks(page, "toml") if text.startswith('model = "paper"')
]


@pytest.mark.parametrize("experiment", EXPERIMENTS)
@pytest.mark.filterwarnings("ignore:.*(correlated|air-conduction)")
def test_experiments_in_the_manual_fit_the_sample_or_improve(experiment, monkeypatch):
    monkeypatch.chdir(ROOT / "samples" / "paper")
    if "design" in experiment:
        result = irthermo.design(experiment)
        assert result.best.predicted["conductivity"].stderr < result.predicted["conductivity"].stderr
    else:
        assert irthermo.fit(experiment).quality["reduced_chi_square"] == pytest.approx(1, abs=0.1)


def test_the_generated_pages_are_current():
    pages = reference_pages.pages()
    assert {name: (DOCS / name).read_text("utf-8") for name in pages} == pages


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))):
        text = (page.parent / (target or page.name)).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_manuals_coated_foil_is_a_whole_experiment():
    (text,) = blocks(DOCS / "rig.md", "toml")
    unknowns = {"absorptivity": 0.9, "convection": 2, "laser.radius": 2e-3, "simulation.duration": 10}
    coated = irthermo.load_experiment(tomllib.loads(text), unknowns)
    assert (coated["coating.emissivity"], coated["sample.emissivity"]) == (0.8, 0.16)
    assert irthermo.simulate(coated)["absorbed_power"] == pytest.approx(0.045)
