"""Choosing an engine and converging it."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from numpy.typing import ArrayLike

from chainkit.engines.fock import FockEngine
from chainkit.engines.gaussian import GaussianEngine
from chainkit.engines.hierarchy import HierarchyEngine
from chainkit.engines.result import Engine, Solution
from chainkit.model import checks
from chainkit.model.detectors import Detector
from chainkit.model.fields import Environment
from chainkit.model.problem import Problem, TooLargeError, pose
from chainkit.results.notes import physics_notes
from chainkit.results.run import Run
from chainkit.simulation.convergence import converge, sample
from chainkit.support.threads import one_thread

# In order of preference. One that is too large or misses the tolerance hands over to the next.
FAST_ENGINES: tuple[Engine, ...] = (GaussianEngine(), HierarchyEngine(), FockEngine())


class ToleranceWarning(UserWarning):
    """A run's error estimate is above the tolerance that was asked for."""


_misses: ContextVar[list[str] | None] = ContextVar("misses", default=None)


@contextmanager
def collecting_misses() -> Iterator[list[str]]:
    """Gather missed tolerances in a list instead of warning, for a caller in another thread."""
    misses: list[str] = []
    token = _misses.set(misses)
    try:
        yield misses
    finally:
        _misses.reset(token)


def simulate(
    detector: Detector | Sequence[Detector],
    field: Environment,
    times: ArrayLike,
    *,
    modes: int | None = None,
    method: Engine | None = None,
    tolerance: float = 1e-4,
) -> Run:
    """Evolve H = H_d + H_f + H_i from a product state at t = 0, at any coupling.

    Args:
        detector: A `TwoLevel` or an `Oscillator`, or a list of two of one kind.
        field: `Vacuum()`, `Thermal(beta)`, `Unruh(acceleration)` or a `Bath`.
        times: One time or several, in any order.
        modes: The length N of the truncated chain, or None for the whole field.
        method: None for the fastest engine that applies, or an engine such as `TEBD(dt)`.
        tolerance: The solver's allowed error: absolute for occupations, and relative to the peak
            for the energy density. The effect of a finite `modes` is not part of it.

    Raises:
        TooLargeError: A `ValueError`, if the calculation would pass a limit on its size.

    Warns:
        ToleranceWarning: If `run.error` is above `tolerance`.

    >>> import chainkit as ck
    >>> run = ck.simulate(ck.TwoLevel(initial=1), ck.Vacuum(), times=[1, 4, 7])
    >>> run.occupation.values.round(3)
    array([0.867, 0.351, 0.194])
    >>> run.energy_density([0, 3, 6], "right").sizes["x"]
    3
    """
    problem = pose(detector, field, times, modes)
    tolerance = checks.positive("tolerance", tolerance)
    with one_thread():
        if method is None:
            solution, error = _fastest(problem, tolerance)
        else:
            solution, error = _chosen(problem, method, tolerance)
        notes = (*physics_notes(problem, solution.frame.star), *solution.notes)
    if not error <= tolerance:
        message = (
            f"The error estimate {error:.1e} misses tolerance={tolerance:g} ({solution.method}). "
            f"{(method or Engine).advice}"
        )
        if (misses := _misses.get()) is None:
            warnings.warn(message, ToleranceWarning, stacklevel=2)
        else:
            misses.append(message)
    return Run(problem, replace(solution, notes=notes), tolerance, error)


def _fastest(problem: Problem, tolerance: float) -> tuple[Solution, float]:
    results: list[tuple[Solution, float]] = []
    engines = [engine for engine in FAST_ENGINES if engine.objection(problem) is None]
    for engine in engines:
        try:
            results.append(converge(problem, engine, tolerance))
        except TooLargeError:
            if engine is engines[-1] and not results:
                raise
        if results and results[-1][1] <= tolerance:
            break
    return min(results, key=lambda result: result[1])


def _chosen(problem: Problem, engine: Engine, tolerance: float) -> tuple[Solution, float]:
    checks.instance("method", engine, Engine, "None or an engine such as TEBD(dt=0.01)")
    if objection := engine.objection(problem):
        raise ValueError(f"method does not fit: {objection}. Or use method=None.")
    if engine.refines:
        return converge(problem, engine, tolerance)
    # An engine with fixed settings cannot judge itself, so a fast engine does.
    solution = next(engine.solutions(problem, tolerance))
    try:
        exact, doubt = _fastest(problem, min(tolerance, 1e-4) / 10)
    except TooLargeError:
        note = "The error is unknown, because no fast engine reaches this run to check it."
        return replace(solution, notes=(*solution.notes, note)), math.inf
    return solution, sample(problem, exact).distance(sample(problem, solution)) + doubt
