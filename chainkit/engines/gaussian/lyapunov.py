"""The covariance of oscillators that are damped and shaken through memory variables.

The oscillators' quadratures and the field's response to them obey a linear equation. The field's
own noise enters through a second copy of the variables, which holds its correlation with the first
group. The two together make one Lyapunov equation, V′ = B V + V Bᵀ + Q.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, expm

from chainkit.engines.gaussian.window import check_finite
from chainkit.engines.result import Solution
from chainkit.model.problem import Problem
from chainkit.modes.memory import Memory
from chainkit.numerics.march import march_panels
from chainkit.support.arrays import Array
from chainkit.support.progress import progress


def seconds(problem: Problem, memory: Memory) -> float:
    product = 1e-5 + 1e-10 * (2 * len(problem.systems) + 2 * len(memory)) ** 3
    if problem.constant:
        return 0.002 + 60 * product * min(len(problem.times), 1000)
    rate = np.linalg.norm(memory.drift, 2) + max(one.gap for one in problem.systems)
    return 0.02 + 10 * rate * problem.duration * (6e-5 + product)


def solve(problem: Problem, memory: Memory, scales: Array, accuracy: float) -> Solution:
    systems, rank = problem.systems, len(memory)
    own, size = 2 * len(systems), 2 * len(systems) + 2 * rank
    q, p = slice(0, own, 2), slice(1, own, 2)
    response, noise = slice(own, own + rank), slice(own + rank, size)
    turns = (one.gap * np.array([[0, 1], [-1, 0]]) for one in systems)
    free = block_diag(*turns, memory.drift, memory.drift)

    def equation(time: float) -> tuple[Array, Array]:
        """Return B and Q. With X = √2 q, the force on p is −√2 λχ Φ."""
        g = np.sqrt(2) * problem.couplings(time) / scales
        drift, source = free.copy(), np.zeros((size, size))
        drift[p, q] -= 2 * np.outer(g, g) * memory.instant.imag
        drift[p, response] = drift[p, noise] = -g[:, None] * memory.readout
        drift[response, q] = 2 * memory.response * g
        source[p, p] = np.outer(g, g) * memory.instant.real
        source[noise, p] = -memory.noise * g
        return drift, source + source.T

    def slope(time: float, flat: Array) -> Array:
        drift, source = equation(time)
        change = drift @ flat.reshape(size, size)
        return (change + change.T + source).ravel()

    start = np.zeros((size, size))
    start[:own, :own] = np.diag(np.repeat([one.quanta for one in systems], 2) + 0.5)
    times, order = np.unique(problem.times, return_inverse=True)
    if problem.constant:
        path = _leap(*equation(0.0), start, times)
    else:
        path = march_panels(slope, start.ravel(), problem.edges, times, accuracy)
    states = []
    with progress("Oscillator", len(times)) as step, np.errstate(over="ignore", invalid="ignore"):
        for time, covariance in zip(times, path, strict=True):
            states.append(covariance.reshape(size, size)[:own, :own].copy())
            check_finite(states[-1], time)
            step()
    method = f"Gaussian engine, {rank} memory variables"
    return Solution(method, np.array(states)[order])


def _leap(drift: Array, source: Array, state: Array, times: Array) -> Iterator[Array]:
    """Solve a constant equation, by doubling a short step until it reaches each next time."""
    size, rate = len(drift), np.abs(drift).sum(axis=1).max()

    @lru_cache(4)
    def over(length: float) -> tuple[Array, Array]:
        doublings = int(np.log2(1 + rate * length))
        both = expm(np.block([[drift, source], [0 * drift, -drift.T]]) * length / 2**doublings)
        flow = both[:size, :size]
        gain = both[:size, size:] @ flow.T
        for _ in range(doublings):
            flow, gain = flow @ flow, gain + flow @ gain @ flow.T
        return flow, gain

    for length in np.diff(times, prepend=0):
        flow, gain = over(float(f"{length:.12g}"))  # Equal intervals share their matrices.
        state = flow @ state @ flow.T + gain
        yield state
