"""Measuring the checkout in a fresh process, and on request a release in the same run."""

import os
import pickle
import subprocess
import sys
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any, TypeVar

Result = TypeVar("Result")

RELEASE = "8360ced"  # The newest.
ROOT = Path(__file__).resolve().parents[1]

_COMPILE = """
from chainkit.support import progress, warmup
with progress.listening(lambda: None):
    warmup.compile_all()
"""
_CALL = """
import pathlib, pickle, pkgutil, sys
file = pathlib.Path(sys.argv[1])
name, arguments = pickle.loads(file.read_bytes())
file.write_bytes(pickle.dumps(pkgutil.resolve_name(name)(*arguments)))
"""


def versions(release: str | None) -> list[str]:
    """Name the results of `measured`."""
    return [release, "now"] if release else ["now"]


def measured(release: str | None, function: Callable[..., Result], *arguments: Any) -> list[Result]:
    """Return `function(*arguments)` under the commit `release`, if any, and under the checkout.

    Each call has a fresh process, with the numba kernels already on disk. The function must be at
    the top of a module whose imports the release has too, and take and return plain data.
    """
    module = sys.modules[function.__module__].__spec__
    if module is None or "<" in function.__qualname__:
        raise ValueError(f"function must be at the top of a module, unlike {function!r}.")
    results = []
    for tree in [_released(release), ROOT] if release else [ROOT]:
        _compile(tree)
        file = Path(_scratch().name, "call.pickle")
        file.write_bytes(pickle.dumps((f"{module.name}:{function.__qualname__}", arguments)))
        _python(tree, _CALL, str(file))
        results.append(pickle.loads(file.read_bytes()))
    return results


@cache
def _scratch() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="chainkit-benchmark-")


@cache
def _released(release: str) -> Path:
    tree = Path(mkdtemp(dir=_scratch().name))
    archive = tree.with_suffix(".zip")
    command = ["git", "archive", f"--output={archive}", release, "chainkit", "notebooks"]
    if subprocess.call(command, cwd=ROOT):
        raise SystemExit(f"The benchmark needs a git clone whose history holds {release}.")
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
