"""The tuner's server, and its page in a real browser."""

import re
import shutil
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

import extract
from tests.support.browser import chromium, control, drag, pixel, served, type_into
from tests.support.models import DATA

NAME = "<img src=x onerror=document.title=1>$$x$$.csv"
SELECTS = """() => [...Bokeh.documents[0].all_models].some(
  own => own.type == "BoxSelectTool" && own.active)"""
UPLOADED = """() => [...Bokeh.documents[0].all_models].some(
  own => own.type == "FileInput" && !own.properties.filename.is_unset)"""
INK_LEFT_AND_RIGHT_OF_THE_AXIS = """() => {
  const view = [...Bokeh.index.all_views()].find(own => own.model.type == "Figure")
  const {ctx} = view.canvas_view.overlays, {left, bottom} = view.frame.bbox
  return [0, left].map(x => ctx.getImageData(x, 0, left - 5, bottom + 5).data.some(Boolean)) }"""
ZOOMED = """() => [...Bokeh.index.all_views()].some(
  own => own.model.x_range?.start > 0.1 && !own._needs_paint)"""
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


@pytest.fixture
def folder(tmp_path):
    pytest.importorskip("bokeh", reason='the extra "tune" is not installed')
    shutil.copy(DATA / "schottky/iv.csv", tmp_path / NAME)
    extract.fit([tmp_path / NAME, DATA / "schottky/cv.csv"]).save(tmp_path / "out")
    return tmp_path / "out"


def test_the_server_answers_only_its_own_page(folder):
    with served(folder) as (_, address):
        url = urlsplit(address)
        token, own = url.query.removeprefix("token="), {"Origin": f"http://{url.netloc}"}

        def status(path, headers):
            connection = HTTPConnection(url.hostname, url.port, timeout=30)
            try:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status
            finally:
                connection.close()

        assert url.hostname == "127.0.0.1"
        for path, headers, answer in (
            ("/?token={}", {}, 302),
            ("/{}/", {}, 200),
            ("/{}/static/js/bokeh.min.js", {}, 200),
            ("/{}/ws", UPGRADE, 101),
        ):
            assert status(path.format(token), headers | own) == answer
            assert status(path.format(token[:-1]), headers | own) == 403
            assert status(path.format("").replace("//", "/"), headers | own) == 403
            for other in ("Origin", "http://127.0.0.1:1"), ("Host", f"other.invalid:{url.port}"):
                assert status(path.format(token), headers | dict([other])) == 403


def test_a_busy_port_is_named(folder, cli):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        cli("tune", folder, "--no-browser", "--port", port).assert_refused(f"port {port} is in use")


def test_a_session_in_the_browser(folder, tmp_path):
    expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
    if shutil.which("chromium") is None:
        pytest.skip("chromium is not installed")
    expect.set_options(timeout=10_000)
    (card := tmp_path / "<b>vendor.lib").write_text(".model A D(IS=20n N=1.1 RS=5 CJO=1p)\n")
    volts, amps = extract.read(tmp_path / NAME)[0].columns().values()
    point = int(abs(volts - 0.25).argmin())
    with served(folder) as (server, address), chromium() as page:
        requests, faults = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda said: said.type == "error" and faults.append(said.text))

        def sees(text):
            expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()

        def press(name):
            page.get_by_role("button", name=name, exact=True).first.click()

        def tab(name):
            page.locator(".bk-tab", has_text=name).click()

        page.goto(address)
        sees(re.compile("RMS errors now: I-V 0.2"))
        box = control(page, "value of RS").locator("input")
        fitted = box.input_value()
        assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0

        page.mouse.move(*pixel(page, "|current|", volts[point], amps[point]))
        expect(page.locator(".bk-tooltip-content")).to_contain_text(NAME)
        expect(page.locator(".bk-tooltip-content")).to_contain_text(f"{amps[point]:.5g}")

        drag(page, "|current|", (0.15, 2e-2), (0.45, 5e-7))
        page.wait_for_function(ZOOMED)
        assert page.evaluate(INK_LEFT_AND_RIGHT_OF_THE_AXIS) == [False, True]

        type_into(page, "value of RS", "3 pF")
        expect(page.get_by_role("alert")).to_contain_text("3 pF")
        type_into(page, "value of RS", "12")
        sees(re.compile(r"RMS errors now: I-V [1-9]"))
        expect(box).to_have_value("12 ohm")
        expect(page.get_by_role("alert")).to_have_count(0)
        box.press("Shift+Tab")
        page.keyboard.press("ArrowRight")
        expect(box).to_have_value(re.compile(r"12\.\d+ ohm"))
        press("Undo")
        expect(box).to_have_value("12 ohm")
        press("Reset")
        expect(box).to_have_value(fitted)

        type_into(page, "value of N", "1.1")
        control(page, "hold N").locator("input").press("Space")
        press("mask")
        tab("Files")
        sees(NAME)
        page.wait_for_function(SELECTS)
        drag(page, "|current|", (0.19, 1e-2), (0.31, 1e-6))
        sees(re.compile(r"masked: \d+ mV to 3\d\d mV"))
        press("restore")
        drag(page, "|current|", (0.275, 1e-2), (0.4, 1e-6))
        sees(re.compile(r"masked: \d+ mV to 2\d\d mV"))

        page.reload()
        sees("Refit to let your changes count")
        tab("Models")
        page.locator("input[type=file]").set_input_files(card)
        page.wait_for_function(UPLOADED)
        press("Lay it over the data")
        expect(page.get_by_role("columnheader", name=card.name)).to_be_attached()
        tab("Plots")
        sees(NAME)
        control(page, "plots").get_by_label("C-V").click()
        expect(page.locator(".bk-Figure")).to_have_count(4)
        press("Refit")
        sees("The refit is done")
        press("Save")
        sees("Saved in")
        saved = extract.fit(folder / "replay.toml")
        assert (saved.parameters["N"].value, saved.parameters["N"].stderr) == (1.1, None)
        assert [c.kind for c in saved.comparisons if not c.used.all()] == ["iv"]

        tab("Parameters")
        type_into(page, "value of RS", "7")
        sees("Not saved")
        assert page.title() == "Tune out" and not faults
        assert all(url.startswith(address.partition("?")[0]) for url in requests)
        server.terminate()
        assert "unsaved.toml" in server.stdout.read()
    assert extract.fit(folder / "unsaved.toml").parameters["RS"].value == 7
