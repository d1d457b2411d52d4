import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import irthermo
from tests.viewer.browser import User, chromium_path, launch

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        pytest.skip("there is no chromium on the PATH")
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def folder(tmp_path):
    """A laboratory's folder, with every sample in it."""
    for sample in SAMPLES.iterdir():
        shutil.copytree(sample, tmp_path / "lab", dirs_exist_ok=True)
    return tmp_path / "lab"


@pytest.fixture
def viewing(browser):
    """Opens the viewer. At the end, nothing may have failed in the browser, or have come from another host."""
    users = []
    with ExitStack() as stack:

        def start(source, size=(1366, 768), **settings):
            users.append(user := User(browser, size))
            user.viewer = stack.enter_context(irthermo.view(source, **settings))
            stack.callback(user.page.close)
            user.open(user.viewer.url)
            return user

        yield start
        for user in users:
            assert user.errors == []
            assert all(url.startswith((user.viewer.url.partition("?")[0], "blob:", "data:")) for url in user.requests)
