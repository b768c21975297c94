"""Refining engines until two solutions agree, always the one that promises to be cheapest."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from chainkit.engines.result import Cost, Engine, Solution
from chainkit.model.problem import Problem
from chainkit.simulation.distance import Sample, sample, unphysical
from chainkit.support.checks import TooLargeError
from chainkit.support.progress import announce

MAX_SECONDS = 900.0  # Of an engine's own estimate, at its nominal speed.
_LONG = 45.0  # An estimate above this is announced, once a step alone takes a quarter of it.
_NOTHING = Cost(0.0)


@dataclass(eq=False)
class _Attempt:
    engine: Engine
    steps: Iterator[Solution | Cost]
    cost: Cost = _NOTHING
    before: Sample | None = None
    neglected: float = math.inf


class OverBudget(Exception):
    """No engine promises to finish within the seconds that the caller wanted to spend."""


def converge(
    problem: Problem, engines: Sequence[Engine], tolerance: float, budget: float = math.inf
) -> tuple[Solution, float]:
    """Return the first solution whose error is within `tolerance`, and that error.

    The error is the distance from the engine's last solution, which shows what was refined between
    the two, plus the measured errors of the approximations that they may share.

    If every engine runs out of room or of digits first, return the best that was reached.
    """
    attempts = [_Attempt(engine, engine.steps(problem, tolerance)) for engine in engines]
    best: tuple[Solution, float] | None = None
    reasons, announced = [], 0.0
    while attempts:
        attempt = min(attempts, key=lambda one: one.cost)
        seconds = attempt.cost.finishing
        if seconds > budget:
            raise OverBudget
        if seconds > MAX_SECONDS:
            reasons.append(
                f"The run would take about {seconds / 60:,.0f} minutes, past the limit of "
                f"{MAX_SECONDS / 60:g}."
            )
            break
        if seconds > max(_LONG, 3 * announced) and attempt.cost.step > _LONG / 4:
            announced = seconds
            announce(f"This run may take about {math.ceil(announced / 60)} min. Interrupt to stop.")
        try:
            step = next(attempt.steps)
        except (StopIteration, TooLargeError) as end:
            attempts.remove(attempt)
            reasons.append(str(end))
            continue
        if not isinstance(step, Solution):
            attempt.cost = step
            continue
        now, before = sample(problem, step), attempt.before
        stalled = step.neglected > max(tolerance, attempt.neglected / 2)
        attempt.before, attempt.neglected = now, step.neglected
        if before is None:
            continue
        distance = now.distance(before)
        error = distance + step.neglected
        if attempt.engine.exact:
            error = max(error, unphysical(problem, step.state))
        if error <= tolerance:
            return step, error
        if best is None or error < best[1]:
            best = step, error
        if stalled and distance < step.neglected:  # More levels would not lower the error.
            attempts.remove(attempt)
    if best is None:
        raise TooLargeError(_refusal(problem, [*filter(None, dict.fromkeys(reasons))]))
    return best


def _refusal(problem: Problem, reasons: list[str]) -> str:
    """Give each engine's reason, and the advice that helps with all of them."""
    if len(reasons) > 1:
        reasons = [reason.split(". ")[0].rstrip(".") + "." for reason in reasons]
    ways = ["shorter times", "a looser tolerance"]
    if not problem.oscillators:
        ways += ["a weaker coupling", "an Oscillator"]
    if problem.modes:
        ways.append("modes=None, which has no echo")
    if problem.radiation and problem.setting.weight:
        ways.append("radiation=False for the detectors alone")
    return f"{' '.join(reasons)} Try {', '.join(ways[:-1])} or {ways[-1]}."
