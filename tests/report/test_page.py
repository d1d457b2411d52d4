import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

import irthermo
from irthermo import InputError
from irthermo._report.saving import result_folder
from irthermo._report.text import for_print
from tests.lumped import experiment, table

ROOT = Path(__file__).parents[2]
# Windows allows no angle brackets in a name.
NAME = "a&lt;b&c.tif" if os.name == "nt" else "a<i>b&c.tif"
# The page in a frame of a given width, since a window cannot be as narrow as a phone.
HARNESS = """<!DOCTYPE html><pre id="facts"></pre><script>
function look(frame) {
  const page = frame.contentDocument, all = (selector) => [...page.querySelectorAll(selector)];
  const shown = () => all(".frame").findIndex((image) => frame.contentWindow.getComputedStyle(image).display != "none");
  const slider = page.querySelector("input[type=range]"), before = [shown(), page.querySelector("output").value];
  slider.value = 0;
  slider.dispatchEvent(new Event("input"));
  document.getElementById("facts").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    broken: all("img").filter((image) => !image.naturalWidth).length,
    fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
    verdict: page.querySelector(".verdict").getBoundingClientRect().top,
    answer: page.querySelector(".answers").getBoundingClientRect().top,
    marks: [".ring", ".center", ".mask", "img", "i"].map((selector) => all(selector).length),
    text: page.body.innerText, before, after: [shown(), page.querySelector("output").value],
  });
}
</script><iframe width="WIDTH" height="700" onload="look(this)" srcdoc="PAGE"></iframe>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    shutil.copy(ROOT / "samples" / "paper" / "paper-simulated.tif", folder / NAME)
    irthermo.fit(ROOT / "samples" / "paper" / "paper.toml", folder / NAME).save(folder / "out")
    return folder / "out" / "report.html"


def test_the_page_needs_nothing_else_and_holds_every_part(page):
    text = page.read_text("utf-8")
    assert all(target.startswith("data:") for target in re.findall(r'(?:src|href)="([^"]*)"', text))
    content = json.loads(page.with_name("result.json").read_text())
    assert all(item["sha256"] in text for item in content["provenance"]["inputs"])
    assert re.findall("<h2>(.*)</h2>", text) == [
        "Data and model",
        "Uncertainty budget",
        "Corrections for the rig",
        "Quality and correlations",
        "Method",
        "Inputs",
        "References",
    ]


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_in_a_browser(page, tmp_path, width):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.skip("there is no chromium on the PATH")
    harness = tmp_path / "harness.html"
    harness.write_text(
        HARNESS.replace("WIDTH", str(width)).replace("PAGE", html.escape(page.read_text("utf-8"))), "utf-8-sig"
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking dump-dom"
    flags += " disable-component-update disable-sync"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)  # it will not start as root otherwise
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
        harness.as_uri(),
    ]
    dump = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    facts = json.loads(html.unescape(re.search('<pre id="facts">(.*?)</pre>', dump, re.DOTALL)[1]))
    assert (facts["overflow"], facts["broken"], facts["fetched"]) == (0, 0, 0)
    assert facts["verdict"] < 200 and facts["answer"] < facts["verdict"] + 100
    rings, centers, masks, figures, italics = facts["marks"]
    assert (rings > 2, centers, masks, figures, italics) == (True, 1, 1, 6, 0)
    assert NAME in facts["text"]
    assert facts["before"][0] > facts["after"][0] == 0
    assert facts["before"][1] != facts["after"][1]


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (0.20184, 0.00764, "0.2018 ± 0.0076"),
        (1519.3, 146, "1520 ± 150"),
        (1.8834e-7, 2.06e-9, "(1.883 ± 0.021) × 10⁻⁷"),
        (6.4321, 0.0996, "6.43 ± 0.10"),
        (0.0, 0.31, "0.00 ± 0.31"),
    ],
)
def test_an_answer_is_rounded_to_its_uncertainty(value, uncertainty, text):
    assert for_print("{} ± {}", (value, uncertainty), uncertainty) == text


def test_other_files_in_the_folder_come_to_no_harm(tmp_path):
    result = irthermo.fit(experiment(), table(0))
    for name in ("notes.txt", "history.png"):
        (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=r"history\.png: this is not part of an earlier result"):
        result.save(tmp_path)
    (tmp_path / "history.png").rename(tmp_path / "corner.png")
    result.save(tmp_path)
    result.save(tmp_path)
    (tmp_path / "series.csv").write_text("mine")
    with pytest.raises(InputError, match=r"series\.csv"), result_folder(tmp_path, []) as scratch:
        (scratch / "series.csv").touch()
    assert (tmp_path / "notes.txt").read_text() == (tmp_path / "corner.png").read_text() == "mine"
