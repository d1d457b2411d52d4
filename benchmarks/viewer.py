"""The viewer on 2,000 frames of 640 x 512: the first picture, scrubbing, a long trace, and the server's memory."""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from playwright.sync_api import sync_playwright

from benchmarks.measuring import COMMAND, MEASURED
from tests.viewer.browser import User, launch

# Moves the slider at every tick of the screen, and counts the frames that arrive.
_SCRUB = """async (seconds) => {
  const document = Bokeh.documents[0], link = document.get_model_by_name("tabs").tags[0];
  const slider = document.get_model_by_name("transport").children[3], start = performance.now();
  let count = 0;
  link.properties.shown.change.connect(() => count++);
  while (performance.now() - start < 1000 * seconds) {
    slider.value = (slider.value + 7) % slider.end;
    await new Promise(requestAnimationFrame);
  }
  return count / seconds;
}"""


def write_recording(path, count):
    rows, columns = np.ogrid[:512, :640]
    spot, random = 300 * np.exp(-((rows - 250) ** 2 + (columns - 330) ** 2) / 3000), np.random.default_rng(0)
    noise = 29500 + random.normal(0, 3, (16, 512, 640))
    frames = ((noise[number % 16] + spot * np.sin(np.pi * number / count)).astype(np.uint16) for number in range(count))
    tifffile.imwrite(path, frames, shape=(count, 512, 640), dtype=np.uint16, photometric="minisblack", bigtiff=True)


def on_the_clock(code):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True)
    return time.perf_counter() - start


def session(browser, path, *, whole):
    user, start = User(browser), time.perf_counter()
    settings = ["--set=recording.unit=cK", "--set=recording.frame_rate=50"]
    command = [sys.executable, "-c", MEASURED + COMMAND, "view", path, "--no-browser", *settings]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        user.page.goto(server.stdout.readline(), wait_until="commit")
        user.page.wait_for_function("window.Bokeh?.documents[0]?.get_model_by_name('tabs')?.tags[0].is_ready")
        first = time.perf_counter() - start
        if whole:
            user.sees("Palette")
            print(f"Scrubbing at once: {user.page.evaluate(_SCRUB, 4):.0f} frames a second")
            user.press("Measure")
            user.draw("Box", (200, 280), (300, 380))
            start = time.perf_counter()
            print(f"While a box is traced: {user.page.evaluate(_SCRUB, 1.5):.0f} frames a second")
            user.page.wait_for_function("!document.getElementById('legend-0').innerText.includes('% read')")
            print(f"The trace is whole after {time.perf_counter() - start:.1f} s")
            print(f"Scrubbing with the box: {user.page.evaluate(_SCRUB, 4):.0f} frames a second")
        user.page.close()
        server.send_signal(signal.SIGINT)
        peak = float(server.communicate()[1].split()[-1]) / 1e6
    return first, peak


def main(count):
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        write_recording(path := Path(folder, "run.tif"), count)
        browser = launch(playwright)
        unit = np.median([on_the_clock("import lmfit") for _ in range(5)])
        first, peaks = np.transpose([session(browser, path, whole=number == 4) for number in range(5)])
        print(f"The first picture: {np.median(first) / unit:.2f} times import lmfit ({unit:.2f} s), on the clock")
        print(f"The server, for {count} frames: {peaks.max():.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000)
    main(parser.parse_args().frames)
