"""The built book works from file://, without a network: `make book-test`.

It needs `make book`, so this file has a name that `make test` does not collect.
"""

import pytest

from benchmarks.browser import browsing
from tests.course.chapters import each_chapter
from tests.helpers import ROOT
from tests.view.test_browser import drawn, expect, read_off, time_of

BOOK = ROOT / "build" / "book"
MEGABYTES = 100
TOO_WIDE = """[...document.querySelectorAll("div.math")]
    .filter((one) => one.scrollWidth > one.clientWidth + 2).map((one) => one.id)"""


@pytest.fixture(scope="module")
def page():
    """A phone's window, which has had no error and asked no other host when the tests end."""
    with browsing("about:blank", viewport={"width": 390, "height": 720}) as page:
        faults = []
        page.on("pageerror", lambda error: faults.append(error))
        page.on(
            "requestfailed", lambda request: request.url[:4] != "http" or faults.append(request)
        )
        yield page
        assert faults == []


def test_it_is_small_enough_to_hand_out():
    assert sum(path.stat().st_size for path in BOOK.rglob("*")) < MEGABYTES * 1e6


@each_chapter
def test_every_figure_of_a_chapter_moves_and_its_equations_fit(page, path):
    page.goto((BOOK / "notebooks" / f"{path.stem}.html").as_uri())
    figures = page.locator(".cell:has(.ck-stored)").all()
    assert len(figures) == path.read_text(encoding="utf-8").count("view.sliders(")
    assert not page.locator("figure img").last.evaluate("image => image.naturalWidth")
    for figure in figures:
        slider, image = figure.get_by_role("slider").first, figure.locator("figure img")
        before = image.get_attribute("src")
        slider.press("End" if slider.input_value() == "0" else "Home")
        assert image.get_attribute("src") != before
        image.scroll_into_view_if_needed()
        page.wait_for_function(
            "one => one.complete && one.naturalWidth", arg=image.element_handle()
        )
    page.evaluate("MathJax.startup.promise")
    expect(page.locator("mjx-merror")).to_have_count(0)
    assert page.evaluate(TOO_WIDE) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_the_front_page_plays_every_scene_and_has_a_run_for_each_stop(page):
    page.goto((BOOK / "index.html").as_uri())
    page.wait_for_function("document.querySelector('.ck-clock input').valueAsNumber > 0.2")
    page.get_by_role("slider", name="time t/L").fill("7")
    assert read_off(page, "large", 0.76, 0.5)["light moving right"] == pytest.approx(
        0.115, abs=0.01
    )
    for name in ("coupling", "gap", "acceleration", "chain length"):
        before, slider = drawn(page), page.get_by_role("slider", name=name)
        slider.press("End" if slider.input_value() == "0" else "Home")
        page.evaluate("new Promise(requestAnimationFrame)")
        expect(page.locator(".ck-outdated")).to_have_count(0)
        assert drawn(page) != before and time_of(page) == 7
    expect(page.locator(".ck-large .ck-warning")).to_contain_text("too short")
    for scene in page.locator(".ck-scenes button").all()[1:]:
        sentence = page.locator(".ck-sentence").inner_text()
        scene.click()
        expect(page.locator(".ck-sentence")).not_to_have_text(sentence)
        expect(page.get_by_role("button", name="Pause")).to_be_attached()
