"""`chainkit run`: papermill, with checked parameters and an optional HTML copy."""

import difflib
import sys
from pathlib import Path
from typing import Any

import nbformat

from chainkit.cli import declared, execution, notebooks, parameter_files
from chainkit.parameters import Reader
from chainkit.support.files import replacing

_WIDGET = "application/vnd.jupyter.widget-view+json"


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
        execution.execute(notebook, values, output)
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
    readers = _readers(notebook) if given or pairs else {}
    values = {}
    for name, value in [*given, *map(tuple, pairs)]:
        if name not in readers:
            nearest = difflib.get_close_matches(name.lower(), readers, n=1, cutoff=0)
            advice = (
                f"Did you mean {nearest[0]!r}? It takes {', '.join(readers)}."
                if nearest
                else "It has none; give the cell that sets them the tag 'parameters'."
            )
            raise ValueError(f"{notebook.stem} has no parameter {name!r}. {advice}")
        values[name] = readers[name](name, value)
    return values


def _readers(notebook: Path) -> dict[str, Reader]:
    cells = execution.read(notebook).cells
    sources = (cell.source for cell in cells if "parameters" in cell.metadata.get("tags", []))
    try:
        return declared.readers(next(sources, ""))
    except SyntaxError as error:
        raise ValueError(
            f"The parameters cell of {notebook.name} is not Python: {error}."
        ) from None


def export_html(notebook: Path) -> Path:
    """Write a page beside `notebook`, with pictures in place of widgets, which need a kernel."""
    from nbconvert import HTMLExporter

    book = nbformat.read(notebook, as_version=4)
    book.metadata.pop("widgets", None)
    for cell in book.cells:
        if cell.cell_type == "code":
            cell.outputs = [one for one in cell.outputs if _WIDGET not in one.get("data", {})]
    page, _ = HTMLExporter().from_notebook_node(book, {"metadata": {"name": notebook.stem}})
    with replacing(notebook.with_suffix(".html")) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return notebook.with_suffix(".html")
