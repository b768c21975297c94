"""The book: the executed notebooks, the pages beside this file, and the docstrings."""

import re
from importlib.util import find_spec
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

import chainkit
from chainkit import theory
from chainkit.cli.notebooks import packaged

project = html_title = "chainkit"
author = copyright = "The chainkit authors"
release = chainkit.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax"]
if find_spec("sphinx-mathjax-offline"):  # Without it, the pages fetch MathJax from the web.
    extensions.append("sphinx-mathjax-offline")
exclude_patterns = ["**/.ipynb_checkpoints"]

html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["book.css"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_output_stderr = "remove"  # Notices such as a font cache being built. The tests catch warnings.
nb_merge_streams = True
# A widget needs a kernel, so a page shows the text and the picture that come with it.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", None)]
nb_ipywidgets_js: dict[str, dict[str, str]] = {}

default_role = "code"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False  # A shared method is described once, with its base class.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

REFERENCE = {
    "chainkit": ["chainkit"],
    "chainkit.theory": [f"chainkit.theory.{name}" for name in theory.__all__],
    "chainkit.view": ["chainkit.view"],
}


def reference_page(title: str, modules: list[str]) -> str:
    lines = [title, "=" * len(title), ""]
    for module in modules:
        if module != title:
            lines += [name := module.rpartition(".")[2], "-" * len(name), ""]
        lines += [f".. automodule:: {module}", ""]
    if title == "chainkit":  # Classes refer to their bases for the arguments that they share.
        public = [getattr(chainkit, name) for name in chainkit.__all__]
        bases = {base for one in public for base in getattr(one, "__mro__", ())} - {*public}
        names = sorted(f"{base.__module__}.{base.__name__}" for base in bases)
        lines += ["Base classes", "------------", ""]
        lines += [f".. autoclass:: {name}\n" for name in names if name.startswith("chainkit.")]
    return "\n".join(lines)


def write_sources(app: Sphinx) -> None:
    """Sphinx reads one folder only. A file that is unchanged is left alone, and not run again."""
    pages = {f"notebooks/{path.name}": path.read_bytes() for path in packaged()}
    for title, modules in REFERENCE.items():
        pages[f"reference/{title}.rst"] = reference_page(title, modules).encode()
    wanted = {Path(app.srcdir, name): content for name, content in pages.items()}
    for folder in {path.parent for path in wanted}:
        folder.mkdir(exist_ok=True)
        for stale in {*folder.glob("[!.]*")} - wanted.keys():
            stale.unlink()
    for path, content in wanted.items():
        if not path.exists() or path.read_bytes() != content:
            path.write_bytes(content)


def relink(app: Sphinx, name: str, source: list[str]) -> None:
    """Links are written for a checkout, where docs/ and notebooks/ lie side by side."""
    source[0] = source[0].replace("](../notebooks/", "](notebooks/").replace("](../docs/", "](../")


def drop_widget_remains(app: Sphinx, page: nodes.document) -> None:
    """Leave out the widgets' state, which repeats each picture, and notices of progress."""
    app.env.nb_metadata[app.env.docname].get("js_files", {}).pop("ipywidgets_state", None)
    for block in list(page.findall(nodes.literal_block)):
        if re.fullmatch(r".*\d+%\|.*\| \d+/\d+ \[.*\]|Loading quimb .*", block.astext().strip()):
            block.parent.remove(block)


def plain_docstring(app: Sphinx, kind: str, name: str, *details: object) -> None:
    """Docstrings are written for help(), where | and * are mathematics and not markup."""
    lines, example = details[-1], False
    assert isinstance(lines, list)
    for n, line in enumerate(lines):
        example = line.lstrip().startswith(">>>") or (example and bool(line.strip()))
        if not example:
            parts = re.split(r"(`[^`]+`)", line)
            parts[::2] = [re.sub(r"[|*]|_\b", r"\\\g<0>", part) for part in parts[::2]]
            parts[1::2] = [rf"\ {part}\ " for part in parts[1::2]]
            lines[n] = "".join(parts)


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_sources)
    app.connect("source-read", relink)
    app.connect("doctree-read", drop_widget_remains)
    app.connect("autodoc-process-docstring", plain_docstring, priority=400)
