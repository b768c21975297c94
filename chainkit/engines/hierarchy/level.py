"""One hierarchy of a given size: what it costs, and its evolution."""

import math
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from chainkit.engines import cost
from chainkit.engines.hierarchy import radiation
from chainkit.engines.hierarchy.generator import Algebra, Generator, generator, packed
from chainkit.engines.hierarchy.underdamped import shared
from chainkit.engines.result import History, Solution
from chainkit.model.problem import Problem
from chainkit.modes.memory import Memory
from chainkit.modes.window import Outline, Window
from chainkit.numerics.basis import Basis
from chainkit.numerics.march import leap, march_linear, march_panels
from chainkit.numerics.panels import Panels
from chainkit.numerics.relaxation import disturbance, lifetime, probe_times
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError
from chainkit.support.progress import progress

_MAX_DENSE = 4000
_MAX_STORED = 1.5e8  # Entries × nodes that the field keeps.


class Level:
    """The equations of `algebra` and `memory`, truncated to `basis`."""

    def __init__(self, problem: Problem, algebra: Algebra, memory: Memory, basis: Basis) -> None:
        self.problem, self.algebra, self.memory, self.basis = problem, algebra, memory, basis
        self.forward = generator(algebra, memory, basis)
        self.steady, self.size = algebra.factors.constant, len(basis) * algebra.width
        # The weights are measured early and late, and within every feature of a switching.
        spread = problem.duration * np.linspace(0, 1, 41) ** 2
        self._watched = np.union1d(spread, Panels(problem.edges, 3).nodes)
        self.start = np.zeros(self.size)
        self.start[: algebra.width] = algebra.compress(algebra.start, 0)

    @cached_property
    def _slopes(self) -> float:
        """How many slopes an evolution takes, from the equations' fastest rate."""
        values = self.forward.maps(self.problem.duration / 2)
        vector = np.cos(np.arange(self.size) ** 2)
        for _ in range(6):
            vector = self.forward(values, vector / (np.linalg.norm(vector) or 1))
        rate = float(np.linalg.norm(vector))
        return 60 * len(self.algebra.factors.panels) + 3 * rate * self.problem.duration

    @cached_property
    def _costs(self) -> tuple[float, float]:
        """The seconds of one evolution by steps, and by squaring a dense matrix."""
        steps = self._slopes * ((6e-6 if self.steady else 4e-5) + 1e-9 * self.forward.work)
        squarings = 7 + math.log2(1 + 100 * self._slopes / self.size)
        rows = self.size + len(self.problem.times) + 100
        dense = 5e-4 + 6e-11 * squarings * rows * self.size**2
        return steps, dense if self.steady and self.size <= _MAX_DENSE else math.inf

    def seconds(self, outline: Outline | None = None) -> float:
        """Estimate the evolution, with the field if its `outline` is given."""
        if outline is None:
            return 1e-3 + min(self._costs)
        count = len(self.algebra.operators)
        nodes = count * len(outline.clock.nodes)
        if not self.steady:
            return (
                cost.window(self.problem, outline)
                + outline.modes * self._slopes * 1.5e-9 * self.forward.work
            )
        if (nodes + nodes / count) * self.size > _MAX_STORED:
            raise TooLargeError(
                "The hierarchy is too large to be kept at every time for the field."
            )
        pairs = nodes**2 * (1e-7 + 1e-10 * self.size)
        return cost.window(self.problem, outline) + (1 + count) * min(self._costs) + pairs

    def evolve(
        self, accuracy: float, window: Window | None = None
    ) -> tuple[Solution | None, Array]:
        """Return the solution, and the weight of each auxiliary matrix.

        There is no solution if the truncated equations are unstable.
        """
        problem, algebra, width = self.problem, self.algebra, self.algebra.width
        watched = window.clock.nodes if window else self._watched
        nodes, keep = np.union1d(problem.times, watched), bool(window and self.steady)
        lowest, peaks = np.empty((len(nodes), width)), np.zeros(self.size)
        path = np.empty((len(watched) * keep, self.size))
        kept = np.searchsorted(watched, nodes, "right")  # A clock has each panel's edge twice.
        passes = 1 if self.steady or not window else len(radiation.batches(window, self.size))
        label = f"Hierarchy engine, {len(self.basis):,} matrices"
        with progress(label, len(nodes) + bool(window) * passes * len(watched)) as tick:
            for node, flat in enumerate(self._path(self.forward, self.start, nodes, accuracy)):
                lowest[node] = flat[:width]
                path[kept[node - 1] if node else 0 : kept[node]] = flat
                np.fmax(peaks, np.abs(flat), out=peaks)
                tick()
                if not np.abs(lowest[node]).max() < 10:
                    return None, self._weights(peaks)
            history = None
            if window and self.steady:
                readers = self._readers(watched, accuracy)
                source = radiation.steady_source(
                    algebra, self.forward.parity, path, readers, window, tick
                )
                history = History(window.clock, window.drive, source)
            elif window:
                source = radiation.driven_source(
                    algebra, self.forward, self.start, window, accuracy, tick
                )
                history = History(window.clock, window.drive, source)
        method = (
            f"hierarchy engine, {len(self.memory)} memory variables, {len(self.basis):,} matrices"
        )
        state = problem.system.to_user(
            algebra.unpack(lowest[np.searchsorted(nodes, problem.times)])
        )
        # The equations keep the trace, but rounding does not, and that error never relaxes.
        state /= np.trace(state, axis1=1, axis2=2).real[:, None, None]
        solution = Solution(method, state, window.frame if window else None, history)
        return solution, self._weights(peaks)

    def response_time(self) -> float:
        """Return for how long a disturbance of the detectors' state lasts, if nothing is driven."""
        algebra, start = self.algebra, np.zeros(self.size)
        trace = algebra.compress(packed(np.eye(len(algebra.operators[0]))), 0)
        start[: len(algebra.kept[0])] = disturbance(len(algebra.kept[0]))
        start[: algebra.width] -= trace * (trace @ start[: algebra.width]) / (trace @ trace)
        times, sizes = probe_times(self.problem.duration), []
        for flat in self._path(self.forward, start, times, 1e-7):
            sizes.append(np.linalg.norm(flat[: algebra.width]) * math.sqrt(algebra.width))
            if not sizes[-1] < 1e10:
                return self.problem.duration
        return lifetime(times, np.array(sizes))

    def _weights(self, peaks: Array) -> Array:
        """Return how much each matrix matters: its size, times how strongly it acts back.

        In balanced variables the two are about equal, unless the sizes pass 1.
        """
        sizes = np.linalg.norm(peaks.clip(max=1e10).reshape(len(self.basis), -1), axis=1)
        if sizes[1:].max() < 1.2 or not self.steady:
            return shared(sizes**2, self.basis, self.memory.drift)
        start, effects = np.zeros(self.size), np.zeros(self.size)
        start[: self.algebra.width] = np.cos(1 + 2.3 * np.arange(self.algebra.width))
        for flat in self._path(self._backward, start / np.linalg.norm(start), self._watched, 1e-7):
            np.fmax(effects, np.abs(flat), out=effects)
            if not effects.max() < 1e10:
                break
        effects = np.linalg.norm(effects.clip(max=1e10).reshape(len(sizes), -1), axis=1)
        return shared(sizes * np.minimum(sizes, effects), self.basis, self.memory.drift)

    @cached_property
    def _backward(self) -> Generator:
        return generator(self.algebra, self.memory, self.basis, transposed=True)

    def _path(
        self,
        equations: Generator,
        start: Array,
        nodes: Array,
        accuracy: float,
        swapped: bool = False,
    ) -> Iterable[Array]:
        if not self.steady:
            return march_panels(
                lambda time, flat: equations(equations.maps(time), flat),
                start,
                self.problem.edges,
                nodes,
                accuracy,
            )
        if self._costs[1] < self._costs[0]:
            return leap(equations.dense(swapped), start, nodes)
        return march_linear(
            partial(equations, equations.maps(0.0), swapped=swapped), start, nodes, accuracy
        )

    def _readers(self, delays: Array, accuracy: float) -> Array:
        """Return the rows (delay, a, entry) that read ⟨X_a⟩ from X_b ρ after each delay."""
        rows = np.empty((len(delays), len(self.algebra.readers), self.size))
        for a, reader in enumerate(self.algebra.readers):
            start = np.pad(reader, (0, self.size - len(reader)))
            path = self._path(self._backward, start, delays, accuracy, swapped=True)
            for node, flat in enumerate(path):
                rows[node, a] = flat
        return rows
