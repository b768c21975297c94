"""The book's configuration, where it leans on the internals of MyST-NB."""

import base64
import re
import runpy

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from sphinx.application import Sphinx

import chainkit as ck
from chainkit.view.style import Sheet
from tests.helpers import ROOT

STATE = "application/vnd.jupyter.widget-state+json"
CONF = runpy.run_path(ROOT / "docs" / "conf.py")


def build(folder, steps, **books):
    """Return the HTML of notebooks by name, after the named steps of the configuration."""
    for name, book in books.items():
        nbformat.write(book, folder / f"{name}.ipynb")
    settings = {
        "extensions": ["myst_nb"],
        "nb_execution_mode": "off",
        "myst_enable_extensions": CONF["myst_enable_extensions"],
    }
    site = folder / "site"
    app = Sphinx(folder, None, site, site / "trees", "html", settings, status=None)
    for step in steps:
        app.connect("doctree-read", CONF[step])
    app.build()
    return {name: (site / f"{name}.html").read_text(encoding="utf-8") for name in books}


def page(text, *cells, **metadata):
    return new_notebook(cells=[new_markdown_cell(f"# Title\n\n{text}"), *cells], metadata=metadata)


@pytest.mark.parametrize("dropped", [False, True])
def test_the_widgets_state_is_left_out_of_a_page(dropped, tmp_path):
    model = {"model_name": "ImageModel", "state": {"value": "a-whole-picture"}}
    book = page("", widgets={STATE: {"state": {"id": model}}})
    html = build(tmp_path, ["drop_widget_remains"] * dropped, index=book)["index"]
    assert ("a-whole-picture" in html) != dropped


def test_a_picture_has_its_caption_once_whatever_else_its_cell_shows(tmp_path):
    picture = base64.b64encode(Sheet((0.1, 0.1)).png()).decode()
    shown = [{"text/plain": " "}, {"text/plain": "a result"}, {"image/png": picture}]
    words = {"figure": {"caption": "The caption."}, "image": {"alt": "What is seen."}}
    outputs = [new_output("display_data", data) for data in shown]
    book = page("", new_code_cell("draw()", outputs=outputs, metadata={"mystnb": words}))
    html = build(tmp_path, ["drop_widget_remains", "caption_pictures_only"], index=book)["index"]
    assert html.count("The caption.") == html.count('alt="What is seen."') == 1
    assert "a result" in html and html.count("output text_plain") == 1


def test_an_equations_number_links_to_it_from_any_page(tmp_path):
    first = page("$$a \\tag{1.2}$$\n\nBy (1.2) and *(W8)*, but not (3.4), f(1.2) or `(1.2)`.")
    steps = ["label_equations", "link_equations"]
    html = build(tmp_path, steps, index=first, other=page("$$b \\tag{W8}$$"))
    links = re.findall(r'href="([^"]*#equation[^"]*)"><span[^>]*>(.*?)<', html["index"])
    assert links == [("#equation-1-2", "(1.2)"), ("other.html#equation-w8", "(W8)")]
    assert 'id="equation-1-2"' in html["index"] and 'id="equation-w8"' in html["other"]
    assert "(3.4)" in html["index"]


def test_the_reference_opens_with_simulate_and_has_every_public_name_once():
    names = re.findall(r"auto(?:class|function):: (\w+)$", CONF["top_level_page"](), re.MULTILINE)
    assert names[0] == "simulate"
    assert sorted([*names, "__version__"]) == sorted(ck.__all__)
