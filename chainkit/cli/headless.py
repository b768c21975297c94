"""`chainkit run`: papermill, with checked parameters and an optional HTML copy."""

import difflib
import sys
from pathlib import Path
from typing import Any

from chainkit import parameters
from chainkit.cli import notebooks, parameter_files
from chainkit.support.files import replacing

_WIDGET = "application/vnd.jupyter.widget-view+json"


def run(
    name: str, pairs: list[list[str]], files: list[Path], output: Path | None, html: bool
) -> int:
    import papermill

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
    # A run that fails must not replace the result of one that succeeded.
    failed = output.with_suffix(".failed.ipynb")
    with replacing(output) as scratch:
        working = scratch.with_suffix(".ipynb")
        try:
            papermill.execute_notebook(notebook, working, values, progress_bar=sys.stderr.isatty())
            working.replace(scratch)
        except papermill.PapermillExecutionError as error:
            working.replace(failed)
            raise NotebookError(
                f"{notebook.name} failed with {error.ename}: {error.evalue}\nSee {failed}."
            ) from None
        finally:
            working.unlink(missing_ok=True)
    print(output)
    if html:
        print(export_html(output))
    return 0


class NotebookError(OSError):
    """A cell of the notebook raised."""


def settings(notebook: Path, pairs: list[list[str]], files: list[Path]) -> dict[str, Any]:
    """Return the parameters from the files and then the command line, checked and cleaned."""
    import papermill

    defaults = {
        name: about["default"] for name, about in papermill.inspect_notebook(notebook).items()
    }
    given = [item for file in files for item in parameter_files.read(file).items()]
    values = {}
    for name, value in [*given, *map(tuple, pairs)]:
        if name not in defaults:
            nearest = difflib.get_close_matches(name.lower(), defaults, n=1, cutoff=0)
            advice = (
                f"Did you mean {nearest[0]!r}? It takes {', '.join(defaults)}."
                if nearest
                else "It has none."
            )
            raise ValueError(f"{notebook.stem} has no parameter {name!r}. {advice}")
        values[name] = _rule(name, defaults[name])(name, value)
    return values


def _rule(name: str, default: str) -> Any:
    """Return the reader of a parameter. One in a user's own notebook is read like its default."""
    if name in parameters.RULES:
        return parameters.RULES[name]
    if default in ("True", "False"):
        return parameters.flag
    if default.startswith(("'", '"')):
        return lambda _, value: value
    if default.startswith(("[", "(")):
        return parameters.numbers

    def number(name: str, value: Any) -> float:
        result = parameters.number(name, value)
        return int(result) if default.isdecimal() and result.is_integer() else result

    return number


def export_html(notebook: Path) -> Path:
    """Write a page beside `notebook`, with pictures in place of widgets, which need a kernel."""
    import nbformat
    from nbconvert import HTMLExporter

    book = nbformat.read(notebook, as_version=4)
    book.metadata.pop("widgets", None)
    for cell in book.cells:
        if cell.cell_type == "code":
            cell.outputs = [
                output for output in cell.outputs if _WIDGET not in output.get("data", {})
            ]
    page, _ = HTMLExporter().from_notebook_node(book, {"metadata": {"name": notebook.stem}})
    with replacing(notebook.with_suffix(".html")) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return notebook.with_suffix(".html")
