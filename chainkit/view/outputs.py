"""What a notebook's front end needs beside a figure: its caption, and a picture that is saved."""

import base64
from typing import Any

from IPython import get_ipython
from IPython.display import HTML, Markdown, display

# While the widget is there, it hides the picture. Without it, the picture hides its error message.
_KEEPSAKE = """<style>body:has(.ck-live-{id}) .ck-saved-{id},
.jp-OutputArea-child:has(+ * .ck-saved-{id}):not(:has(.ck-live-{id})) {{display: none}}</style>
<div class="ck-saved-{id}"><img alt="The last picture" src="data:image/png;base64,{png}">
<p><i>This is a saved picture. To move its sliders, choose Run ▸ Run All Cells.</i></p></div>"""


def keepsake(model_id: str, png: bytes) -> HTML:
    """Return what stands in for a widget once its kernel is gone. It has the class ck-live-ID."""
    return HTML(_KEEPSAKE.format(id=model_id, png=base64.b64encode(png).decode()))


def cell_request() -> dict[str, Any]:
    """Return the message that asked the kernel to run this cell, if there is one."""
    return kernel.get_parent() if (kernel := getattr(get_ipython(), "kernel", None)) else {}


def _show_caption(result: Any) -> None:
    """JupyterLab shows none of a cell's metadata, but sends it along with the code."""
    figure = cell_request().get("metadata", {}).get("mystnb", {}).get("figure", {})
    if result.success and "caption" in figure:
        display(Markdown(f"> {figure['caption']}"))


if cell_request():
    get_ipython().events.register("post_run_cell", _show_caption)
