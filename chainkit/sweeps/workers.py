"""Running the points of a sweep on local processes, an executor or a Dask cluster."""

import os
import threading
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import loky

from chainkit.sweeps.points import PointResult, Task, evaluate

Points = dict[int, dict[str, Any]]
PointResults = Generator[tuple[int, PointResult], None, None]

_CRASH = "a worker process died, perhaps for lack of memory"
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}


def outcomes(
    function: Callable[..., Any], executor: Any
) -> Callable[[Points], closing[PointResults]]:
    """Return a function that runs numbered points and yields each outcome as it arrives."""
    if executor is None:
        return lambda points: closing(_locally(function, points))
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor(pure=False)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            f"executor must be None, a concurrent.futures executor or a Dask client, "
            f"not {executor!r}."
        )
    return lambda points: closing(_on(executor, function, points))


def _on(
    executor: Any, function: Callable[..., Any], points: Points, cancel: bool = True
) -> PointResults:
    """Yield the outcomes from `executor`. With `cancel`, an interruption withdraws the rest."""
    futures = {}
    try:
        for n, point in points.items():
            try:
                futures[executor.submit(evaluate, Task(function, point))] = n
            except BrokenExecutor:
                yield n, PointResult(None, _CRASH)
        for future in as_completed(futures):
            try:
                outcome = future.result()
            except Exception as error:
                lost = isinstance(error, BrokenExecutor)
                outcome = PointResult(None, _CRASH if lost else f"{type(error).__name__}: {error}")
            yield futures[future], outcome
    finally:
        if cancel:
            for future in futures:
                future.cancel()


def _locally(function: Callable[..., Any], points: Points) -> PointResults:
    """Use a fresh pool, which cannot hold an outdated copy of the user's modules.

    A crash takes the whole pool down. One worker then goes through the open points in order until
    it meets the culprit, and the rest run in parallel again.
    """
    left, alone = dict(points), False
    lifeline, _held = Pipe(duplex=False)  # Only this process holds the end that could write.
    while left:
        workers = 1 if alone else min(loky.cpu_count(), len(left))
        pool = loky.ProcessPoolExecutor(
            workers, env=_ONE_THREAD, initializer=_watch, initargs=(lifeline,)
        )
        batches = [{n: point} for n, point in left.items()] if alone else [dict(left)]
        try:
            for n, outcome in (
                item for batch in batches for item in _on(pool, function, batch, cancel=False)
            ):
                crashed = outcome.failure == _CRASH
                if alone or not crashed:
                    del left[n]
                    yield n, outcome
                if alone and crashed:
                    break
        finally:
            pool.shutdown(kill_workers=True)
        alone = not alone


def _watch(lifeline: Connection) -> None:
    """End this worker if the sweep's process is killed: any system then closes its pipes."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
