"""The page that `chainkit run --html` writes works on its own."""

import base64
import io
import os

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from benchmarks.browser import browsing
from chainkit.cli import main
from chainkit.cli.export import export_html
from tests.view.test_browser import expect, needs_a_browser


def export(path, *cells):
    nbformat.write(new_notebook(cells=list(cells)), path)
    return export_html(path)


@needs_a_browser
def test_mathematics_animations_and_links_work_without_a_network(tmp_path):
    Image.new("P", (7, 5)).save(film := io.BytesIO(), "GIF")
    shown = new_output("display_data", {"image/gif": base64.b64encode(film.getvalue()).decode()})
    text = r"$x^2$ and $$\hbar \tag{1.4}$$ [next](02_b.ipynb#Start) [absent](03_c.ipynb)"
    cells = new_markdown_cell(text), new_code_cell(outputs=[shown])
    first = export(tmp_path / "01_a.out.ipynb", *cells)
    export(tmp_path / "02_b.out.ipynb", new_markdown_cell("# Start\n[back](01_a.ipynb)"))
    with browsing(first.as_uri()) as page:
        expect(page.locator("mjx-container > svg")).to_have_count(2)
        assert page.get_by_alt_text("Animation").evaluate("image => image.naturalWidth") == 7
        expect(page.get_by_role("link")).to_have_text(["next"])
        page.get_by_role("link", name="next").click()
        assert page.url.endswith("02_b.out.html#Start")
        page.get_by_role("link", name="back").click()
        assert page.url == first.as_uri()


SMALL = """from chainkit import view
view.holds(size=(size, 1, 2))
def draw(height):
    figure, axes = view.panels(height=1)
    axes.plot([0, height])
    return figure
view.sliders(draw, height=view.slider("height", 2, 1, 3, step=1))"""


def small_chapter():
    """Return a notebook that has one of each thing that a chapter has."""
    words = {"figure": {"caption": "A line of the slope $h$."}, "image": {"alt": "It rises."}}
    text = r"$$a = b \tag{1.1}$$ By (1.1), see [the glossary](chainkit-manual/glossary.md)."
    quiz = "<details><summary>(a) One</summary>\n\n✗ **No.** A reason.\n\n</details>"
    cells = [
        new_markdown_cell(f"# Small\n\n{text}\n\n{quiz}"),
        new_code_cell("size = 1", metadata={"tags": ["parameters"]}),
        new_code_cell(SMALL, metadata={"tags": ["hide-input"], "mystnb": words}),
    ]
    return new_notebook(
        cells=cells, metadata={"kernelspec": {"name": "python3", "display_name": "3"}}
    )


@needs_a_browser
def test_a_page_has_the_books_words_and_on_request_its_sliders(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    nbformat.write(small_chapter(), "small.ipynb")
    assert main(["run", "small.ipynb", "-p", "size", "5", "--sliders"]) == 0
    assert "size from 1 to 2, and not for 5" in capsys.readouterr().err
    with browsing("about:blank") as page:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "small.out.html").as_uri())
        expect(page.get_by_role("link", name="(1.1)")).to_have_attribute("href", "#mjx-eqn:1.1")
        expect(page.get_by_role("alert")).to_contain_text("not for 5")
        expect(page.locator("figcaption")).to_contain_text("A line of the slope")
        seen = page.inner_text("body")
        assert "size = 5" in seen and "stored results" in seen
        assert not any(folded in seen for folded in ("size = 1", "def draw", "A reason"))
        page.get_by_text("(a) One").click()
        expect(page.get_by_text("A reason")).to_be_visible()

        image, pictures = page.get_by_alt_text("It rises.").first, set()
        for stop in "012":
            page.get_by_role("slider", name="height").fill(stop)
            pictures.add(image.screenshot())
        assert len(pictures) == 3
        image.click()
        expect(page.get_by_role("dialog")).to_be_visible()
        assert [url for url in asked if url.startswith("http")] == []
