"""The tuner's server as a user starts it, and its page in Chromium."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

LAPTOP = {"width": 1366, "height": 700}
# Where the point (x, y) of the plot whose vertical axis has this label lies on the screen.
_PIXEL = """([label, x, y]) => {
  const view = [...Bokeh.index.all_views()].find(own => own.model.left?.[0]?.axis_label == label)
  const {left, top} = view.el.getBoundingClientRect()
  return [left + view.frame.x_scale.compute(x), top + view.frame.y_scale.compute(y)] }"""


@contextmanager
def served(folder, *words):
    """The process, and the address that it printed."""
    command = [sys.executable, "-m", "extract", "tune", str(folder), "--no-browser", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server, server.stdout.readline().strip()
        finally:
            server.terminate()
            server.wait(30)


@contextmanager
def chromium():
    """An empty page on a laptop's screen."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        yield browser.new_page(viewport=LAPTOP)
        browser.close()


def control(page, label):
    return page.get_by_role("group", name=label, exact=True)


def type_into(page, label, text):
    (box := control(page, label).locator("input")).fill(text)
    box.press("Enter")


def pixel(page, label, x, y):
    return page.evaluate(_PIXEL, [label, x, y])


def drag(page, label, start, end):
    """Between two points, in the units of the plot."""
    page.mouse.move(*pixel(page, label, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, label, *end), steps=3)
    page.mouse.up()
