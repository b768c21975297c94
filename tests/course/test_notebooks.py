"""Every notebook runs under papermill, with its solutions and every one of its controls moved."""

import re
from pathlib import Path

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell

from tests.course.chapters import (
    EXPLORER,
    description,
    each_notebook,
    hidden_code,
    is_check,
    section,
)

MOVE_EVERY_CONTROL = (Path(__file__).parent / "moves.py").read_text() + "\nmove_every_control()"
SKIP_RENDERING = (Path(__file__).parent / "unseen.py").read_text() + "\nskip_rendering()"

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


def pictures(cell):
    """Count the figures and animations. A widget comes with its first picture."""
    shown = [output.get("data", {}) for output in outputs(cell)]
    return sum(
        any(kind.startswith("image/") for kind in data) or "<img" in data.get("text/html", "")
        for data in shown
    )


def attempt(check, answer, verdict):
    """Return an answer as a cell, and after it the check, which is to print `verdict`."""
    expected = {"verdict": verdict, "answer": answer}
    return [new_code_cell(answer), new_code_cell(check.source, metadata=expected)]


def answers(book):
    """Return the hidden code as cells. A check first meets its wrong answers, then its solution."""
    cells = []
    for before, cell in zip(book.cells, book.cells[1:], strict=False):
        if is_check(before):
            for wrong in before.metadata.get("wrong_answers", []):
                cells += attempt(before, wrong, "✗")
            cells += attempt(before, "\n".join(hidden_code(cell)), "✓")
        else:
            cells += map(new_code_cell, hidden_code(cell))
    return cells


@each_notebook
def test_it_runs_with_its_answers_and_its_controls_moved(path, tmp_path):
    book = nbformat.read(path, 4)
    own = len(book.cells)
    book.cells += [*answers(book), new_code_cell(MOVE_EVERY_CONTROL)]
    cells = execute(book, tmp_path)
    assert "Skipped" not in printed(*cells) and "⚠" not in printed(*cells)
    for cell in filter(is_check, cells):
        verdict = cell.metadata.get("verdict", "Not tried yet")
        assert printed(cell).startswith(verdict), cell.metadata.get("answer", cell.source)
        assert verdict != "✗" or re.fullmatch(
            r"✗ Not right yet\. Your result .+\. .{20,}\n", printed(cell)
        )
    if path != EXPLORER:
        assert not outputs(*section(cells[:own], "Checks")), "Checks that pass are silent."
        for cell in cells[:own]:
            assert pictures(cell) == all(description(cell)), cell.source
    shown = outputs(*cells)
    sliders = [n for n, output in enumerate(shown) if "running kernel" in str(output.get("data"))]
    assert sliders and all("image/png" in shown[n + 1].data for n in sliders)


@pytest.mark.slow
@each_notebook
def test_it_runs_with_other_parameters(path, tmp_path):
    book = nbformat.read(path, 4)
    values = EXPLORER_VALUES if path == EXPLORER else book.metadata.other_parameters
    book.cells.insert(0, new_code_cell(SKIP_RENDERING))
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
