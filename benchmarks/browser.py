"""A real chainkit server on loopback and a browser page on it, for benchmarks and tests."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from playwright.sync_api import Locator, Page, sync_playwright

BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
PATIENCE = 120_000  # Milliseconds.
LAB = [
    *("lab", "notebooks", "--allow-root", "--ip=127.0.0.1"),
    *("--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"),
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
_URL = re.compile(r"http://127\.0\.0\.1:(\d+)\S+token=\w+(?=\s)")
_QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
# The page must work without a network, and must not reach for one.
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


@contextmanager
def serving(
    folder: Path, arguments: list[str], start: Sequence[str] = ("-m", "chainkit")
) -> Iterator[str]:
    """Run `chainkit` in `folder` with a Jupyter of its own, and give the URL that it prints."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {name: os.environ[name] for name in os.environ if name != "JUPYTER_TOKEN"} | {
        f"JUPYTER_{name}_DIR": str(folder / name.lower()) for name in ("CONFIG", "RUNTIME", "DATA")
    }
    command = [sys.executable, *start, *arguments, "--no-browser", f"--port={port}"]
    log = folder / "server.log"
    with log.open("w") as file:
        server = subprocess.Popen(command, cwd=folder, env=environment, stdout=file, stderr=file)
    try:
        deadline = time.monotonic() + PATIENCE / 1000
        while not ((url := _URL.search(log.read_text())) and _answers(url[1])):
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        yield url[0]
    finally:
        server.terminate()
        server.wait()


def _answers(port: str) -> bool:
    """JupyterLab prints its address before it listens there."""
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", int(port))) == 0


@contextmanager
def browsing(url: str, **options: Any) -> Iterator[Page]:
    """Open `url`, by default in a window of a small laptop's size. `options` are Playwright's."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=[*_QUIET, _OFFLINE])
        options.setdefault("viewport", {"width": 1366, "height": 768})
        page = browser.new_page(**options)
        page.set_default_timeout(PATIENCE)
        page.goto(url)
        yield page
        browser.close()


def run_all(page: Page) -> None:
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )
    page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")


def picture(page: Page) -> Locator:
    """Wait for the explorer's large panel, and return it."""
    (large := page.locator(".ck-large canvas[aria-label]")).wait_for()
    return large


def opened(page: Page) -> Locator:
    """Wait until the page of `chainkit explore` has put its scene into the address."""
    page.wait_for_function("location.search.startsWith('?scene=') && !/token=/.test(location.href)")
    return picture(page)


def grab(page: Page, label: str) -> Callable[[float], None]:
    """Press the slider with this label. Return a function that drags it to a share of its range."""
    slider = page.locator(".widget-slider", has_text=label)
    slider.locator(".noUi-handle").hover()
    track = slider.locator(".noUi-base").bounding_box()
    assert track is not None
    page.mouse.down()
    return lambda share: page.mouse.move(track["x"] + share * track["width"], track["y"])
