"""A detector as the engines see it: matrices, or an oscillator, and a sampled coupling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class System:
    """H = H_d(t) + `coupling`(t) X Φ(t), with all matrices in the eigenbasis of H_d(0).

    The columns of `basis` are that eigenbasis in the user's. For an oscillator, `quanta` is the
    number state that it starts in, and the matrices are its lowest levels.
    """

    coupling: Table
    hamiltonian: Table
    operator: Array
    state: Array
    basis: Array
    quanta: int | None = None

    @classmethod
    def of(cls, coupling: Table, hamiltonian: Table, operator: Array, state: Array) -> "System":
        """Take the user's matrices, and a vector or density matrix, to the eigenbasis."""
        state = np.outer(state, state.conj()) if state.ndim == 1 else state
        start = hamiltonian(np.zeros(1))[0]
        diagonal = np.allclose(start, np.diag(np.diag(start)), 0, 1e-14 * np.abs(start).max())
        basis = np.eye(len(start)) if diagonal else np.linalg.eigh(start)[1]
        energy, operator, state = (
            basis.conj().T @ matrix @ basis + 0j
            for matrix in (hamiltonian.values, operator, state / np.trace(state))
        )
        return cls(coupling, replace(hamiltonian, values=energy), operator, state, basis)

    @classmethod
    def ladder(
        cls, coupling: Table, gap: float, quanta: int, levels: int = 2, first: int = 0
    ) -> "System":
        """Return an oscillator, with its lowest `levels` from `first` on as matrices."""
        number = np.arange(first, levels)
        lower = np.diag(np.sqrt(number[1:]), 1)
        energy = Table.steady(np.diag(gap * number + 0j), coupling.panels.edges[-1])
        state = np.diag(number == quanta) + 0j
        return cls(coupling, energy, lower + lower.T + 0j, state, np.eye(len(number)), quanta)

    def with_levels(self, levels: int) -> "System":
        """Return an oscillator cut to `levels`. Finite matrices stay as they are."""
        if self.quanta is None:
            return self
        return System.ladder(self.coupling, self.gap, self.quanta, levels)

    def __len__(self) -> int:
        return len(self.operator)

    @property
    def constant(self) -> bool:
        return self.coupling.constant and self.hamiltonian.constant

    @cached_property
    def gap(self) -> float:
        """The largest difference of two energies."""
        return float(np.ptp(np.linalg.eigvalsh(self.hamiltonian.values), axis=1).max())

    @cached_property
    def norm(self) -> float:
        """The size of X."""
        return float(np.linalg.norm(self.operator, 2))

    @cached_property
    def strength(self) -> float:
        """The largest size of `coupling` × X."""
        return float(np.abs(self.coupling.values).max()) * self.norm

    @cached_property
    def exposure(self) -> float:
        """∫ |coupling| ‖X‖ dt."""
        return float(self.coupling.panels.weights @ np.abs(self.coupling.values)) * self.norm

    @cached_property
    def pace(self) -> float:
        """About the highest frequency in `coupling` × X(t) without the field."""
        energy, coupling = self.hamiltonian, self.coupling
        change = energy.values @ self.operator - self.operator @ energy.values
        own = np.linalg.norm(change, 2, axis=(1, 2)).max() / (self.norm or 1)
        if coupling.constant or not self.strength:
            return float(own)
        weights, slopes = coupling.panels.weights, coupling.panels.derivative(coupling.values)
        return float(own + math.sqrt(weights @ slopes**2 / (weights @ coupling.values**2)))


def lowering(levels: int) -> Array:
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)


def embedded(matrices: Array, place: int, sizes: Sequence[int]) -> Array:
    """Return matrices of the system at `place` on the joint space, first system first."""
    before, after = np.eye(math.prod(sizes[:place])), np.eye(math.prod(sizes[place + 1 :]))
    joint = np.einsum("ab,...cd,ef->...acebdf", before, matrices, after)
    return joint.reshape(*matrices.shape[:-2], math.prod(sizes), -1)


def product(matrices: Sequence[Array]) -> Array:
    """Return the Kronecker product on the last two axes."""

    def pair(first: Array, second: Array) -> Array:
        joint = np.einsum("...ab,...cd->...acbd", first, second)
        return joint.reshape(*joint.shape[:-4], first.shape[-1] * second.shape[-1], -1)

    return reduce(pair, matrices)
