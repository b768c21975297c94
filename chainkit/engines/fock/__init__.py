"""Finite detectors as a wave function: choosing the modes and Fock states that it needs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chainkit.engines import cost
from chainkit.engines.fock.layout import Layout
from chainkit.engines.fock.orbitals import carried_over, natural_orbitals, noise_root, rough_means
from chainkit.engines.fock.wavefunction import evolve
from chainkit.engines.free import FreeMotion
from chainkit.engines.result import Cost, CostedEngine, Solution
from chainkit.model.problem import Problem
from chainkit.modes.window import WindowMaker
from chainkit.numerics.basis import LEVELS, Basis, Selection
from chainkit.numerics.growth import PATIENCE, Rules, grow
from chainkit.support import checks
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

MEMORY_BUDGET = 1.5e9
_BYTES_PER_AMPLITUDE = 640  # The integrator's vectors and the links.
_STEP = 30  # The factor between the thresholds of two levels.
_PILOT_STATES = 2000
# Resonances can make a pair or a triple far likelier than its parts, and those are cheap to try.
_OPTIMISM = np.array([0.0, 6.0, 3.0, 0.6])


class FockEngine(CostedEngine):
    """Any finite detectors in any setting. It must keep every photon that has left.

    Args:
        memory: The bytes that the wave function and its integration may take.
    """

    def __init__(self, memory: float = MEMORY_BUDGET) -> None:
        self.memory = checks.positive("memory", memory)

    def objection(self, problem: Problem) -> str | None:
        return "The Fock engine solves finite detectors only" if problem.oscillators else None

    def steps(self, problem: Problem, tolerance: float) -> Iterator[Solution | Cost]:
        yield Cost(0.15)
        maker, count = WindowMaker(problem), len(problem.couplings)
        outline, levels = maker.outline(1e-4), len(problem.system)
        linear = problem.radiation and problem.setting.space is not None
        limit = max(int(self.memory / _BYTES_PER_AMPLITUDE / max(levels / 2, 1)), 1)
        rough = Selection(rough_means(problem, outline), 1e-5, linear).size(limit)
        if rough > limit or 32 * len(outline.clock.nodes) * levels**2 > self.memory:
            raise self._refusal(problem)

        def seconds(states: float, slopes: float, width: float) -> float:
            return 4 * cost.window(problem, outline) + slopes * (
                5e-5 + states * width * (4 + 3 * count) * 1e-8
            )

        guess = np.clip(5 * rough, 5000, 1e5)
        yield Cost(seconds(guess, 3 * len(outline.clock.nodes), levels / 2))

        # Two small pilot runs: one finds the natural orbitals, the next weighs their Fock states.
        window, last = maker.window(1e-4), None
        free = FreeMotion(problem.system, problem.couplings, window.clock)
        layout, root = (
            Layout(problem.system.state, free.entries),
            noise_root(problem, outline, window),
        )
        limit = max(int(self.memory / _BYTES_PER_AMPLITUDE / layout.width), 1)
        for _ in range(2):
            means, orbitals = natural_orbitals(root, last.history if last else None)
            emitted = math.sqrt(np.clip(means.sum(), 1e-200, 1))  # Errors are relative to this.
            scale = emitted if linear else emitted**2
            if last and Selection(means, 1e-3 * scale, False).size(limit) > limit:
                raise self._refusal(problem)
            basis = _pilot(means, 1e-4 * scale, linear)
            last = evolve(problem, free, window, orbitals, basis, 1e-3 * emitted, True)

        threshold = float(np.clip(tolerance / (30 if linear else 300), 1e-7, 3e-5))
        held, precision, ahead = 0, 1e-4, 5  # The first level must be followed by a larger one.
        while last and threshold > 1e-18:
            # The basis's error falls about as this power of the threshold; the grids keep pace.
            accuracy = max(threshold**0.6 * min(tolerance, 1e-3) ** 0.4, 1e-13)
            if precision != (precision := accuracy / 100):
                yield Cost(seconds(ahead * 2 * len(basis), last.slopes, layout.width))
                finer, outline = maker.window(precision), maker.outline(precision)
                root = noise_root(problem, outline, finer)
                means, orbitals = carried_over(window.frame, means, orbitals, finer, root)
                window, free = finer, FreeMotion(problem.system, problem.couplings, finer.clock)
            links = np.full(len(means), 0 if linear else -np.inf)
            rules = Rules(np.log(means.clip(1e-300, 1)), links + 0.0, _OPTIMISM, np.zeros(LEVELS))
            grown, whole = grow(basis, last.weights, rules, threshold * scale, limit)
            if grown is None:
                raise self._refusal(problem)
            basis, slopes = grown, max(1.3 * last.slopes, 1.7 * len(window.clock.nodes))
            step = seconds(len(basis), slopes, layout.width)
            yield Cost(step * ahead * (1 if whole else 3), step)
            last = evolve(
                problem, free, window, orbitals, basis, accuracy * emitted, problem.radiation
            )
            if whole:
                yield replace(last.solution, neglected=accuracy / 3 + window.neglected)
                ahead = 1
            held = 0 if whole else (held + 1) % PATIENCE
            threshold /= 1 if held else _STEP

    def _refusal(self, problem: Problem) -> TooLargeError:
        return TooLargeError(
            f"The Fock basis for times up to {problem.duration:g} would pass the memory budget of "
            f"{self.memory / 1e9:g} GB."
        )


def _pilot(means: Array, threshold: float, linear: bool) -> Basis:
    while (selection := Selection(means, threshold, linear)).size(_PILOT_STATES) > _PILOT_STATES:
        means = 0.8 * means
    return selection.build()
