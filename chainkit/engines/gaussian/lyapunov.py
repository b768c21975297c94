"""The covariance of oscillators that are damped and shaken through memory variables.

The oscillators' quadratures and the field's response to them obey a linear equation. The field's
own noise enters through a second copy of the variables, which holds its correlation with the first
group. The two together make one Lyapunov equation, V′ = B V + V Bᵀ + Q.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import block_diag, expm

from chainkit.engines.gaussian.window import check_finite
from chainkit.engines.result import Solution
from chainkit.model.problem import Problem
from chainkit.modes.memory import Memory
from chainkit.numerics.march import leap, march_panels
from chainkit.numerics.relaxation import disturbance, lifetime, probe_times
from chainkit.support.arrays import Array
from chainkit.support.progress import progress

_Matrices = tuple[Array, Array]


def seconds(problem: Problem, memory: Memory) -> float:
    product = 1e-5 + 1e-10 * (2 * len(problem.system) + 2 * len(memory)) ** 3
    if problem.constant:
        return 0.002 + 60 * product * min(len(problem.times), 1000)
    rate = np.linalg.norm(memory.drift, 2) + problem.system.energies.max()
    return 0.02 + 10 * rate * problem.duration * (6e-5 + product)


def _equation(problem: Problem, memory: Memory, scales: Array) -> Callable[[float], _Matrices]:
    """Return the function from a time to B and Q. With X = √2 q, the force on p is −√2 λχ Φ."""
    gaps, rank = problem.system.energies, len(memory)
    own, size = 2 * len(gaps), 2 * len(gaps) + 2 * rank
    q, p = slice(0, own, 2), slice(1, own, 2)
    response, noise = slice(own, own + rank), slice(own + rank, size)
    turns = (gap * np.array([[0, 1], [-1, 0]]) for gap in gaps)
    free = block_diag(*turns, memory.drift, memory.drift)

    def equation(time: float) -> _Matrices:
        g = np.sqrt(2) * problem.strengths(time) / scales
        drift, source = free.copy(), np.zeros((size, size))
        drift[p, q] -= 2 * np.outer(g, g) * memory.instant.imag
        drift[p, response] = drift[p, noise] = -g[:, None] * memory.readout
        drift[response, q] = 2 * memory.response * g
        source[p, p] = np.outer(g, g) * memory.instant.real
        source[noise, p] = -memory.noise * g
        return drift, source + source.T

    return equation


def response_time(problem: Problem, memory: Memory, scales: Array) -> float:
    """Return for how long a disturbance of the covariance lasts, under constant couplings."""
    own = 2 * len(problem.system)
    kept = own + len(memory)  # The copy that holds the noise is not disturbed.
    drift = _equation(problem, memory, scales)(0.0)[0][:kept, :kept]
    times = probe_times(problem.duration)
    with np.errstate(over="ignore", invalid="ignore"):
        path = leap(drift, np.pad(disturbance(own), (0, len(memory))), times)
        return lifetime(times, own * (path[:, :own] ** 2).sum(axis=1))


def solve(problem: Problem, memory: Memory, scales: Array, accuracy: float) -> Solution:
    gaps, rank = problem.system.energies, len(memory)
    own, size = 2 * len(gaps), 2 * len(gaps) + 2 * rank
    equation = _equation(problem, memory, scales)

    def slope(time: float, flat: Array) -> Array:
        drift, source = equation(time)
        change = drift @ flat.reshape(size, size)
        return (change + change.T + source).ravel()

    start = np.zeros((size, size))
    start[:own, :own] = problem.system.state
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
    """Solve a constant equation: V → F V Fᵀ + G over each interval.

    F and G of a short step come from one exponential (Van Loan, IEEE Trans. Autom. Control 23, 395
    (1978)), and the step is doubled until it reaches the next time.
    """
    size, rate = len(drift), np.abs(drift).sum(axis=1).max()
    now, length, flow, gain = 0.0, 0.0, np.eye(size), np.zeros_like(source)
    for time in times:
        # Intervals that differ only by the rounding of their ends share their matrices.
        if abs(now + length - time) > 4 * np.spacing(time):
            length = time - now
            doublings = int(np.log2(1 + rate * length))
            both = expm(np.block([[drift, source], [0 * drift, -drift.T]]) * length / 2**doublings)
            flow = both[:size, :size]
            gain = both[:size, size:] @ flow.T
            for _ in range(doublings):
                flow, gain = flow @ flow, gain + flow @ gain @ flow.T
        now, state = now + length, flow @ state @ flow.T + gain
        yield state
