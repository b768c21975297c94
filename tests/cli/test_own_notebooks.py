"""`chainkit run` on a notebook that the user wrote."""

import json
import math
import subprocess
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from chainkit.cli import headless, main


def write(path, parameters, *cells, kernel="python3"):
    book = new_notebook(cells=[new_code_cell(source) for source in (parameters, *cells)])
    book.cells[0].metadata.tags = ["parameters"]
    if kernel:
        book.metadata.kernelspec = {"name": kernel, "display_name": kernel, "language": "python"}
    path.parent.mkdir(exist_ok=True)
    nbformat.write(book, path)
    return path


@pytest.mark.parametrize(
    ("cell", "typed", "expected"),
    [
        ("x = 1.5  # x = 2 is strong", "2", 2.0),
        ("x = 'a=b # c'", "1,5", "1,5"),
        ("%matplotlib inline\nimport os\nx: int = -1", "3.0", 3),
        ("w, x = 0.5, 10**3; y = 2", "1e3", 1000),
        ("x = 1", "0.5", 0.5),
        ("x = 0", "12345678901234567891", 12345678901234567891),
        ("x = 2 * np.pi", "1", 1.0),
        ("x = 5.0", "inf", math.inf),
        ("x = False", "yes", True),
        ("x = [\n  10,  # n = 10\n  20,\n]", "5, 15", [5, 15]),
        ("x = (1, 2)", "3", [3]),
        ("x = [1, 2.5]", "1;2", [1.0, 2.0]),
        ("x = [np.pi]", "pi/2", [math.pi / 2]),
        ("x = [1]", "[]", []),
        ("x = ['left']", "left, 2", ["left", "2"]),
        ("x = ['left']", "['a, b', 'c']", ["a, b", "c"]),
        ("x = [True]", "no,yes", [False, True]),
        ("x = []", "(1+2), (3+4)", [3.0, 7.0]),
        ("x = []", "1,b", [1, "b"]),
        ("x = [[1, 2]]", "[(3, 4.5)]", [[3, 4.5]]),
        ("x = dict(a=1)", "{'a': 2}", {"a": 2}),
        ("x = Path('a')", "runs/b", "runs/b"),
        ("x = None", "None", None),
        ("x = None", "3", 3),
        ("x = None", "1e-3", 1e-3),
        ("x = None", "pi/2", math.pi / 2),
        ("x = None", "true", True),
        ("x = None", "[1, pi]", [1, math.pi]),
        ("x = None", "'3'", "3"),
        ("x = None", "2024-01-05", "2024-01-05"),
        ("x = None", "exit(3)", "exit(3)"),
    ],
)
def test_a_value_is_read_like_its_default(cell, typed, expected, tmp_path):
    found = headless.settings(write(tmp_path / "own.ipynb", cell), [["x", typed]], [])
    assert repr(found) == repr({"x": expected})


def test_chainkits_names_may_mean_something_else(tmp_path):
    cell = "modes = [10, 20]\ndetector = 'atom'\ngap = None\ntimes = [1, 2]\nseeds = None"
    file = tmp_path / "p.yaml"
    file.write_text("modes: [5, 6]\ndetector: ion\ngap: null\ntimes: 3,4\nseeds: [1, 2]")
    assert repr(headless.settings(write(tmp_path / "own.ipynb", cell), [], [file])) == repr(
        {"modes": [5, 6], "detector": "ion", "gap": None, "times": [3, 4], "seeds": [1, 2]}
    )


@pytest.mark.parametrize(
    ("cell", "typed", "message"),
    [
        ("x = None", "0,4", "ambiguous"),
        ("x = [1]", "a", "not a finite number"),
        ("x = (", "1", "not Python"),
        ("# x = 1", "1", "no parameter 'x'"),
    ],
)
def test_a_bad_value_or_cell_is_named(cell, typed, message, tmp_path, capsys):
    assert main(["run", str(write(tmp_path / "own.ipynb", cell)), "-p", "x", typed]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("text", ["", "print(1)", "[1]", "{}", '{"nbformat": 4}'])
def test_a_file_that_is_no_notebook_is_named(text, tmp_path, capsys):
    (tmp_path / "own.ipynb").write_text(text)
    assert main(["run", str(tmp_path / "own.ipynb"), "-o", str(tmp_path)]) == 2
    assert "is not a Jupyter notebook" in capsys.readouterr().err


def test_a_run_is_quiet_whatever_its_path_holds(tmp_path):
    folder = tmp_path / "{run} {0"
    cell = "sizes = [1]  # n = 1\nnote = None"
    notebook = write(folder / "{a}.ipynb", cell, "print(sizes, note)", kernel=None)
    notebook.write_text(notebook.read_text(), encoding="utf-8-sig")
    values = ["-p", "sizes", "2,3", "-p", "note", '{b} "c" \\']
    command = [sys.executable, "-m", "chainkit", "run", notebook, "-o", folder, *values]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    output = nbformat.read(folder / "{a}.out.ipynb", 4)
    assert output.cells[-1].outputs[0].text == '[2, 3] {b} "c" \\\n'
    assert output.metadata.papermill.input_path == str(notebook)


def test_a_dead_kernel_leaves_the_attempt(tmp_path, capsys):
    notebook = write(tmp_path / "own.ipynb", "print('so far')", "import os; os._exit(1)")
    assert main(["run", str(notebook), "-o", str(tmp_path)]) == 2
    assert "The kernel died" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == {"own.ipynb", "own.out.failed.ipynb"}
    attempt = nbformat.read(tmp_path / "own.out.failed.ipynb", 4)
    assert attempt.cells[0].outputs[0].text == "so far\n"


@pytest.mark.parametrize(
    ("kernel", "message"),
    [("thesis", "'thesis', which is not installed"), ("broken", "with the kernel 'broken'")],
)
def test_a_kernel_that_cannot_start_is_named(kernel, message, tmp_path, capsys, monkeypatch):
    spec = tmp_path / "kernels" / "broken" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": [str(tmp_path / "gone")], "display_name": "Broken"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    notebook = write(tmp_path / "own.ipynb", "x = 1", kernel=kernel)
    assert main(["run", str(notebook), "-o", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err


def test_an_interruption_is_one_line_and_leaves_nothing(tmp_path, capsys, monkeypatch):
    def interrupted(*arguments, **options):
        raise KeyboardInterrupt  # Not a signal, which a background job ignores.

    monkeypatch.setattr("papermill.execute_notebook", interrupted)
    assert main(["run", str(write(tmp_path / "own.ipynb", "x = 1")), "-o", str(tmp_path)]) == 130
    assert capsys.readouterr().err == "chainkit: own.ipynb was interrupted.\n"
    assert [path.name for path in tmp_path.iterdir()] == ["own.ipynb"]
