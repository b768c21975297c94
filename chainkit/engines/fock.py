"""Two-level detectors: the wave function in a selected Fock basis of the window modes.

Excitation number changes in pairs, so the photon number and the second detector's state fix the
first detector's. The wave function is shaped (state of the second detector, Fock state).
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from numba import njit

from chainkit.arrays import Array
from chainkit.engines.basis import LEVELS, Basis, Selection
from chainkit.engines.march import march
from chainkit.engines.progress import progress
from chainkit.engines.result import Engine, History, Solution, qubit_state
from chainkit.model import checks
from chainkit.model.detectors import TwoLevel
from chainkit.model.fields import Field
from chainkit.model.problem import Problem, TooLargeError
from chainkit.modes.clock import couplings_at
from chainkit.modes.star import Star
from chainkit.modes.window import Window, WindowMaker

MEMORY_BUDGET = 1.5e9
_BYTES_PER_AMPLITUDE = 640  # The integrator's vectors and the links.
_ROOTS = np.sqrt(np.arange(LEVELS))
_STEP = 20  # The factor between the thresholds of two levels.
_PILOT_STATES = 3000


class FockEngine(Engine):
    """One or two two-level detectors in any field, with any switching.

    Args:
        memory: The bytes that the wave function and its integration may take.
    """

    def __init__(self, memory: float = MEMORY_BUDGET) -> None:
        self.memory = checks.positive("memory", memory)

    def objection(self, problem: Problem) -> str | None:
        if not isinstance(problem.detectors[0], TwoLevel):
            return "The Fock engine solves two-level detectors only"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        maker = WindowMaker(problem)
        limit = int(self.memory / _BYTES_PER_AMPLITUDE / len(problem.detectors))
        threshold = float(np.clip(tolerance, 1e-9, 1e-4))
        if _selection(problem, _rough_means(maker), 1e-3).size(limit) > limit:
            raise self._refusal(problem)
        previous = _pilot(problem, maker)
        for level in range(8):
            window = maker.window(threshold / 10)
            means, orbitals = _orbitals(window, previous)
            # The first level is of no use without a second to compare it with.
            needed = threshold if level else threshold / _STEP
            if _selection(problem, means, needed).size(limit) > limit:
                raise self._refusal(problem)
            basis = _selection(problem, means, threshold).build()
            accuracy = 3 * threshold * _emitted_amplitude(means)
            previous = _solve(problem, window, orbitals, basis, accuracy, maker.edges)
            yield previous
            threshold /= _STEP

    def _refusal(self, problem: Problem) -> TooLargeError:
        return TooLargeError(
            f"The Fock basis for times up to {problem.duration:g} would pass the memory budget of "
            f"{self.memory / 1e9:g} GB. Use shorter times, a weaker coupling, a colder field or a "
            "looser tolerance; or an Oscillator, or method=TEBD(dt) on a chain."
        )


def _emitted_amplitude(means: Array) -> float:
    """Return the size of the part of the state that holds photons, which errors are relative to."""
    return math.sqrt(np.clip(means.sum(), 1e-200, 1))


def _selection(problem: Problem, means: Array, threshold: float) -> Selection:
    if isinstance(problem.field, Field):
        return Selection(means, threshold * _emitted_amplitude(means), linear=True)
    return Selection(means, threshold * _emitted_amplitude(means) ** 2, linear=False)


def _memory_time(star: Star, duration: float) -> float:
    power = (star.amplitudes**2).sum(axis=0)
    return min(duration, 2 / float(np.average(np.abs(star.frequencies), weights=power)))


def _rough_means(maker: WindowMaker) -> Array:
    """Return a low estimate of the occupations that needs no SVD: one mode per cycle of the run."""
    star, clock = maker.outline(1e-3)
    exposure = clock.weights @ couplings_at(maker.problem.detectors, clock) ** 2
    cycles = np.floor(star.frequencies * clock.edges[-1] / (2 * np.pi))
    power = np.bincount(np.unique(cycles, return_inverse=True)[1], exposure @ star.amplitudes**2)
    return 0.05 * _memory_time(star, clock.edges[-1]) * np.sort(power)[::-1]


def _pilot(problem: Problem, maker: WindowMaker) -> Solution:
    """Return a coarse solution, good only for finding the modes that get occupied."""
    window = maker.window(1e-3)
    means, orbitals = _orbitals(window, None)
    while _selection(problem, means, 1e-3).size(_PILOT_STATES) > _PILOT_STATES:
        means = 0.8 * means
    basis = _selection(problem, means, 1e-3).build()
    return _solve(problem, window, orbitals, basis, 3e-3 * _emitted_amplitude(means), maker.edges)


def _orbitals(window: Window, previous: Solution | None) -> tuple[Array, Array]:
    """Return estimated occupations, descending, and the modes that have them, as columns.

    A first guess treats X(t) as noise. After that, the natural orbitals of the last solution
    concentrate the photons in far fewer modes.
    """
    clock, size = window.clock, window.drive.shape[2]
    rows = (np.sqrt(clock.weights)[:, None, None] * window.drive).reshape(-1, size)
    # Working with a square root of the density matrix keeps occupations below 1e-16 meaningful.
    root = math.sqrt(_memory_time(window.frame.star, clock.edges[-1])) * rows.conj()
    if previous is not None:
        times = np.linspace(0, clock.edges[-1], 9)[1:]
        old = previous.frame.amplitudes(clock.nodes).reshape(len(rows), -1)
        new = window.frame.amplitudes(clock.nodes).reshape(len(rows), -1)
        transfer = np.linalg.lstsq(old, new, rcond=None)[0]
        normals = np.array([normal for normal, _ in previous.moments.at(times)])
        values, vectors = np.linalg.eigh((normals.mean(axis=0) + normals[-1]) / 2)
        # Weak modes fill in rare bursts, so their mean understates the chance of several photons.
        values = np.abs(values) * (1.3 + 5 / (1 + np.abs(values) / 0.3))
        measured = (np.sqrt(values) * vectors).conj().T @ transfer.conj()
        root = np.vstack([measured, 0.2 * root])
    _, values, vectors = np.linalg.svd(root, full_matrices=False)
    return values**2, vectors.T


def _solve(
    problem: Problem, window: Window, orbitals: Array, basis: Basis, accuracy: float, edges: Array
) -> Solution:
    clock, count = window.clock, len(problem.detectors)
    used = int(basis.code.max(initial=0)) // LEVELS + 1
    depth = int((basis.code % LEVELS).max(initial=0)) + 1
    orbitals = orbitals[:, :used]
    drive = window.drive @ orbitals
    code = (basis.code // LEVELS * depth + basis.code % LEVELS).astype(np.uint32)
    links = basis.starts, basis.lower, code
    series = clock.coefficients(drive).reshape(len(clock), clock.order, -1)
    gaps = np.array([detector.gap for detector in problem.detectors])
    initial = [detector.initial for detector in problem.detectors]
    # excited[n, r, i]: whether detector n is excited in the component r of Fock state i.
    second = np.arange(count)[:, None] + np.zeros(len(basis), int)
    first = (sum(initial) + basis.quanta + second) % 2
    excited = np.array([first, second][:count], np.uint8)

    def flips(time: float) -> Array:
        return np.exp(1j * time * np.outer(gaps, [-1, 1]))

    def slope(time: float, flat: Array, span: tuple[int, int]) -> Array:
        panel = min(max(int(np.searchsorted(clock.edges, time)) - 1, span[0]), span[1] - 1)
        local = (time - clock.centres[panel]) / clock.half_widths[panel]
        tables = np.multiply.outer(_legendre_sum(local, series[panel]), _ROOTS[:depth])
        change = np.zeros((count, len(basis)), complex)
        _apply(
            *links,
            tables.reshape(count, -1),
            -1j * flips(time),
            excited,
            flat.reshape(count, -1),
            change,
        )
        return change.ravel()

    wave = np.zeros((count, len(basis)), complex)
    wave[initial[-1] * (count - 1), 0] = 1
    source = np.empty_like(drive)
    states = np.zeros((len(clock.nodes), 2**count, 2**count), complex)
    breaks = np.searchsorted(clock.edges, edges)
    node = 0
    with progress(f"Fock engine, {wave.size:,} states", len(clock.nodes)) as step:
        for span in zip(breaks[:-1], breaks[1:], strict=True):
            nodes = clock.nodes[span[0] * clock.order : span[1] * clock.order]
            for flat in march(partial(slope, span=span), wave.ravel(), nodes, accuracy):
                wave = flat.reshape(count, -1)
                sums = np.zeros((count, used * depth), complex)
                _measure(*links, flips(clock.nodes[node]), excited, wave, sums, states[node])
                source[node] = sums.reshape(count, used, depth) @ _ROOTS[:depth]
                node += 1
                step()
    norms = np.trace(states, axis1=1, axis2=2).real[:, None, None]
    history = History(clock, window.drive, source / norms @ orbitals.T)
    method = f"Fock engine, {used} window modes, {wave.size:,} states"
    return Solution(method, qubit_state(problem, clock, states / norms), window.frame, history)


@njit(cache=True, nogil=True)
def _legendre_sum(x: float, series: Array) -> Array:
    total = series[0].copy()
    below, here = 1.0, x
    for n in range(1, len(series)):
        total += here * series[n]
        below, here = here, ((2 * n + 1) * x * here - n * below) / (n + 1)
    return total


@njit(cache=True, nogil=True, fastmath=True)
def _apply(
    starts: Array,
    lower: Array,
    code: Array,
    tables: Array,
    flips: Array,
    excited: Array,
    wave: Array,
    change: Array,
) -> None:
    """Add Σ_n X_n (h_n·b + h.c.) ψ to `change`. `tables` holds h_m √occupation by link code."""
    for n in range(len(tables)):
        table, flip = tables[n], flips[n]
        for r in range(len(wave)):
            given, out, up = wave[r ^ n], change[r], excited[n, r]
            for i in range(len(given)):
                # The first detector is in the opposite state one photon lower; the second is not.
                lowered, raised = given[i] * flip[up[i] ^ 1 ^ n], 0j
                for link in range(starts[i], starts[i + 1]):
                    factor, j = table[code[link]], lower[link]
                    out[j] += factor * lowered
                    raised += factor.conjugate() * given[j]
                out[i] += raised * flip[up[i]]


@njit(cache=True, nogil=True, fastmath=True)
def _measure(
    starts: Array,
    lower: Array,
    code: Array,
    flips: Array,
    excited: Array,
    wave: Array,
    sums: Array,
    state: Array,
) -> None:
    """Add ⟨X_n b_m⟩ / √occupation, by link code, to `sums`, and the density matrix to `state`."""
    count = len(wave)
    for n in range(count):
        total, flip = sums[n], flips[n]
        for r in range(count):
            given, bra, up = wave[r ^ n], wave[r], excited[n, r]
            for i in range(len(given)):
                lowered = given[i] * flip[up[i] ^ 1 ^ n]
                for link in range(starts[i], starts[i + 1]):
                    total[code[link]] += bra[lower[link]].conjugate() * lowered
    for r in range(count):
        for s in range(count):
            for i in range(wave.shape[1]):
                row, column = excited[0, r, i] * count + r, excited[0, s, i] * count + s
                state[row, column] += wave[r, i] * wave[s, i].conjugate()
