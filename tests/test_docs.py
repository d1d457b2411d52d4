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
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


# Their examples need other files, so each has a test of its own.
_TESTED_ELSEWHERE = ("README.md", "models.md", "calibration.md")
WORKED = [
    page for page in PAGES if page.name not in _TESTED_ELSEWHERE and (blocks(page, "console") or blocks(page, "python"))
]


@pytest.mark.parametrize("page", WORKED, ids=name_of)
def test_a_page_from_start_to_end(command, page):
    """The blocks run in order, in a copy of examples/. One that begins with "# name.toml" is saved as that file."""
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    names = {}
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if file := re.match(r"# (\S+\.(?:toml|csv))\n", text):
            Path(file[1]).write_text(text[file.end() :], "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for step in text.split("$ irthermo ")[1:]:
                line, *printed = step.splitlines()
                done = command(*shlex.split(line))
                assert done.status == 0, done.err
                # A line that ends in an ellipsis shows only its beginning. Every warning must be shown.
                for shown in printed:
                    assert " ".join(shown.removesuffix("…").split()) in " ".join((done.out + done.err).split())
                assert done.err.count("Warning [") == step.count("Warning [")


def test_the_readme_from_python(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    monkeypatch.chdir(tmp_path)
    sample = Path("samples/paper/paper.toml")  # which states the truth, from which a fit must not start
    text, count = re.subn(r"(?m)^(conductivity|absorptivity|convection) = \S+", r"\1 = 0.02", sample.read_text("utf-8"))
    assert count == 3
    sample.write_text(text, "utf-8")
    exec(*blocks(ROOT / "README.md", "python"), {})
    assert float(capsys.readouterr().out) == pytest.approx(0.2, rel=0.02)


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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8"))):
        text = (page.parent / (target or page.name)).read_text("utf-8", "replace")
        headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_manuals_coated_foil_is_a_whole_experiment():
    (text,) = blocks(DOCS / "theory/rig.md", "toml")
    unknowns = {"absorptivity": 0.9, "convection": 2, "laser.radius": 2e-3, "simulation.duration": 10}
    coated = irthermo.load_experiment(tomllib.loads(text), unknowns)
    assert (coated["coating.emissivity"], coated["sample.emissivity"]) == (0.8, 0.16)
    assert irthermo.simulate(coated)["absorbed_power"] == pytest.approx(0.045)
