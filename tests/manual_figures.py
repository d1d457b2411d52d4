"""``python -m tests.manual_figures`` draws the pictures of the manual, from the simulated samples."""

from pathlib import Path

from playwright.sync_api import sync_playwright

import irthermo
from irthermo._report.figures import figure_of
from tests import flashes
from tests.viewer.browser import User, launch

ROOT = Path(__file__).parents[1]


def save(name, *drawings):
    figure = figure_of(*drawings, size=(7, 3.8) if len(drawings) == 1 else (4.8, 3.8), side_by_side=True)
    figure.savefig(ROOT / f"docs/figures/{name}.png", dpi=90)


def guides():
    def sample(model):
        return ROOT / "samples" / model / f"{model}.toml"

    for name, model, figure in (
        ("spot", "paper", "history"),
        ("rod", "rod", "amplitude"),
        ("flash", "flash", "history"),
    ):
        save(name, irthermo.figures(irthermo.fit(sample(model)))[figure])
    for name, model, figure in (
        ("oven", "sheet", "history"),
        ("dryer", "film", "mass"),
        ("fiber-line", "fiber", "temperature"),
    ):
        save(name, irthermo.figures(irthermo.simulate(sample(model)))[figure])
    wave = irthermo.figures(irthermo.fit(ROOT / "examples/lock-in.toml"))
    save("lock-in", wave["amplitude-map"], wave["phase-map"])
    plate = flashes.plate_frames(flashes.GLASS, flashes.with_diffusivity(flashes.GLASS, 2), (60, 80), noise=0.05)
    maps = irthermo.figures(irthermo.property_map(*plate))
    save("map", maps["diffusivity"], maps["diffusivity-histogram"])


def viewer():
    with sync_playwright() as playwright, irthermo.view(ROOT / "samples/paper/paper.toml") as running:
        user = User(launch(playwright))
        user.open(running.url)
        user.press("Fit")
        user.press("Run the fit")
        user.sees("Verdict")
        user.page.wait_for_timeout(1000)
        user.point_at(24, 36)
        user.sees("at row 24")
        user.page.screenshot(path=ROOT / "docs/figures/viewer.png")


if __name__ == "__main__":
    guides()
    viewer()
