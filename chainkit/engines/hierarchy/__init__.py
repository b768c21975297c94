"""Finite detectors in a stationary setting: hierarchical equations of motion.

A wave function must keep every photon that has left, so the Fock basis grows with time and
temperature. A hierarchy of auxiliary density matrices keeps only what can still act on the
detectors: quanta of the field's memory variables. Each level keeps the matrices that the last one
found to matter, and their neighbours.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chainkit.engines import cost
from chainkit.engines.hierarchy.generator import Algebra
from chainkit.engines.hierarchy.level import Level
from chainkit.engines.result import Cost, CostedEngine, Solution
from chainkit.model.problem import Problem
from chainkit.modes import memory
from chainkit.modes.chain import chain_of
from chainkit.modes.window import WindowMaker
from chainkit.numerics.basis import LEVELS, Basis, Selection
from chainkit.numerics.growth import PATIENCE, Rules, grow
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

MAX_LEVELS = 32
_MAX_ENTRIES = 5e6  # Of all auxiliary matrices together.
_MAX_NODES = 6000  # ⟨X(t) X(s)⟩ takes 16 bytes for each pair of nodes.
_PILOT_MATRICES = 250
_OPTIMISM = np.array([0.0, 2.0, 1.0, 0.0])


class HierarchyEngine(CostedEngine):
    """Any finite detectors, switched or driven, in a stationary setting."""

    def objection(self, problem: Problem) -> str | None:
        if problem.oscillators:
            return "The hierarchy engine solves finite detectors only"
        return memory.objection(problem)

    def steps(self, problem: Problem, tolerance: float) -> Iterator[Solution | Cost]:
        if (levels := len(problem.system)) > MAX_LEVELS:
            raise TooLargeError(
                f"The detectors have {levels} joint levels, past the hierarchy's limit of "
                f"{MAX_LEVELS}."
            )
        # A hierarchy of undamped modes converges badly, while their Fock basis is small.
        echoes = _echoes(problem)
        yield Cost(2.0 if echoes else 0.01 * len(problem.couplings) ** 2)
        # The field is the more sensitive, also as its pulses fade, and each level costs more.
        turns = max(problem.frequency * problem.duration / 12, 1)
        margin, step = (130 * turns, 8) if problem.radiation else (30, 15)
        first = float(np.clip(tolerance / margin, 1e-10, 1e-4))  # Higher thresholds are pilots.
        windows = WindowMaker(problem) if problem.radiation else None
        if windows:
            yield _field_cost(windows, 4 * first / step)  # Refuse now what two levels would need.
        share = min(tolerance, 1e-3) / (8 if windows else 4)
        maker = memory.MemoryMaker(problem, tolerance)
        algebra, variables = Algebra(problem, maker.scales), maker.memory(share * step**0.6)
        limit = int(_MAX_ENTRIES / algebra.width)
        # At weak coupling, errors are relative to the leading effect.
        leading = float(np.clip(20 * variables.strengths[0], 1e-200, 1))
        means = 4 * variables.strengths
        for _ in range(2):
            pilot, threshold = _pilot(means, leading, first, step)
            level = Level(problem, algebra, variables, pilot)
            yield Cost(3 * level.seconds())
            _, weights = level.evolve(max(1e-4 * leading**0.5, 1e-14))
            singles = weights[level.basis.quanta == 1]
            if not 30 * means[0] < singles.max() < 3:
                break
            means = means * singles.max() / means[0]
            leading = min(5 * means[0], 1)
        ratios = np.ones(LEVELS)

        growth, counted, held = min(len(variables) ** 0.4, 4), 0, 0
        while threshold > 1e-15:
            # Past the second level, fast variables would cost more than they bring.
            variables = maker.memory(
                share * min(threshold * step / first, step) ** 0.6
                if windows
                else share * (step**0.6 if threshold > first / 2 else 1)
            )
            cut = threshold * float(np.clip(5 * weights[1:].max(), 1e-3 * leading, 1))
            peaks = np.maximum.reduceat(
                weights, np.flatnonzero(np.diff(level.basis.quanta, prepend=-1))
            )
            peaks = np.maximum.accumulate(peaks[::-1])[::-1].clip(1e-300)
            ratios[1 : len(peaks)] = peaks[1:] / peaks[:-1]
            drops = np.minimum(np.diff(np.log(ratios), prepend=0), 0) * (ratios < 1e-3)
            drops[1] = 0
            inputs = np.linalg.norm(np.hstack([variables.noise, variables.response]), axis=1)
            g = np.sqrt(inputs * np.linalg.norm(variables.readout, axis=0))
            links = np.log((2 * g * maker.response_time / 200).clip(1e-300)) + math.log(
                cut / threshold
            )
            rules = Rules(
                np.log((4 * variables.strengths).clip(1e-300, 1)), links, _OPTIMISM, drops
            )
            basis, whole = _grown(level.basis, weights, rules, cut, counted, limit)
            ahead = max(math.log(threshold / first, step) + 1, 0)  # Levels until two are done.
            growth = float(np.clip((growth * len(basis or ()) / len(level.basis)) ** 0.5, 1.5, 5))
            if basis is None or len(basis) * (growth / 1.5) ** ahead > limit:
                raise TooLargeError(
                    f"The hierarchy for times up to {problem.duration:g} would pass its limit of "
                    f"{limit:,} auxiliary matrices."
                )
            level = Level(problem, algebra, variables, basis)
            counts = whole and threshold < 2 * first
            seconds = level.seconds(windows.outline(4 * min(threshold, first)) if windows else None)
            # Weights above 1 show a truncation that is unstable, which takes many more levels.
            doubt = (1 if weights.max() < 3 else 4) * (1 if whole else 2) * (3 if echoes else 1)
            yield Cost(seconds * growth**ahead * doubt, seconds if counts else level.seconds())

            window = windows.window(4 * threshold) if windows and counts else None
            solution, weights = level.evolve(max((cut * threshold) ** 0.5 / 3, 1e-14), window)
            if counts and solution:
                counted = len(basis)
                response_time = maker.coupled_time
                if maker.response_time < response_time:
                    response_time = level.response_time()
                    maker.response_time = max(maker.response_time, response_time)
                yield replace(solution, neglected=50 * threshold + variables.error(response_time))
            held = 0 if whole or threshold > 20 * first else (held + 1) % PATIENCE
            threshold /= 1 if held else step


def _echoes(problem: Problem) -> bool:
    if problem.modes:
        return (
            chain_of(problem.setting, problem.modes).arrival(problem.duration / 2, 0.03) is not None
        )
    return bool(problem.setting.weight and problem.setting.weight.discrete)


def _field_cost(windows: WindowMaker, precision: float) -> Cost:
    problem, outline = windows.problem, windows.outline(precision)
    nodes = len(problem.couplings) * len(outline.clock.nodes)
    if nodes > _MAX_NODES:
        raise TooLargeError(f"The field up to t = {problem.duration:g} needs too fine a time grid.")
    return Cost(2 * cost.window(problem, outline) + 2e-7 * nodes**2)


def _pilot(means: Array, leading: float, first: float, step: float) -> tuple[Basis, float]:
    """Return a small basis by Poisson weights, and the threshold of the level after it."""
    threshold, shrink = first * step, 1.0
    while True:
        selection = Selection(shrink * means, leading * threshold, False)
        if selection.size(_PILOT_MATRICES) <= _PILOT_MATRICES:
            return selection.build(), threshold / step if shrink == 1 else threshold
        if threshold < 1e-3:
            threshold *= step
        else:
            shrink *= 0.8


def _grown(
    old: Basis, weights: Array, rules: Rules, cut: float, counted: int, limit: int
) -> tuple[Basis | None, bool]:
    """Grow `old` well past the size last `counted`: two like levels could agree by chance."""
    for lowered in cut / 5.0 ** np.arange(6):
        basis, whole = grow(old, weights, rules, lowered, limit)
        if basis is None or len(basis) > 1.4 * counted:
            break
    return basis, whole
