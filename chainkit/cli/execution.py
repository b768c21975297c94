"""Reading and executing a notebook, with each way of failing put into words."""

import logging
import sys
from pathlib import Path
from typing import Any


class NotebookError(OSError):
    """The notebook started, and did not reach its end."""


def read(notebook: Path) -> Any:
    import nbformat

    try:
        book = nbformat.reads(notebook.read_text(encoding="utf-8-sig"), as_version=4)
        book.metadata.setdefault("kernelspec", {"name": "python3", "display_name": "Python 3"})
        book.metadata.kernelspec.setdefault("language", _language(book))
    except (ValueError, AttributeError, TypeError, nbformat.ValidationError):
        raise ValueError(f"NOTEBOOK {notebook} is not a Jupyter notebook, or is damaged.") from None
    return book


def _language(book: Any) -> str:
    return book.metadata.get("language_info", {}).get("name", "python")


def execute(notebook: Path, values: dict[str, Any], output: Path) -> None:
    """Run `notebook` with `values` into `output`, which also keeps a failed attempt."""
    import nbformat
    import papermill
    from nbclient.exceptions import DeadKernelError

    book = read(notebook)
    kernel = book.metadata.kernelspec["name"]
    _check_kernel(notebook, kernel)
    nbformat.write(book, output)
    # papermill's own reading of the parameters warns of every line that holds a second "=".
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    path = str(output.absolute()).replace("{", "{{").replace("}", "}}")  # It formats its paths.
    try:
        book = papermill.execute_notebook(
            path, path, values, progress_bar=sys.stderr.isatty(), config=kernel_config()
        )
    except papermill.PapermillExecutionError as error:
        raise NotebookError(f"{notebook.name} failed with {error.ename}: {error.evalue}") from None
    except DeadKernelError:
        raise NotebookError(
            f"The kernel died while running {notebook.name}, perhaps for lack of memory."
        ) from None
    except (RuntimeError, OSError, papermill.PapermillException) as error:
        raise NotebookError(
            f"{notebook.name} could not be run with the kernel {kernel!r}: {error}"
        ) from None
    book.metadata.papermill.update(input_path=str(notebook), output_path=None)
    nbformat.write(book, output)


def _check_kernel(notebook: Path, kernel: str) -> None:
    from jupyter_client.kernelspec import find_kernel_specs

    installed = sorted(find_kernel_specs())
    if kernel.lower() not in installed:
        raise ValueError(
            f"{notebook.name} asks for the kernel {kernel!r}, which is not installed. "
            f"Open it in JupyterLab, choose one of {', '.join(installed)}, and save it."
        )


def kernel_config() -> Any:
    """Encrypt the traffic with the kernel where Jupyter can; a recent kernel warns otherwise."""
    import zmq
    from jupyter_client import KernelManager
    from traitlets.config import Config

    able = hasattr(KernelManager, "transport_encryption") and zmq.has("curve")
    return Config({"KernelManager": {"transport_encryption": "auto"}} if able else {})
