"""All detectors as one system with a list of couplings, which is all that an engine knows of them.

    H = H_d(t) + Σ_a strength_a(t) X_a Φ_a(t)

Tensor products are formed here and nowhere else.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from chainkit.model.systems import System
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array

_ROUNDING = 1e-13  # A part of H_d(t) below this share of the whole is the rounding of its basis.


class Drive(NamedTuple):
    """One term `factor`(t) × `matrix` of a Hamiltonian."""

    factor: Table
    matrix: Array


@dataclass(frozen=True, eq=False)
class JointSystem:
    """H_d(t) = diag(`energies`) + Σ `drives`, and the density matrix at t = 0.

    All matrices are in the eigenbasis of H_d(0), which the columns of `basis` give in the user's.
    For oscillators, `energies` are their gaps and `state` is the covariance of q, p, q, p, ….
    """

    energies: Array
    state: Array
    basis: Array
    drives: tuple[Drive, ...] = ()

    def __len__(self) -> int:
        return len(self.energies)

    def to_user(self, matrices: Array) -> Array:
        """Take matrices from the eigenbasis to the one that the user wrote."""
        return self.basis @ matrices @ self.basis.conj().T


@dataclass(frozen=True, eq=False)
class Coupling:
    """One term `strength`(t) X Φ(t). Its place in the list is its port's in the two-point function.

    Attributes:
        operator: X on the joint space. An oscillator's is a + a†, given on its lowest levels.
        strength: λχ.
        norm: ‖X‖.
        gap: The largest difference of two energies that X can connect.
        frequency: About the highest frequency in `strength` × X(t). Since X commutes with the
            interaction, dX/dt = i[H_d, X], and the field does not raise it.
    """

    operator: Array
    strength: Table
    norm: float
    gap: float
    frequency: float

    @cached_property
    def peak(self) -> float:
        """The largest λ|χ| ‖X‖."""
        return float(np.abs(self.strength.values).max()) * self.norm

    @cached_property
    def area(self) -> float:
        """∫ λ|χ| ‖X‖ dt, as in the area of a pulse."""
        return float(self.strength.panels.weights @ np.abs(self.strength.values)) * self.norm

    @cached_property
    def time_on(self) -> float:
        """∫ χ² dt, for a χ whose largest value is 1."""
        shape = self.strength.values / (np.abs(self.strength.values).max() or 1)
        return float(self.strength.panels.weights @ shape**2)


def join_oscillators(systems: Sequence[System]) -> tuple[JointSystem, tuple[Coupling, ...]]:
    covariance = block_diag(*(((one.quanta or 0) + 0.5) * np.eye(2) for one in systems))
    joint = JointSystem(np.array([one.gap for one in systems]), covariance, np.eye(len(covariance)))
    return joint, tuple(_coupling(one, one.operator) for one in systems)


def join_matrices(systems: Sequence[System]) -> tuple[JointSystem, tuple[Coupling, ...]]:
    """Return the product of the `systems`, first system first."""
    sizes = [len(one) for one in systems]
    levels = [np.diag(one.hamiltonian.at(0.0).reshape(len(one), -1)).real for one in systems]
    drives = [
        Drive(factor, embedded(matrix, place, sizes))
        for place, one in enumerate(systems)
        for factor, matrix in _drives(one.hamiltonian, levels[place])
    ]
    joint = JointSystem(
        energies=reduce(np.add.outer, levels).ravel(),
        state=reduce(np.kron, [one.state for one in systems]),
        basis=reduce(np.kron, [one.basis for one in systems]),
        drives=tuple(drives),
    )
    operators = (embedded(one.operator, place, sizes) for place, one in enumerate(systems))
    return joint, tuple(map(_coupling, systems, operators))


def embedded(matrix: Array, place: int, sizes: Sequence[int]) -> Array:
    """Return a matrix of the system at `place` on the joint space."""
    before, after = np.eye(math.prod(sizes[:place])), np.eye(math.prod(sizes[place + 1 :]))
    return np.kron(np.kron(before, matrix), after)


def _drives(hamiltonian: Table, levels: Array) -> list[Drive]:
    """Return the fewest terms that make up the change of `hamiltonian` from its first `levels`."""
    if hamiltonian.constant:
        return []
    changes = (hamiltonian.values - np.diag(levels)).reshape(len(hamiltonian.values), -1)
    # With real and imaginary parts side by side, the factors come out real.
    factors, sizes, matrices = np.linalg.svd(changes.view(float), full_matrices=False)
    return [
        Drive(
            Table(hamiltonian.panels, sizes[j] * factors[:, j]),
            matrices[j].view(complex).reshape(len(levels), -1),
        )
        for j in np.flatnonzero(sizes > _ROUNDING * np.linalg.norm(hamiltonian.values))
    ]


def _coupling(system: System, operator: Array) -> Coupling:
    energy, strength = system.hamiltonian.values, system.coupling
    change = energy @ system.operator - system.operator @ energy
    frequency = np.linalg.norm(change, 2, axis=(1, 2)).max() / (system.norm or 1)
    if not strength.constant and system.strength:  # Add the switching's own rms frequency.
        weights, slopes = strength.panels.weights, strength.panels.derivative(strength.values)
        frequency += math.sqrt(weights @ slopes**2 / (weights @ strength.values**2))
    return Coupling(operator, strength, system.norm, system.gap, float(frequency))
