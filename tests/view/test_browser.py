"""`chainkit lab` and `chainkit explore`, with real servers and a real browser."""

import os
import re
import sys
import urllib.error
import urllib.request
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

import chainkit as ck
from benchmarks.browser import BROWSER, LAB, PATIENCE, browsing, grab, picture, run_all, serving
from chainkit.cli import main

needs_a_browser = pytest.mark.skipif(
    BROWSER is None and not os.environ.get("CHAINKIT_REQUIRE_BROWSER"),
    reason="no chromium or google-chrome on the PATH",
)
expect.set_options(timeout=PATIENCE)


def fetch(url):
    """Return the status of a request and the path at which it ended."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=60) as reply:
            return reply.status, urlsplit(reply.url).path
    except urllib.error.HTTPError as error:
        return error.code, urlsplit(error.url).path


def status(page):
    return page.locator(".widget-html [role=status]").last


def check_the_layout(page):
    image = picture(page)
    for part in (image, status(page), *page.locator(".widget-inline-hbox:visible").all()):
        if part.bounding_box()["height"]:
            expect(part).to_be_in_viewport(ratio=0.99, timeout=5000)
    page.set_viewport_size({"width": 800, "height": 768})
    page.wait_for_timeout(500)
    assert image.bounding_box()["width"] >= 520  # Its text is then 11 pixels high.
    page.set_viewport_size({"width": 1366, "height": 768})
    page.wait_for_timeout(500)


@needs_a_browser
def test_in_lab_the_picture_follows_each_slider_while_it_is_held(tmp_path):
    assert BROWSER, "CHAINKIT_REQUIRE_BROWSER is set, but there is no browser on the PATH."
    with serving(tmp_path, LAB) as url, browsing(url) as page:
        run_all(page)
        check_the_layout(page)
        expect(page.get_by_text("Jupyter news")).to_have_count(0, timeout=1000)
        image = picture(page)
        moves = {"coupling": 0.3, "gap": 0.7, "acceleration": 0.3, "chain": 0.05, "time": 0.9}
        for label, share in moves.items():
            move, box = grab(page, label), image.bounding_box()
            for place in (share + 0.1, share):
                source = image.get_attribute("src")
                move(place)
                expect(image).not_to_have_attribute("src", source)
            page.mouse.up()
            assert picture(page).bounding_box() == box, "The layout jumped."
        expect(status(page).locator("b")).to_have_text("The chain is too short for this picture.")

        page.locator(".widget-play button").first.click()
        expect(page.locator(".widget-slider", has_text="time")).to_contain_text("10.00")
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)


@needs_a_browser
def test_explore_opens_a_running_page_for_this_user_alone(tmp_path):
    (folder := tmp_path / "Zoë's {runs}").mkdir()
    with serving(folder, ["explore"]) as url, browsing(url) as page:
        assert fetch(url.split("?")[0])[1] == "/login"
        check_the_layout(page)
        assert not re.search("import chainkit|Run All|Next:", page.inner_text("body"))
        listening = {
            connection.laddr.ip
            for process in psutil.Process().children(recursive=True)
            if "python" in process.name()
            for connection in process.net_connections()
            if connection.status == "LISTEN"
        }
        assert listening == {"127.0.0.1"}

        move = grab(page, "coupling")
        for step in range(20, -2, -1):
            move(step / 40)
        page.mouse.up()
        expect(page.locator(".widget-html pre")).to_contain_text("coupling=0.0,")
        page.get_by_role("button", name="save run").click()
        expect(page.get_by_text("explorer-1.nc")).to_be_visible()
    assert ck.load(folder / "explorer-1.nc").detectors == (ck.TwoLevel(coupling=0, initial=1),)


def test_explore_says_in_one_line_what_is_wrong(monkeypatch, capsys):
    assert main(["explore", "--port", "70000"]) == 2 and "--port" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "voila", None)
    assert main(["explore"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "pip install voila" in line
