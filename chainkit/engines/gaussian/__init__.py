"""Oscillators: the Heisenberg equations are linear, so second moments close on themselves.

This holds for any initial number state, Gaussian or not.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chainkit.engines import cost
from chainkit.engines.gaussian import lyapunov, window
from chainkit.engines.result import Cost, CostedEngine, Solution
from chainkit.model.problem import Problem
from chainkit.modes import memory
from chainkit.modes.window import WindowMaker

_STEP = 30  # The factor between the precisions of two levels.


class GaussianEngine(CostedEngine):
    """The exact linear evolution of oscillators and their window modes, in any setting."""

    def objection(self, problem: Problem) -> str | None:
        return None if problem.oscillators else "The Gaussian engine solves oscillators only"

    def steps(self, problem: Problem, tolerance: float) -> Iterator[Solution | Cost]:
        yield Cost(0.02)
        maker, count = WindowMaker(problem), len(problem.couplings)
        precision = max(min(tolerance, 1e-3) / 100, 1e-12)
        finer = maker.outline(precision / _STEP)  # Two levels are needed, so refuse before one.
        side = 2 * count * finer.clock.order
        panel = 4e-4 + 2e-10 * side * (side + 2 * finer.modes) ** 2
        seconds = cost.window(problem, finer) + len(finer.clock) * panel
        yield Cost(1.5 * seconds, seconds)
        while precision > 1e-15:
            modes = maker.window(precision)
            # A short chain has few modes, so two levels can leave out the same weak one.
            neglected = 10 * precision + modes.neglected
            yield replace(window.solve(problem, modes), neglected=neglected)
            precision /= _STEP


class LyapunovEngine(CostedEngine):
    """Oscillators alone, with the field's memory variables, for any length of time."""

    def objection(self, problem: Problem) -> str | None:
        if not problem.oscillators or problem.radiation:
            return "The Lyapunov engine solves oscillators with radiation=False only"
        return memory.objection(problem)

    def steps(self, problem: Problem, tolerance: float) -> Iterator[Solution | Cost]:
        yield Cost(0.01 * len(problem.couplings) ** 2)
        maker = memory.MemoryMaker(problem, tolerance)
        precision = min(tolerance, 1e-3) / _STEP
        while precision > 1e-16:
            variables = maker.memory(precision)
            seconds = lyapunov.seconds(problem, variables)
            yield Cost(2 * seconds, seconds)
            solution = lyapunov.solve(problem, variables, maker.scales, max(precision / 100, 1e-13))
            response_time = maker.coupled_time
            if maker.response_time < response_time:
                response_time = lyapunov.response_time(problem, variables, maker.scales)
                maker.response_time = max(maker.response_time, response_time)
            # The field acts on the covariance in proportion to its size.
            size = max(float(np.abs(solution.state).max()), 1)
            yield replace(solution, neglected=size * variables.error(response_time))
            precision /= _STEP
