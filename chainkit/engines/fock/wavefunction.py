"""The wave function of one or two qubits and their photons, evolved in a given Fock basis.

Excitation number changes in pairs, so the photon number and the second detector's state fix the
first detector's. The wave function is shaped (state of the second detector, Fock state).
"""

from functools import partial
from itertools import pairwise

import numpy as np

from chainkit.engines.result import History, Solution, qubit_state
from chainkit.model.problem import Problem
from chainkit.modes.window import Window
from chainkit.numerics.basis import LEVELS, Basis
from chainkit.numerics.march import march
from chainkit.support.arrays import Array
from chainkit.support.compiled import kernel
from chainkit.support.progress import progress

_ROOTS = np.sqrt(np.arange(LEVELS))


def evolve(
    problem: Problem, window: Window, orbitals: Array, basis: Basis, accuracy: float, edges: Array
) -> tuple[Solution, Array]:
    """Return the solution, and the largest probability that each state of `basis` had.

    The basis counts photons in the columns of `orbitals`. The integration restarts at `edges`.
    """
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
    node, weights = 0, np.zeros(len(basis))
    with progress(f"Fock engine, {wave.size:,} states", len(clock.nodes)) as step:
        for span in pairwise(breaks):
            nodes = clock.nodes[span[0] * clock.order : span[1] * clock.order]
            for flat in march(partial(slope, span=span), wave.ravel(), nodes, accuracy):
                wave = flat.reshape(count, -1)
                sums = np.zeros((count, used * depth), complex)
                _measure(
                    *links, flips(clock.nodes[node]), excited, wave, sums, states[node], weights
                )
                source[node] = sums.reshape(count, used, depth) @ _ROOTS[:depth]
                node += 1
                step()
    norms = np.trace(states, axis1=1, axis2=2).real[:, None, None]
    history = History(clock, window.drive, source / norms @ orbitals.T)
    method = f"Fock engine, {used} window modes, {wave.size:,} states"
    state = qubit_state(problem, clock, states / norms)
    return Solution(method, state, window.frame, history), weights


@kernel
def _legendre_sum(x: float, series: Array) -> Array:
    total = series[0].copy()
    below, here = 1.0, x
    for n in range(1, len(series)):
        total += here * series[n]
        below, here = here, ((2 * n + 1) * x * here - n * below) / (n + 1)
    return total


@kernel(fastmath=True)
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


@kernel(fastmath=True)
def _measure(
    starts: Array,
    lower: Array,
    code: Array,
    flips: Array,
    excited: Array,
    wave: Array,
    sums: Array,
    state: Array,
    weights: Array,
) -> None:
    """Add ⟨X_n b_m⟩ / √occupation, by link code, to `sums`, and the density matrix to `state`.

    `weights` keeps the largest probability of each Fock state.
    """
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
        for i in range(wave.shape[1]):
            weights[i] = max(weights[i], wave[r, i].real ** 2 + wave[r, i].imag ** 2)
