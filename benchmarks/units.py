"""The unit of the speed goals: the paper's run, timed just before each row."""

from collections.abc import Callable
from functools import partial
from typing import Any

import chainkit as ck
from benchmarks.capped import capped
from benchmarks.scaling import PAPER, solve
from benchmarks.timing import row, timed, typical
from tests import helpers

COLUMNS = ("seconds", "units", "goal", "met", "own error estimate", "error")

#: A run, and its distance from an independent result if there is one.
Job = Callable[[], tuple[ck.Run, float | None]]


def recorded(case: dict[str, Any], **options: Any) -> tuple[ck.Run, float | None]:
    """Solve a run in the form of settings.json, and take every observable that it records."""
    run = helpers.solve(case, **options)
    return run, max(helpers.misses(run, case).values(), default=None)


def report(name: str, job: Job, goal: float | None, uncertainty: float = 0) -> float | None:
    """Print a row of `COLUMNS`. Return its units, or None if the run did not finish."""
    result = capped(_measure, job)
    if isinstance(result, str):
        row(name, result, "", *verdict(None, goal), "", "")
        return None
    seconds, units, estimate, error = result
    distance = "" if error is None else f"{error:.0e}"
    if distance and uncertainty > 1e-5:
        distance += f" (reference ± {uncertainty:.0e})"
    row(name, f"{seconds:.3g}", f"{units:,.1f}", *verdict(units, goal), f"{estimate:.0e}", distance)
    return units


def verdict(units: float | None, goal: float | None) -> tuple[str, str]:
    if goal is None:
        return "", ""
    return f"{goal:g}", "yes" if units is not None and units <= goal else "**no**"


def _measure(job: Job) -> tuple[float, float, float, float | None]:
    unit, _ = timed(partial(solve, ck.TwoLevel, **PAPER), 7)
    [(seconds, (run, error))] = typical(job)
    return seconds, seconds / unit, run.error, error
