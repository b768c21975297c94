"""Times in units of the paper's run, which is timed just before each row."""

from collections.abc import Callable
from functools import partial
from typing import Any

import chainkit as ck
from benchmarks.capped import capped
from benchmarks.scaling import PAPER, solve
from benchmarks.timing import row, timed, typical
from tests import helpers

COLUMNS = ("seconds", "units", "own error estimate", "error")

#: A run, and its distance from an independent result if there is one.
Job = Callable[[], tuple[ck.Run, float | None]]


def recorded(case: dict[str, Any], **options: Any) -> tuple[ck.Run, float | None]:
    """Solve a run in the form of settings.json, and take every observable that it records."""
    run = helpers.solve(case, **options)
    return run, max(helpers.misses(run, case).values(), default=None)


def report(name: str, job: Job, uncertainty: float = 0) -> None:
    """Print a row of `COLUMNS`."""
    result = capped(_measure, job)
    if isinstance(result, str):
        return row(name, result, "", "", "")
    seconds, units, estimate, error = result
    distance = "" if error is None else f"{error:.0e}"
    if distance and uncertainty > 1e-5:
        distance += f" (reference ± {uncertainty:.0e})"
    row(name, f"{seconds:.3g}", f"{units:,.1f}", f"{estimate:.0e}", distance)


def _measure(job: Job) -> tuple[float, float, float, float | None]:
    unit, _ = timed(partial(solve, ck.TwoLevel, **PAPER), 7)
    [(seconds, (run, error))] = typical(job)
    return seconds, seconds / unit, run.error, error
