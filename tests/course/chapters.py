"""The notebooks, found by their names, and the parts of them that the tests look for."""

import re

import pytest

from tests.helpers import ROOT

NOTEBOOKS = [path for path in sorted(ROOT.glob("notebooks/*.ipynb")) if len(path.suffixes) == 1]
EXPLORER, *CHAPTERS = NOTEBOOKS
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
each_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


def is_check(cell):
    return cell.cell_type == "code" and "view.check()" in cell.source


def hidden_code(cell):
    """Return the Python blocks that a text cell keeps folded away."""
    folded = "".join(re.findall(r"<details>.*?</details>", cell.source, re.DOTALL))
    return re.findall(r"```py(?:thon)?\n(.*?)```", folded, re.DOTALL)
