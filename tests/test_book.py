"""The book's configuration, where it leans on the internals of MyST-NB."""

import runpy

import nbformat
import pytest
from sphinx.application import Sphinx

from tests.helpers import ROOT

STATE = "application/vnd.jupyter.widget-state+json"


@pytest.mark.parametrize("dropped", [False, True])
def test_the_widgets_state_is_left_out_of_a_page(dropped, tmp_path):
    model = {"model_name": "ImageModel", "state": {"value": "a-whole-picture"}}
    metadata = {"widgets": {STATE: {"state": {"id": model}}}}
    cells = [nbformat.v4.new_markdown_cell("# Title")]
    nbformat.write(
        nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "index.ipynb"
    )
    settings = {"extensions": ["myst_nb"], "nb_execution_mode": "off"}
    site = tmp_path / "site"
    book = Sphinx(tmp_path, None, site, site / "trees", "html", settings, status=None)
    if dropped:
        book.connect(
            "doctree-read", runpy.run_path(ROOT / "docs" / "conf.py")["drop_widget_remains"]
        )
    book.build()
    assert ("a-whole-picture" in (site / "index.html").read_text(encoding="utf-8")) != dropped
