"""One detector as numbers: matrices, or an oscillator, and a sampled coupling."""

from dataclasses import dataclass, replace
from functools import cached_property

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
        # If it is diagonal up to rounding, the user's order of the levels is kept.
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


def lowering(levels: int) -> Array:
    return np.diag(np.sqrt(np.arange(1.0, levels)), 1)
