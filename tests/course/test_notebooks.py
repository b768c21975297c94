"""Every notebook runs under papermill, and so does every one of its widget callbacks."""

import nbformat
import papermill
import pytest

from tests.helpers import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)

MOVE_EVERY_SLIDER = """
import gc
from chainkit.view.live import Live

shown = [widget for widget in gc.get_objects() if type(widget) in (Live, *Live.__subclasses__())]
assert shown, "The notebook has no sliders."
moves = dict(coupling=0.6, gap=0.9, acceleration=0.25, modes=45, separation=1)
for live in shown:
    for name, value in moves.items():
        if name in live.controls:
            control, before = live.controls[name], live.image.value
            getattr(control, "slider", control).set_state({"value": value})  # As the browser does.
            live.run
            if live.error:
                raise live.error
            assert live.image.value != before or control.value is None, name
"""

# As plain papermill passes them: some are text.
OTHER_VALUES = {
    "00": {"detector": "HO", "modes": "inf", "acceleration": 0.5, "gap": "pi/2", "time": 12},
    "01": {"coupling": 0, "gap": 3, "modes": "none", "times": "2,5"},
    "02": {"coupling": 0.5, "gap": 0.3, "acceleration": 0, "modes": 40},
    "03": {"coupling": 1, "gap": 2, "modes": 80},
    "04": {"coupling": 2.5, "gap": 0.5, "acceleration": 0.7, "modes": 120, "time": 4},
    "05": {"coupling": 2, "gap": 1, "acceleration": 0.2, "time": 30},
    "06": {"coupling": 0.4, "gap": 1, "separation": 0.7},
}


def execute(book, folder, parameters=None):
    book.cells.append(nbformat.v4.new_code_cell(MOVE_EVERY_SLIDER))
    nbformat.write(book, folder / "in.ipynb")
    done = papermill.execute_notebook(
        folder / "in.ipynb", folder / "out.ipynb", parameters, progress_bar=False, cwd=folder
    )
    outputs = [output for cell in done.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    return outputs


@each_notebook
def test_it_runs_with_its_defaults(path, tmp_path):
    outputs = execute(nbformat.read(path, 4), tmp_path)
    assert not any("Skipped" in output.get("text", "") for output in outputs)
    sliders = [n for n, output in enumerate(outputs) if "running kernel" in str(output.get("data"))]
    assert sliders and all("image/png" in outputs[n + 1].data for n in sliders)


@each_notebook
def test_it_runs_with_other_values(path, tmp_path):
    outputs = execute(nbformat.read(path, 4), tmp_path, OTHER_VALUES[path.name[:2]])
    assert any("Skipped" in output.get("text", "") for output in outputs) == (path != NOTEBOOKS[0])


def test_a_broken_callback_fails_the_test(tmp_path):
    source = """
from chainkit import view
def draw(coupling):
    if coupling != 1:
        raise KeyError("deliberately broken")
    return view.panels()[0]
view.sliders(draw, coupling=1)
"""
    book = nbformat.read(NOTEBOOKS[0], 4)
    book.cells = [nbformat.v4.new_code_cell(source)]
    with pytest.raises(papermill.PapermillExecutionError, match="deliberately broken"):
        execute(book, tmp_path)


@each_notebook
def test_it_is_committed_clean(path):
    book = nbformat.read(path, 4)
    code = [cell for cell in book.cells if cell.cell_type == "code"]
    assert book.metadata.kernelspec.name == "python3" and "widgets" not in book.metadata
    assert not any(cell.outputs for cell in code)
    assert len(papermill.inspect_notebook(path)) == len(code[0].source.splitlines())
