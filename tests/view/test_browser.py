"""`chainkit lab` and the explorer, in a real JupyterLab."""

import os

import pytest
from playwright.sync_api import expect

from tests.view.lab import BROWSER, PATIENCE, move, running, serving, status

PIXELS = """image => {
    const canvas = Object.assign(document.createElement("canvas"), {width: 924, height: 385});
    canvas.getContext("2d").drawImage(image, 0, 0);
    return canvas.toDataURL();
}"""


def test_lab_keeps_edits_and_asks_for_its_token(tmp_path):
    mine = tmp_path / "notebooks" / "01_chain_mapping.ipynb"
    mine.parent.mkdir()
    mine.write_text("my own notes")
    with serving(tmp_path) as (address, token):
        assert status(f"{address}/api/contents") == 403
        assert status(f"{address}/api/contents/06_two_detectors.ipynb?token={token}") == 200
    assert mine.read_text() == "my own notes"


@pytest.mark.skipif(
    BROWSER is None and not os.environ.get("CHAINKIT_REQUIRE_BROWSER"),
    reason="no chromium or google-chrome on the PATH",
)
def test_each_slider_redraws_the_picture(tmp_path):
    assert BROWSER, "CHAINKIT_REQUIRE_BROWSER is set, but there is no browser on the PATH."
    with serving(tmp_path) as server, running(*server, "00_explore.ipynb", height=2000) as page:
        image, line = page.locator("img.widget-image"), page.locator(".widget-html [role=status]")
        expect(line).to_contain_text("solver error", timeout=PATIENCE)
        page.wait_for_function("document.querySelector('img.widget-image').naturalWidth > 0")
        for label, share in [
            ("coupling", 0.3),
            ("gap", 0.7),
            ("acceleration", 0.3),
            ("chain length", 0.05),
        ]:
            pixels, source, box = (
                image.evaluate(PIXELS),
                image.get_attribute("src"),
                image.bounding_box(),
            )
            move(page, label, share)
            expect(image).not_to_have_attribute("src", source, timeout=PATIENCE)
            image.evaluate("image => image.decode()")
            assert image.evaluate(PIXELS) != pixels, label
            assert image.bounding_box() == box, "The layout jumped."
            expect(line).to_contain_text("solver error", timeout=PATIENCE)
        expect(line).to_contain_text("too short", timeout=PATIENCE)

        page.locator(".widget-play button").first.click()
        expect(page.locator(".widget-slider", has_text="time")).to_contain_text(
            "10.00", timeout=PATIENCE
        )
        expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
