"""Every chapter has the shape that docs/chapters.md describes."""

import re

import nbformat
import papermill

from chainkit.cli import notebooks
from tests.course.chapters import CHAPTERS, each_chapter, each_notebook, hidden_code, is_check


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def text(path):
    return "\n".join(sources(path, "markdown"))


def equations(path):
    return re.findall(r"\\tag\{(.*?)\}", text(path))


@each_notebook
def test_it_is_committed_clean(path):
    book = nbformat.read(path, 4)
    assert book.metadata.kernelspec.name == "python3" and "widgets" not in book.metadata
    assert not any(cell.get("outputs") for cell in book.cells)
    (cell,) = (cell for cell in book.cells if "parameters" in cell.metadata.get("tags", []))
    assert len(papermill.inspect_notebook(path)) == len(cell.source.splitlines())
    assert notebooks.find(str(int(path.name[:2]))).name == path.name


@each_chapter
def test_it_opens_with_a_question_and_closes_with_references(path):
    first = nbformat.read(path, 4).cells[0].source
    assert re.match(rf"# {int(path.name[:2])}\. .+\n\n\*\*.+\?\*\*\n", first)
    assert re.search(r"About \d+ minutes", first)
    headings = re.findall(r"^## (.*)", text(path), re.MULTILINE)
    assert headings[-4:] == ["Exercises", "Checks", "Summary", "References"]


@each_chapter
def test_code_cells_are_short(path):
    assert [code for code in sources(path, "code") if len(code.splitlines()) >= 20] == []


@each_chapter
def test_each_check_has_a_hidden_solution(path):
    cells = nbformat.read(path, 4).cells
    checks = [n for n, cell in enumerate(cells) if is_check(cell)]
    assert checks and all(hidden_code(cells[n + 1]) for n in checks)


@each_chapter
def test_equations_are_numbered_in_order_and_references_find_them(path):
    own = equations(path)
    assert own == [f"{int(path.name[:2])}.{n + 1}" for n in range(len(own))]
    cited = re.findall(r"(?<![\w$])\((\d+\.\d+)\)", text(path))
    assert set(cited) <= {number for chapter in CHAPTERS for number in equations(chapter)}
    # Sphinx puts a display with a line break into an environment that cannot take a tag.
    displays = text(path).split("$$")[1::2]
    assert [math for math in displays if r"\tag" in math and r"\\" in math] == []


@each_notebook
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!http|#)([^)#]+\.\w+)[)#]", text(path))
    assert [link for link in links if not (path.parent / link).exists()] == []
