"""The wheel, the conda environment and the docs stay in step with the package."""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml

import chainkit as ck
from chainkit.cli import main
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_conda_gets_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    lagging = "h5netcdf", "quimb", "sphinx"
    through_pip = [line for line in project["dependencies"] if line.startswith(lagging)]
    through_conda = [line for line in project["dependencies"] if line not in through_pip]
    assert conda == [
        f"python{project['requires-python']}",
        *through_conda,
        "pip",
        {"pip": [*through_pip, "--editable ."]},
    ]


@pytest.mark.slow
def test_an_installed_wheel_runs_a_notebook_outside_the_checkout(tmp_path):
    def call(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    call(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", ROOT)
    call(sys.executable, "-m", "venv", "env")
    python = tmp_path / "env" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    call(python, "-m", "pip", "install", "--quiet", "--no-deps", *tmp_path.glob("*.whl"))
    package = Path(
        call(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").strip()
    )
    # The dependencies are borrowed to save minutes. A path entry does not bring in the checkout.
    (package / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    for part in ("kernels", "nbconvert"):
        shared = Path("share", "jupyter", part)
        shutil.copytree(sys.prefix / shared, tmp_path / "env" / shared)
    assert call(python, "-c", "import chainkit; print(chainkit.__file__)").startswith(str(package))
    shipped = {path.name for path in package.glob("chainkit/notebooks/*.ipynb")}
    assert shipped == {p.name for p in ROOT.glob("notebooks/*.ipynb") if len(p.suffixes) == 1}
    assert (package / "chainkit" / "docs" / "glossary.md").is_file()

    call(
        python.with_name("chainkit"),
        "run",
        "explore",
        "-p",
        "detector",
        "HO",
        "-p",
        "gap",
        "pi/pi",
        "--html",
    )
    assert "Oscillator(gap=1.0" in json.dumps(nbformat.read(tmp_path / "00_explore.out.ipynb", 4))
    page = (tmp_path / "00_explore.out.html").read_text()
    assert page.count('src="data:image/png') == 1 and "widget-view+json" not in page


def test_a_failed_run_keeps_the_last_good_output(tmp_path, capsys):
    output = tmp_path / "result.ipynb"
    output.write_text("an earlier result")
    assert main(["run", "0", "-p", "initial", "2", "--output", str(output)]) != 0
    assert "initial must be 0 or 1" in capsys.readouterr().err
    assert output.read_text() == "an earlier result"
    assert {path.name for path in tmp_path.iterdir()} == {"result.ipynb", "result.failed.ipynb"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(), {"__name__": "__main__"}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    links = re.findall(r"\]\((?!http|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_api_page_covers_the_top_level():
    text = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in ck.__all__ if f"`{name}" not in text] == []
