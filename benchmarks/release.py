"""Measuring the release and the checkout in the same run."""

import os
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

Result = TypeVar("Result")

RELEASE = "0a1c6bb"
ROOT = Path(__file__).resolve().parents[1]

_COMPILE = """
import chainkit.progress, chainkit.warmup
with chainkit.progress.listening(lambda: None):
    chainkit.warmup.compile_all()
"""
_CALL = """
import pathlib, pickle, pkgutil, sys
file = pathlib.Path(sys.argv[1])
name, arguments = pickle.loads(file.read_bytes())
file.write_bytes(pickle.dumps(pkgutil.resolve_name(name)(*arguments)))
"""


def beside(function: Callable[..., Result], *arguments: Any) -> tuple[Result, Result]:
    """Return `function(*arguments)` under the release, and under the checkout.

    Each call has a fresh process, with the numba kernels already on disk. The function must be at
    the top of a module whose imports the release has too, and take and return plain data.
    """
    module = sys.modules[function.__module__].__spec__
    if module is None or "<" in function.__qualname__:
        raise ValueError(f"function must be at the top of a module, unlike {function!r}.")
    results = []
    for tree in (_released(), ROOT):
        _compile(tree)
        file = Path(_scratch().name, "call.pickle")
        file.write_bytes(pickle.dumps((f"{module.name}:{function.__qualname__}", arguments)))
        _python(tree, _CALL, str(file))
        results.append(pickle.loads(file.read_bytes()))
    return results[0], results[1]


@cache
def _scratch() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="chainkit-benchmark-")


@cache
def _released() -> Path:
    archive, tree = (Path(_scratch().name, name) for name in ("release.zip", RELEASE))
    command = ["git", "archive", f"--output={archive}", RELEASE, "chainkit", "notebooks"]
    if subprocess.call(command, cwd=ROOT):
        raise SystemExit(f"The benchmark needs a git clone whose history holds {RELEASE}.")
    with zipfile.ZipFile(archive) as files:
        files.extractall(tree)
    return tree


@cache
def _compile(tree: Path) -> None:
    _python(tree, _COMPILE)


def _python(tree: Path, code: str, *arguments: str) -> None:
    """Run `code` with chainkit from `tree`, as will any process that it starts."""
    path = os.pathsep.join(map(str, (tree, ROOT)))
    environment = {**os.environ, "PYTHONPATH": path}
    subprocess.run([sys.executable, "-c", code, *arguments], cwd=tree, env=environment, check=True)
