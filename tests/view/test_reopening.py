"""A chapter in JupyterLab, as a student uses it: run, read, follow a link, save and come back."""

import nbformat
import pytest

from benchmarks.browser import LAB, browsing, grab, run_all, serving
from tests.cli.test_export import small_chapter
from tests.view.test_browser import expect, needs_a_browser


def command(page, name):
    page.evaluate("async name => void await jupyterapp.commands.execute(name)", name)


@needs_a_browser
@pytest.mark.slow
def test_a_chapter_has_captions_and_links_and_reopens_with_its_last_picture(tmp_path):
    (folder := tmp_path / "notebooks").mkdir()
    nbformat.write(small_chapter(), folder / "small.ipynb")
    with serving(tmp_path, LAB) as url:
        address = f"{url.split('/lab')[0]}/lab/tree/small.ipynb?{url.split('?')[1]}"
        with browsing(address, viewport={"width": 1366, "height": 1100}) as page:
            run_all(page)
            expect(page.locator("blockquote")).to_contain_text("A line of the slope")
            saved, live = page.get_by_alt_text("The last picture"), page.locator("img.widget-image")
            expect(live).to_be_visible()
            expect(saved).to_be_hidden()
            first = saved.get_attribute("src")
            grab(page, "height")(1)
            page.mouse.up()
            expect(saved).not_to_have_attribute("src", first)
            last = saved.get_attribute("src")
            command(page, "docmanager:save")
            page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
            page.goto(address)
            expect(saved).to_have_attribute("src", last)
            expect(page.get_by_text("model not found")).to_be_attached()
            expect(page.get_by_text("model not found")).to_be_hidden()
            expect(page.get_by_text("This is a saved picture")).to_be_visible()

            page.get_by_text("(a) One").locator("visible=true").click()
            expect(page.get_by_text("A reason").locator("visible=true")).to_have_count(1)
            page.get_by_role("link", name="the glossary").click()
            expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Glossary")
