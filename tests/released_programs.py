"""The newest release's notebooks and doc examples run on today's package: `make released`.

They take minutes, so this file has a name that `make test` does not collect.
"""

import re
import subprocess

import nbformat
import pytest
from nbformat.v4 import new_code_cell

from benchmarks.release import RELEASE
from tests.course.test_notebooks import MOVE_EVERY_CONTROL, execute
from tests.helpers import ROOT


def git(*words):
    return subprocess.check_output(["git", *words], cwd=ROOT, encoding="utf-8")


try:
    FILES = git("ls-tree", "-r", "--name-only", RELEASE).splitlines()
except (OSError, subprocess.CalledProcessError):
    pytest.skip(f"This copy's history lacks the release {RELEASE}.", allow_module_level=True)


@pytest.mark.parametrize("name", [name for name in FILES if re.match(r"notebooks/.*ipynb", name)])
def test_a_released_notebook_runs_and_its_controls_move(name, tmp_path, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    book = nbformat.reads(git("show", f"{RELEASE}:{name}"), 4)
    book.cells.append(new_code_cell(MOVE_EVERY_CONTROL))
    assert execute(book, tmp_path)[-1].execution_count


def test_the_released_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages = [git("show", f"{RELEASE}:{name}") for name in FILES if name.endswith(".md")]
    examples = [re.findall(r"```python\n(.*?)```", page, re.DOTALL) for page in pages]
    assert any(examples)
    for own in examples:
        exec("\n".join(own), {"__name__": "__main__"})
