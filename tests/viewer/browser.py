"""A person at the viewer, played by a headless Chromium."""

import re
import shutil
from pathlib import Path

from playwright.sync_api import expect

_FLAGS = "disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
# Where a place in a figure's data lies on the screen.
_ON_SCREEN = """([name, x, y]) => {
  const root = Bokeh.documents[0].get_model_by_name(name);
  const view = Bokeh.index.find_one(root.children?.[0] ?? root), box = view.el.getBoundingClientRect();
  return [box.left + view.frame.x_scale.compute(x), box.top + view.frame.y_scale.compute(y)];
}"""


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=[f"--{flag}" for flag in _FLAGS.split()])


class User:
    def __init__(self, browser, size=(1366, 768)):
        self.page = browser.new_page(viewport={"width": size[0], "height": size[1]})
        self.page.set_default_timeout(60_000)
        expect.set_options(timeout=60_000)
        self.errors, self.requests = [], []
        self.page.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", lambda request: self.requests.append(request.url))

    def open(self, url):
        self.page.goto(url)
        self.page.wait_for_selector("#busy:not(:empty), .scrolling .bk-Column .bk-Column", state="attached")

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def field(self, label):
        """The input that has this label, or the last one if several sections have it."""
        group = self.page.locator(".bk-input-group", has=self.page.locator("label", has_text=re.compile(f"^{label}$")))
        return group.locator("input, select").filter(visible=True).last

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def choose(self, label, beginning):
        option = self.field(label).locator("option", has_text=re.compile(f"^{re.escape(beginning)}")).first
        self.field(label).select_option(label=option.text_content())

    def tick(self, label):
        self.page.locator(".bk-Checkbox", has_text=label).locator("input").click()

    def sees(self, text, within="body"):
        expect(self.page.locator(within).get_by_text(text).filter(visible=True).first).to_be_visible()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def place(self, row, column, figure="picture"):
        return self.page.evaluate(_ON_SCREEN, [figure, column, row])

    def point_at(self, row, column):
        self.page.mouse.move(*self.place(row, column))

    def click_at(self, row, column):
        self.page.mouse.click(*self.place(row, column))

    def drag(self, start, end, figure="picture"):
        start, end = self.place(*start, figure), self.place(*end, figure)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()

    def draw(self, tool, *places, figure="picture"):
        self.press(tool)
        self.page.wait_for_selector("body.drawing")
        if len(places) == 2:
            self.drag(*places, figure)
        for place in places if len(places) != 2 else ():
            self.click_at(*place)
        self.page.wait_for_selector("body:not(.drawing)")

    def download(self, label):
        with self.page.expect_download() as waiting:
            self.press(label)
        return waiting.value.suggested_filename, Path(waiting.value.path()).read_bytes()

    def model(self, name, expression):
        """The value of an expression of the Bokeh model ``m`` that has this name."""
        return self.page.evaluate(f"(m => {expression})(Bokeh.documents[0].get_model_by_name('{name}'))")
