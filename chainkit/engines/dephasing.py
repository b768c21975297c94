"""Detectors whose X commutes with their Hamiltonian: the independent-boson model.

Each joint eigenvalue x of the X_a then only displaces the field, however many photons that takes:

    ρ_xy(t) = ρ_xy^free(t) exp(−Σ_ab (x_a − y_a)(K_ab x_b − K_ab* y_b)),

where K_ab is the integral of λχ_a(t′) λχ_b(s) W_ab(t′, s) over s ≤ t′ ≤ t.
"""

from collections.abc import Iterator

import numpy as np

from chainkit.engines.result import Cost, CostedEngine, Solution, users_basis
from chainkit.model.problem import Problem
from chainkit.model.systems import System, product
from chainkit.modes import memory
from chainkit.numerics.march import leap, march_panels
from chainkit.support.arrays import Array


class DephasingEngine(CostedEngine):
    """Finite detectors alone, each with a constant Hamiltonian that commutes with its X."""

    def objection(self, problem: Problem) -> str | None:
        if problem.oscillators or problem.radiation or not all(map(_commutes, problem.systems)):
            return "The dephasing engine needs radiation=False, and matrices H and X that commute"
        return memory.objection(problem)

    def steps(self, problem: Problem, tolerance: float) -> Iterator[Solution | Cost]:
        yield Cost(0.005)
        maker, systems = memory.MemoryMaker(problem, tolerance), problem.systems
        values, vectors = zip(*(np.linalg.eigh(one.operator) for one in systems), strict=True)
        x = np.array(np.meshgrid(*values, indexing="ij")).reshape(len(systems), -1)
        basis, difference = product(vectors), x[:, :, None] - x[:, None]
        energies = [np.diag(one.hamiltonian.values[0]).real for one in systems]
        turns = np.exp(
            -1j * np.outer(problem.times, np.sum(np.meshgrid(*energies, indexing="ij"), 0))
        )
        start = basis.conj().T @ product([one.state for one in systems]) @ basis
        maker.response_time = maker.coupled_time  # The populations never relax.
        precision = min(tolerance, 1e-3) / 100
        while precision > 1e-15:
            variables = maker.memory(precision)
            acting = _integrals(problem, variables, maker.scales, max(precision, 1e-13)) @ x
            exponent = difference * (acting[..., None] - acting[:, :, None].conj())
            state = basis @ (start * np.exp(-exponent.sum(axis=1))) @ basis.conj().T
            state = users_basis(problem, turns[:, :, None] * state * turns[:, None].conj())
            method = f"dephasing engine, {len(variables)} memory variables"
            yield Solution(method, state, neglected=precision + variables.error(maker.coupled_time))
            precision /= 30


def _commutes(system: System) -> bool:
    energy, x = system.hamiltonian.values[0], system.operator
    small = 1e-14 * np.abs(energy).max() * system.norm
    return system.hamiltonian.constant and np.abs(energy @ x - x @ energy).max() <= small


def _integrals(problem: Problem, variables: memory.Memory, scales: Array, accuracy: float) -> Array:
    """Return K, shaped (time, a, b). Each column evolves with the variables and a constant 1."""
    rank, count = len(variables), len(scales)
    inputs = variables.noise + 1j * variables.response

    def equations(time: float) -> Array:
        g = problem.couplings(time) / scales
        matrix = np.zeros((rank + 2 * count,) * 2, complex)
        matrix[count:-count, count:] = np.hstack([variables.drift, inputs * g])
        matrix[:count, count:] = g[:, None] * np.hstack([variables.readout, variables.instant * g])
        return matrix

    def slope(time: float, column: Array) -> Array:
        return equations(time) @ column

    times, order = np.unique(problem.times, return_inverse=True)
    columns = [
        leap(equations(0.0), start, times)
        if problem.constant
        else np.array(list(march_panels(slope, start, problem.edges, times, accuracy)))
        for start in np.eye(rank + 2 * count, dtype=complex)[-count:]
    ]
    return np.stack(columns, axis=2)[order, :count]
