"""Timing a call, and printing a table."""

import resource
import statistics
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import TypeVar

# A release must have these paths too, to be compared by `benchmarks.release`.
from chainkit.support.progress import listening
from chainkit.support.threads import one_thread

Result = TypeVar("Result")


def timed(call: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """Return the median seconds of `repeats` calls on one BLAS thread, and the last result."""
    return timed_in_turn([call], repeats)[0]


def timed_in_turn(
    calls: Sequence[Callable[[], Result]], repeats: int
) -> list[tuple[float, Result]]:
    """Do as `timed` for each of `calls`, alternating between them."""
    seconds: list[list[float]] = [[] for _ in calls]
    with one_thread(), listening(lambda: None):
        for _ in range(repeats):
            results = []
            for call, own in zip(calls, seconds, strict=True):
                start = perf_counter()
                results.append(call())
                own.append(perf_counter() - start)
    return list(zip(map(statistics.median, seconds), results, strict=True))


def typical(*calls: Callable[[], Result]) -> list[tuple[float, Result]]:
    """Time `calls` in turn: once if that takes over a second, or else five more times."""
    first = timed_in_turn(calls, 1)
    return first if sum(seconds for seconds, _ in first) > 1 else timed_in_turn(calls, 5)


def peak_megabytes() -> float:
    """Return this process's peak resident memory."""
    if sys.platform == "linux":  # There, getrusage would include the peak of the parent.
        lines = Path("/proc/self/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
