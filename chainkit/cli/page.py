"""The explorer's notebook as a running page without its code, through Voilà."""

import asyncio
import html
import re
import webbrowser
from contextlib import chdir
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

import nbformat
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.ioloop import IOLoop
from tornado.web import authenticated
from voila.app import Voila
from voila.configuration import VoilaConfiguration
from voila.tornado.handler import TornadoVoilaHandler

from chainkit.cli import notebooks
from chainkit.cli.headless import kernel_config

_PAGE = "chainkit.ipynb"
_READY, _PATIENCE = ".ready", 180  # A kernel makes this file. It is awaited for so many seconds.
# Nothing is imported from the kernel's folder. The compiled code is loaded before anyone waits.
_PREAMBLE = f"""import sys
sys.path = [entry for entry in sys.path if entry]
from chainkit.support import warmup
warmup.compile_all()
import chainkit.view.explorer
open("{_READY}", "w").close()"""
# The page plays to t = 10, which the paper's chain of 250 modes is too short for. It starts
# at the step t = 0, and a notebook's time must be positive.
_OPENING = "modes, time = 500, 1e-9"
_WARM = 2  # Kernels that wait for a visitor, so that a quick reload finds one too.
_OPENED = 3  # Seconds for which a new page has the processor, before the next kernel starts.
_ABANDONED = 120  # Seconds after which a kernel that no page is connected to is shut down.


class _Kernels(AsyncMappingKernelManager):
    """Voilà's subclass spares a warm kernel, whose idle time must start when a page takes it."""

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        kernel: Any = self.get_kernel(kernel_id)
        if not hasattr(kernel, "taken"):  # This is the first call since it left the pool.
            kernel.taken = kernel.last_activity = datetime.now(UTC)
        await super().cull_kernel_if_idle(kernel_id)


class _Handler(TornadoVoilaHandler):
    @authenticated
    async def get(self, path: str | None = None) -> None:
        # Reading this sets a cookie, without which a closing page may not shut its kernel down.
        _ = self.xsrf_token
        await super().get(path)


class Page(Voila):
    def init_settings(self) -> dict[str, object]:
        settings = super().init_settings()
        # Use this Python, whatever else has been registered under the name python3.
        self.kernel_spec_manager.kernel_dirs = []
        return settings

    def init_handlers(self) -> list[Any]:
        """Serve the chapters too, with their code, since the scenes link to them."""
        *others, (route, _, options) = super().init_handlers()
        with_code = VoilaConfiguration(parent=self, strip_sources=False)
        chapter = options | {"notebook_path": None, "voila_configuration": with_code}
        names = "|".join(re.escape(path.name) for path in notebooks.packaged())
        return [*others, (f"/({names})", _Handler, chapter), (route, _Handler, options)]

    def listen(self) -> None:
        """Give out the address only once a page can open at once."""

        async def warmed() -> None:
            for _ in range(_PATIENCE):
                if not Path(_READY).exists():
                    await asyncio.sleep(1)

        print("Starting the explorer: 10 s, or a minute if its code must be compiled.", flush=True)
        IOLoop.current().run_sync(warmed)
        super().listen()

    def launch_browser(self) -> None:
        """Open the page with its token, by way of a private file, as a command line is public."""
        file, url = Path(self.connection_dir, "open.html"), html.escape(self.display_url)
        file.write_text(f'<meta http-equiv="refresh" content="0;url={url}">')
        Thread(target=webbrowser.open, args=[file.as_uri()], daemon=True).start()


def serve(notebook: Path, port: int, browser: bool) -> None:
    """Serve until Ctrl-C, on the loopback address and with a token."""
    book, cells = nbformat.read(notebook, 4), [nbformat.v4.new_code_cell(_PREAMBLE)]
    for cell in book.cells:
        tags = cell.metadata.get("tags", [])
        cells += [] if "not-on-page" in tags else [cell]
        cells += [nbformat.v4.new_code_cell(_OPENING)] if "parameters" in tags else []
    # The notebook ends with the explorer, where Run All stops. The page has it above its text.
    book.cells = sorted(cells, key=lambda cell: cell.cell_type != "code")
    config = kernel_config()
    config.VoilaConfiguration.update(preheat_kernel=True, default_pool_size=_WARM)
    config.VoilaConfiguration.multi_kernel_manager_class = _Kernels
    config.VoilaKernelManager.fill_delay = _OPENED
    config.MappingKernelManager.update(cull_idle_timeout=_ABANDONED, cull_interval=_ABANDONED // 4)
    # Voilà takes settings, code and templates from its working folder, so it gets a new one.
    with TemporaryDirectory(prefix="chainkit-") as folder, chdir(folder):
        notebooks.copy_to(Path(folder))
        nbformat.write(book, page := Path(folder, _PAGE))
        options = ["--Voila.ip=127.0.0.1", "--token", f"--port={port}", "--show_tracebacks=True"]
        options.append(f"--Voila.open_browser={browser}")
        Page.launch_instance([str(page), *options], config=config)
