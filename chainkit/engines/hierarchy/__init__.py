"""One constantly coupled two-level detector: hierarchical equations of motion, with the field.

A wave function must keep every photon that has left, so the Fock basis grows with time and
temperature. A hierarchy of auxiliary density matrices keeps only what can still act on the
detector. It yields G(t, s) = ⟨X(t) X(s)⟩, and since the field is linear, G gives its moments:

    ⟨X b_m⟩(t) = −i ∫₀ᵗ h_m*(s) G(t, s) ds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy import sparse

from chainkit.engines.result import Engine, History, Solution, qubit_state
from chainkit.model.detectors import TwoLevel
from chainkit.model.problem import Problem, TooLargeError
from chainkit.modes.memory import Memory, compress, influence_gap
from chainkit.modes.star import Discretiser
from chainkit.modes.window import Window, WindowMaker
from chainkit.numerics.basis import LEVELS, Basis, Selection
from chainkit.numerics.march import march_linear
from chainkit.support.progress import progress

_MAX_NODES = 6000  # G takes 16 bytes for each pair of nodes.
_MAX_MATRICES = 100_000
_MAX_STORED = 3e7  # Matrices × nodes: both propagations are kept, at 32 bytes each.
_STEP = 20  # The factor between the thresholds of two levels.
_WEIGHT = 12  # A quantum of a memory variable weighs this × λ² × strength × correlation time.


class HierarchyEngine(Engine):
    """One two-level detector without switching, in a field whose correlations decay."""

    def objection(self, problem: Problem) -> str | None:
        first = problem.detectors[0]
        if len(problem.detectors) > 1 or not isinstance(first, TwoLevel) or first.switching:
            return "The hierarchy engine solves one two-level detector without switching"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        maker = WindowMaker(problem)
        levels = _levels(maker, tolerance)
        # One level is of no use without a second, so both must fit before either is run.
        for level in chain([next(levels), next(levels)], levels):
            window, basis = maker.window(level.threshold / 100), level.selection.build()
            solution = _solve(problem, window, level.memory, basis, level.threshold / 30)
            yield replace(solution, neglected=level.echo + level.threshold / 2)


@dataclass(frozen=True, eq=False)
class _Level:
    threshold: float
    memory: Memory
    selection: Selection
    echo: float


def _levels(maker: WindowMaker, tolerance: float) -> Iterator[_Level]:
    """Plan ever larger hierarchies, and raise `TooLargeError` at the first that cannot be run."""
    problem = maker.problem
    squared = problem.detectors[0].coupling ** 2
    threshold, depth = float(np.clip(3 * tolerance, 1e-8, 3e-3)), 0
    whole, echo = maker.discretiser, 0.0
    if problem.modes is not None:
        # A few decaying variables cannot hold the echo from a chain's end. While it is negligible
        # the detector sees the whole field, and the echo counts as error.
        whole = Discretiser(replace(problem, modes=None))
        truncated, clock = maker.outline(threshold / 100)
        precision = float(np.clip(tolerance / 100, 1e-14, 1e-5))
        echo = squared * influence_gap(truncated, whole.star(precision), clock)
        if echo > tolerance / 2:
            raise _refusal("the echo from the chain's end reaches the detector")
    while threshold > 1e-15:
        star, clock = maker.outline(threshold / 100)
        if len(clock.nodes) > _MAX_NODES:
            raise _refusal("the run is too long")
        if whole is not maker.discretiser:
            star = whole.star(max(threshold / 100, 1e-14))
        memory = compress(star, problem.duration, threshold / 10)
        if not memory.misfit < 300 * threshold + 1e-11:
            raise _refusal("the field's correlations return instead of decaying")

        leading = _WEIGHT * squared * memory.strengths[0] * star.correlation_time(problem.duration)
        weights = max(leading, 0.01) * memory.strengths / memory.strengths[0]
        cut = threshold * min(weights[0], 1)  # At weak coupling, relative to the leading effect.
        # Each level goes a tier deeper, so that a poor weight cannot pass for convergence.
        while (selection := Selection(weights, cut, linear=False)).depth <= depth:
            cut /= 3
        depth, limit = selection.depth, int(min(_MAX_MATRICES, _MAX_STORED / len(clock.nodes)))
        if depth >= LEVELS - 1 or selection.size(limit) > limit:
            raise _refusal("the coupling is too strong for so long a run")
        yield _Level(threshold, memory, selection, echo)
        threshold /= _STEP


def _refusal(reason: str) -> TooLargeError:
    return TooLargeError(f"The hierarchy engine does not apply: {reason}. Use method=None.")


def _generators(gap: float, coupling: float, memory: Memory, basis: Basis) -> sparse.csr_array:
    """Return the generator of the state, beside the transposed generator of X times the state.

    Each auxiliary matrix is r0 + xσx + yσy + zσz. By parity the state has only (r0, z) on even
    tiers and (x, y) on odd ones, and X times the state has the others. Either way a vector holds
    first all r0 or x, then all z or y.
    """
    size, rank = len(basis), len(memory.strengths)
    upper = np.repeat(np.arange(size), np.diff(basis.starts))
    lower, (variable, count) = basis.lower.astype(int), np.divmod(basis.code, LEVELS)
    roots, inner = np.sqrt(count), int(lower.max(initial=0)) + 1
    remove = sparse.csr_array((roots, (lower * rank + variable, upper)), shape=(inner * rank, size))
    drift = (
        remove.T @ (sparse.kron(sparse.eye_array(inner), memory.drift, "csr") @ remove)
    ).tocoo()

    entries = []
    everyone = np.arange(size)
    for offset, polarised in ((0, basis.quanta % 2 == 1), (2 * size, basis.quanta % 2 == 0)):
        turn = np.where(polarised, -2 * coupling, 2 * coupling)  # −i[X, ·] takes z to y and back.
        block = [
            (drift.row, drift.col, drift.data),
            (drift.row + size, drift.col + size, drift.data),
            (everyone, everyone + size, -gap * polarised),
            (everyone + size, everyone, gap * polarised),
            (lower + size, upper + size, turn[lower] * roots * memory.readout[variable]),
            (upper + size, lower + size, turn[upper] * roots * memory.noise[variable]),
            (upper, lower, 2 * coupling * roots * memory.response[variable]),
        ]
        rows, columns, values = map(np.concatenate, zip(*block, strict=True))
        entries.append((*((columns, rows) if offset else (rows, columns)), values, offset))
    rows, columns = (np.concatenate([e[axis] + e[3] for e in entries]) for axis in (0, 1))
    values = np.concatenate([e[2] for e in entries])
    return sparse.csr_array((values, (rows, columns)), shape=(4 * size, 4 * size))


def _solve(
    problem: Problem, window: Window, memory: Memory, basis: Basis, accuracy: float
) -> Solution:
    detector, clock, size = problem.detectors[0], window.clock, len(basis)
    generator = _generators(detector.gap, detector.coupling, memory, basis)
    start = np.zeros(4 * size)
    start[[0, size, 2 * size]] = 1, 2 * detector.initial - 1, 1
    path = np.empty((len(clock.nodes), 4, size))
    with progress(f"Hierarchy engine, {size:,} matrices", len(clock.nodes)) as step:
        for node, flat in enumerate(march_linear(generator, start, clock.nodes, accuracy)):
            path[node] = flat.reshape(4, size)
            step()

    # delayed[τ, s] = G(s + τ, s). Multiplying by X swaps r0 with x, and takes z to −iy and y to iz.
    signs = np.where(basis.quanta % 2, 1.0, -1.0)
    delayed = 1j * (path[:, 3] * signs @ path[:, 1].T)
    delayed += path[:, 2] @ path[:, 0].T
    source = np.empty_like(window.drive)
    conjugate = window.drive[:, 0].conj()
    for panel in range(len(clock)):
        rows = clock.rows(panel)
        delays = clock.nodes[rows, None] - clock.nodes[: rows.stop]
        block, local = clock.locate(np.maximum(delays, 0).ravel())
        earlier = np.tile(np.arange(rows.stop), clock.order)
        values = delayed.reshape(len(clock), clock.order, -1)[block, :, earlier]
        correlation = np.einsum("pn,pn->p", clock.cardinal(local), values).reshape(delays.shape)
        own = correlation[:, rows]
        own = np.tril(own) + np.tril(own, -1).conj().T
        correlation *= clock.weights[: rows.stop]
        correlation[:, rows] = own * clock.half_widths[panel] * clock.running_weights
        source[rows, 0] = -1j * correlation @ conjugate[: rows.stop]

    populations = (1 + np.outer(path[:, 1, 0], [-1, 1])) / 2
    state = qubit_state(problem, clock, populations[:, :, None] * np.eye(2, dtype=complex))
    method = f"hierarchy engine, {source.shape[2]} window modes, {size:,} auxiliary matrices"
    return Solution(method, state, window.frame, History(clock, window.drive, source))
