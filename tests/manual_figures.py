"""``python -m tests.manual_figures`` draws the pictures of the manual, from the simulated samples."""

from pathlib import Path

from playwright.sync_api import sync_playwright

import irthermo
from tests.viewer.browser import User, launch

ROOT = Path(__file__).parents[1]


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
    viewer()
