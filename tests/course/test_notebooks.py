"""Every notebook runs under papermill, with its solutions and every one of its controls moved."""

from pathlib import Path

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell

from tests.course.chapters import EXPLORER, each_notebook, hidden_code, is_check

MOVE_EVERY_CONTROL = (Path(__file__).parent / "moves.py").read_text() + "\nmove_every_control()"

# A chapter keeps its own under "other_parameters" in its metadata. Plain papermill passes text.
EXPLORER_VALUES = {"detector": "HO", "modes": "inf", "acceleration": 0.5, "gap": "pi/2", "time": 12}


@pytest.fixture(autouse=True)
def one_thread_per_kernel(monkeypatch):
    """The other cores run other tests, and BLAS threads that wait for them burn time."""
    monkeypatch.setenv("OMP_NUM_THREADS", "1")


def execute(book, folder, parameters=None):
    nbformat.write(book, folder / "in.ipynb")
    done = papermill.execute_notebook(
        folder / "in.ipynb", folder / "out.ipynb", parameters, progress_bar=False, cwd=folder
    )
    assert "Warning" not in printed(*done.cells)
    return done.cells


def outputs(*cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def printed(*cells):
    return "".join(output.get("text", "") for output in outputs(*cells))


def solutions(book):
    """Return the hidden code as cells, each solution followed by the check that it must pass."""
    cells = []
    for before, cell in zip(book.cells, book.cells[1:], strict=False):
        cells += map(new_code_cell, hidden_code(cell))
        if is_check(before):
            cells.append(new_code_cell(before.source))
    return cells


@each_notebook
def test_it_runs_with_its_solutions_and_its_controls_moved(path, tmp_path):
    book = nbformat.read(path, 4)
    own = len(book.cells)
    book.cells += [*solutions(book), new_code_cell(MOVE_EVERY_CONTROL)]
    cells = execute(book, tmp_path)
    assert "Skipped" not in printed(*cells)
    for n, cell in enumerate(cells):
        if is_check(cell):
            assert printed(cell).startswith("Not tried yet" if n < own else "✓"), cell.source
    shown = outputs(*cells)
    sliders = [n for n, output in enumerate(shown) if "running kernel" in str(output.get("data"))]
    assert sliders and all("image/png" in shown[n + 1].data for n in sliders)


@each_notebook
def test_it_runs_with_other_parameters(path, tmp_path):
    book = nbformat.read(path, 4)
    values = EXPLORER_VALUES if path == EXPLORER else book.metadata.other_parameters
    cells = execute(book, tmp_path, dict(values))
    assert ("Skipped" in printed(*cells)) == any("Skipped" in cell.source for cell in book.cells)


def test_a_broken_callback_fails_the_test(tmp_path):
    source = """
from chainkit import view
def draw(size):
    if size != 1:
        raise KeyError("deliberately broken")
    return view.panels()[0]
view.sliders(draw, size=view.slider("size", 1, 0, 2))
"""
    book = nbformat.read(EXPLORER, 4)
    book.cells = [new_code_cell(source), new_code_cell(MOVE_EVERY_CONTROL)]
    with pytest.raises(papermill.PapermillExecutionError, match="deliberately broken"):
        execute(book, tmp_path)
