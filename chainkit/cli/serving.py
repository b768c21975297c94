"""Opening the notebooks in JupyterLab, and the explorer as a page."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from chainkit.cli import notebooks


def lab(folder: Path, options: list[str]) -> int:
    folder = folder.expanduser().resolve()
    for kept in notebooks.copy_to(folder):
        print(f"Keeping your {kept.name}; delete it to get the packaged version back.", flush=True)
    defaults = {
        "--notebook-dir": folder,
        "--LabApp.default_url": f"/lab/tree/{notebooks.packaged()[0].name}",
    }
    given = {option.partition("=")[0] for option in options}
    ours = [f"{name}={value}" for name, value in defaults.items() if name not in given]
    command = [sys.executable, "-m", "jupyterlab", *ours, *options]
    # These default settings keep a question about Jupyter's news from covering the page.
    paths = os.environ.get("JUPYTER_CONFIG_PATH"), str(Path(__file__).with_name("jupyter"))
    os.environ["JUPYTER_CONFIG_PATH"] = os.pathsep.join(filter(None, paths))
    if os.name == "posix":
        os.execv(sys.executable, command)  # JupyterLab then receives Ctrl-C itself.
    return subprocess.call(command)


def explore(port: int, browser: bool) -> int:
    if not 0 < port < 2**16:
        raise ValueError(f"--port must be between 1 and 65535, not {port}.")
    if find_spec("voila") is None:
        raise ValueError(
            f'explore needs Voilà. Install it: "{sys.executable}" -m pip install voila'
        )
    from chainkit.cli.page import serve

    serve(notebooks.packaged()[0], port, browser)
    return 0
