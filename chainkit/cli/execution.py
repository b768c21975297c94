"""Reading and executing a notebook, with each way of failing put into words."""

import logging
import sys
from pathlib import Path
from typing import Any

import nbformat
import zmq
from jupyter_client import KernelManager, kernelspec
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from chainkit.support.files import replacing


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
    with replacing(output) as scratch:
        working = scratch.with_suffix(".ipynb")
        try:
            nbformat.write(book, working)
            if failure := _attempt(notebook, kernel, values, working):
                failed = working.replace(output.with_suffix(".failed.ipynb"))
                raise OSError(f"{failure}\nSee {failed}.")
            working.replace(scratch)
        finally:
            working.unlink(missing_ok=True)


def _attempt(notebook: Path, kernel: str, values: dict[str, Any], copy: Path) -> str | None:
    """Run the `copy` of a notebook in place. If it does not reach its end, return why."""
    import papermill

    # papermill's own reading of the parameters warns of every line that holds a second "=".
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    path = str(copy.absolute()).replace("{", "{{").replace("}", "}}")  # It formats its paths.
    try:
        book = papermill.execute_notebook(
            path, path, values, progress_bar=sys.stderr.isatty(), config=kernel_config()
        )
    except papermill.PapermillExecutionError as error:
        return f"{notebook.name} failed with {error.ename}: {error.evalue}"
    except DeadKernelError:
        return f"The kernel died while running {notebook.name}, perhaps for lack of memory."
    except (RuntimeError, OSError, papermill.PapermillException) as error:
        return f"{notebook.name} could not be run with the kernel {kernel!r}: {error}"
    book.metadata.papermill.update(input_path=str(notebook), output_path=None)
    nbformat.write(book, copy)
    return None


def kernel_config() -> Any:
    """Encrypt the traffic with the kernel where Jupyter can; a recent kernel warns otherwise."""
    able = hasattr(KernelManager, "transport_encryption") and zmq.has("curve")
    return Config({"KernelManager": {"transport_encryption": "auto"}} if able else {})
