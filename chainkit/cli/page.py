"""A notebook as a running page without its code, through Voilà."""

import html
import re
import webbrowser
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import nbformat
from voila.app import Voila

from chainkit.cli.headless import kernel_config

_LAB_ONLY = re.compile(r"^.*(Run All|\.ipynb\)).*$", re.MULTILINE)  # Lines of prose to leave out.
# What the page saves belongs where the command was given, but nothing is imported from there.
_PREAMBLE = """import os, sys
sys.path = [entry for entry in sys.path if entry]
os.chdir({!a})"""


class Page(Voila):
    def init_settings(self) -> dict[str, object]:
        settings = super().init_settings()
        # Use this Python, whatever else has been registered under the name python3.
        self.kernel_spec_manager.kernel_dirs = []
        return settings

    def launch_browser(self) -> None:
        """Open the page with its token, by way of a private file, as a command line is public."""
        file, url = Path(self.connection_dir, "open.html"), html.escape(self.display_url)
        file.write_text(f'<meta http-equiv="refresh" content="0;url={url}">')
        Thread(target=webbrowser.open, args=[file.as_uri()], daemon=True).start()


def serve(notebook: Path, port: int, browser: bool) -> None:
    """Serve until Ctrl-C, on the loopback address and with a token."""
    book = nbformat.read(notebook, 4)
    for cell in book.cells:
        if cell.cell_type == "markdown":
            cell.source = _LAB_ONLY.sub("", cell.source)
    book.cells.insert(0, nbformat.v4.new_code_cell(_PREAMBLE.format(str(Path.cwd()))))
    # Voilà takes settings, code and templates from its working folder, so it gets an empty one.
    with TemporaryDirectory(prefix="chainkit-") as folder, chdir(folder):
        page = Path(folder, "chainkit.ipynb")
        nbformat.write(book, page)
        options = ["--Voila.ip=127.0.0.1", "--token", f"--port={port}", "--show_tracebacks=True"]
        options.append(f"--Voila.open_browser={browser}")
        Page.launch_instance([str(page), *options], config=kernel_config())
