"""Oscillators together with their window modes."""

import numpy as np

from chainkit.engines.result import History, Solution
from chainkit.model.problem import Problem
from chainkit.modes.window import Window
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError
from chainkit.support.progress import progress


def check_finite(covariance: Array, time: float) -> None:
    if not np.abs(covariance).max() < 1e200:
        raise TooLargeError(
            f"The unstable oscillator overflows by t = {time:.4g}. "
            "Use shorter times, a weaker coupling or a larger gap."
        )


def solve(problem: Problem, window: Window) -> Solution:
    """Evolve the annihilators α = (detectors, modes) as rows over the initial quadratures.

    H = Σ XΦ with X = e·α + h.c. and Φ = h·α + h.c., so dα/dt = −i Σ (e*Φ + h*X). On each panel the
    unknowns are X and Φ at the nodes, which collocation gives from one small linear system.
    """
    clock, count = window.clock, len(problem.detectors)
    size, order = count + window.drive.shape[2], clock.order
    gaps = np.array([one.gap for one in problem.systems])
    variances = np.full(size, 0.5)
    variances[:count] += [one.quanta for one in problem.systems]

    def correlated(rows: Array) -> Array:
        """Multiply by ⟨ξξᵀ⟩ of the initial quadratures ξ = (all q, all p)."""
        q, p = rows[..., :size], rows[..., size:]
        return np.concatenate([q * variances - 0.5j * p, p * variances + 0.5j * q], axis=-1)

    alpha = np.hstack([np.eye(size), 1j * np.eye(size)]) / np.sqrt(2)
    node_of = np.tile(np.repeat(np.arange(order), count), 2)
    half = order * count
    source = np.empty_like(window.drive)
    covariance = np.empty((len(clock.nodes), 2 * count, 2 * count))
    with progress("Oscillator", len(clock)) as step:
        for panel in range(len(clock)):
            rows = clock.rows(panel)
            vectors = np.zeros((2, order, count, size), complex)
            phases = np.exp(-1j * np.outer(clock.nodes[rows], gaps))
            vectors[0, :, :, :count] = phases[:, :, None] * np.eye(count)
            vectors[1, :, :, count:] = window.drive[rows]
            reads, kicks = vectors.reshape(-1, size), -1j * vectors[::-1].reshape(-1, size).conj()
            running = clock.half_widths[panel] * clock.running_weights[:, node_of]
            # Φ has the unit of a frequency; scaling it keeps the system balanced in any unit.
            unit = np.repeat([1.0, clock.half_widths[panel]], half)[:, None]
            feedback = unit * 2 * (reads @ kicks.T).real * running[node_of] / unit.T
            known = unit * 2 * (reads @ alpha).real
            unknown = np.linalg.solve(np.eye(2 * half) - feedback, known) / unit

            monopole = correlated(unknown[:half])
            within = (running[node_of[:half]] * (monopole @ unknown.T)) @ kicks[:, count:]
            source[rows] = (monopole @ alpha[count:].T + within).reshape(order, count, -1)
            own = alpha[:count] + (running[:, None] * kicks[:, :count].T) @ unknown
            quadratures = np.sqrt(2) * np.stack([own.real, own.imag], 2).reshape(
                order, 2 * count, -1
            )
            covariance[rows] = correlated(quadratures).real @ quadratures.transpose(0, 2, 1)
            alpha += (kicks.T * running[-1]) @ unknown
            check_finite(covariance[rows], clock.edges[panel + 1])
            step()

    turns = np.zeros((len(problem.times), 2 * count, 2 * count))
    for n, angle in enumerate(np.outer(gaps, problem.times)):
        rotation = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
        turns[:, 2 * n : 2 * n + 2, 2 * n : 2 * n + 2] = np.moveaxis(np.array(rotation), 2, 0)
    state = turns @ clock.interpolate(covariance, problem.times) @ turns.transpose(0, 2, 1)
    method = f"Gaussian engine, {size - count} window modes"
    return Solution(method, state, window.frame, History(clock, window.drive, source))
