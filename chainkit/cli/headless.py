"""`chainkit run`: papermill with checked parameters, each way of failing put into words."""

import difflib
import logging
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
import zmq
from jupyter_client import KernelManager, kernelspec
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from chainkit.cli import declared, notebooks, parameter_files
from chainkit.cli.export import export_html
from chainkit.support.files import replacing


def run(
    name: str, pairs: list[list[str]], files: list[Path], output: Path | None, html: bool
) -> int:
    notebook = notebooks.find(name)
    values = settings(notebook, pairs, files)
    output = (output or Path()).expanduser()
    if output.is_dir():
        output /= f"{notebook.stem}.out.ipynb"
    if output.suffix != ".ipynb":
        raise ValueError(f"--output must be a folder or end in .ipynb, not {output}.")
    if output.resolve() == notebook.resolve():
        raise ValueError(f"--output {output} is the notebook itself; choose another path.")
    output.parent.mkdir(parents=True, exist_ok=True)
    try:
        execute(notebook, values, output)
    except KeyboardInterrupt:
        print(f"chainkit: {notebook.name} was interrupted.", file=sys.stderr)
        return 130
    print(output)
    if html:
        print(export_html(output))
    return 0


def settings(notebook: Path, pairs: list[list[str]], files: list[Path]) -> dict[str, Any]:
    """Return the parameters from the files and then the command line, checked and cleaned."""
    given = [item for file in files for item in parameter_files.read(file).items()]
    defaults = _defaults(notebook) if given or pairs else {}
    values = {}
    for name, value in [*given, *map(tuple, pairs)]:
        if name not in defaults:
            nearest = difflib.get_close_matches(name.lower(), defaults, n=1, cutoff=0)
            advice = "It has none; give the cell that sets them the tag 'parameters'."
            if nearest:
                advice = f"Did you mean {nearest[0]!r}? It takes {', '.join(defaults)}."
            raise ValueError(f"{notebook.stem} has no parameter {name!r}. {advice}")
        values[name] = declared.read(defaults[name], name, value)
    return values


def _defaults(notebook: Path) -> dict[str, Any]:
    cells = read(notebook).cells
    sources = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    try:
        return declared.defaults(next(sources, ""))
    except SyntaxError as error:
        message = f"The parameters cell of {notebook.name} is not Python: {error}."
        raise ValueError(message) from None


def read(notebook: Path) -> Any:
    try:
        book = nbformat.reads(notebook.read_text(encoding="utf-8-sig"), as_version=4)
        book.metadata.setdefault("kernelspec", {"name": "python3", "display_name": "Python 3"})
        language = book.metadata.get("language_info", {}).get("name", "python")
        book.metadata.kernelspec.setdefault("language", language)
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise ValueError(f"NOTEBOOK {notebook} is not a Jupyter notebook, or is damaged.") from None
    return book


def execute(notebook: Path, values: dict[str, Any], output: Path) -> None:
    """Run `notebook` with `values` into `output`. A failed attempt goes to a file beside it."""
    book, installed = read(notebook), sorted(kernelspec.find_kernel_specs())
    if (kernel := book.metadata.kernelspec["name"]).lower() not in installed:
        raise ValueError(
            f"{notebook.name} asks for the kernel {kernel!r}, which is not installed. "
            f"Open it in JupyterLab, choose one of {', '.join(installed)}, and save it."
        )
    # papermill's own reading of the parameters warns of every line that holds a second "=".
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    # Jupyter interrupts a kernel before it ends it, which a busy IPython logs as an error.
    quiet = ["--IPKernelApp.log_level=CRITICAL"] if kernel == "python3" else []
    watched = sys.stderr.isatty()
    options = {"config": kernel_config(), "extra_arguments": quiet, "progress_bar": watched}
    with replacing(output) as scratch, TemporaryDirectory(prefix="chainkit-") as folder:
        attempt = Path(folder, "attempt.ipynb")
        nbformat.write(book, attempt)
        path = str(attempt).replace("{", "{{").replace("}", "}}")  # papermill formats its paths.
        try:
            book = papermill.execute_notebook(path, path, values, **options)
        except (RuntimeError, OSError, papermill.PapermillException) as error:
            failed = shutil.move(attempt, output.with_suffix(".failed.ipynb"))
            raise OSError(f"{_cause(error, notebook.name, kernel)}\nSee {failed}.") from None
        printed = (one.get("text", "") for cell in book.cells for one in cell.get("outputs", []))
        sys.stderr.writelines(re.findall("(?m)^⚠.*\n", "".join(printed)))  # From `view.holds`.
        book.metadata.papermill.update(input_path=str(notebook), output_path=None)
        nbformat.write(book, scratch)


def _cause(error: Exception, name: str, kernel: str) -> str:
    if isinstance(error, papermill.PapermillExecutionError):
        return f"{name} failed with {error.ename}: {error.evalue}"
    if isinstance(error, DeadKernelError):
        return f"The kernel died while running {name}, perhaps for lack of memory."
    return f"{name} could not be run with the kernel {kernel!r}: {error}"


def kernel_config() -> Any:
    """Encrypt the traffic with the kernel where Jupyter can; a recent kernel warns otherwise."""
    able = hasattr(KernelManager, "transport_encryption") and zmq.has("curve")
    return Config({"KernelManager": {"transport_encryption": "auto"}} if able else {})
