"""The hierarchical equations of motion, as a sum of (sparse matrix) ⊗ (map of one matrix).

With the maps C_a = −i[X_a, ·] and A_a = {X_a, ·}, and ladder operators on the memory variables,

    ρ′ = −i[H, ρ] + (u† drift u) ρ + Σ_a (readout_a u + u† noise_a) C_a ρ + (u† response_a) A_a ρ.

The variables are real, so every auxiliary matrix is Hermitian and is stored as Re ρ + Im ρ. Only
the entries that can be reached are kept: with a parity, that is half of them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product as pairs

import numpy as np

from chainkit.engines.hierarchy import kernels
from chainkit.model.problem import Problem
from chainkit.modes.memory import Memory
from chainkit.numerics.basis import Basis
from chainkit.numerics.search import STORED_ORDER
from chainkit.numerics.sectors import pattern, reachable
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array


def packed(matrix: Array) -> Array:
    """Return a Hermitian matrix as a real vector. Dot products of these are traces."""
    return (matrix.real + matrix.imag).ravel()


def both_sides(a: Array) -> Array:
    """Return the map ρ → aρ + ρa† on packed matrices."""
    size, one = len(a), np.eye(len(a))
    real = np.einsum("ik,jl->ijkl", a.real, one) + np.einsum("ik,jl->ijkl", one, a.real)
    imaginary = np.einsum("il,jk->ijkl", a.imag, one) - np.einsum("il,jk->ijkl", one, a.imag)
    return (real + imaginary).reshape(size**2, -1)


class Algebra:
    """The detectors' side of the equations, which is the same for every hierarchy of a problem.

    Attributes:
        operators: Each X_a on the joint space.
        commutators, anticommutators: Their maps.
        motions: The maps −i[H_j, ·] in H(t) = Σ f_j(t) H_j.
        factors: λχ_a / scale_a and then the f_j, over time.
        kept: The packed entries in use on even and on odd tiers, `width` at most.
        readers: The rows that take ⟨X_a⟩ from the entries of an odd tier.
    """

    def __init__(self, problem: Problem, scales: Array) -> None:
        system, couplings = problem.system, problem.couplings
        self.operators = [one.operator for one in couplings]
        self.norms = np.array([one.norm for one in couplings])
        self.commutators = [both_sides(-1j * x) for x in self.operators]
        self.anticommutators = [both_sides(x) for x in self.operators]
        energies = np.diag(system.energies), *(drive.matrix for drive in system.drives)
        self.motions = [both_sides(-1j * energy) for energy in energies]

        def factors(times: Array) -> Array:
            strengths = np.column_stack([one.strength(times) for one in couplings])
            drives = (drive.factor(times) for drive in system.drives)
            return np.column_stack([strengths * self.norms / scales, np.ones(len(times)), *drives])

        self.factors = Table.of(factors, problem.edges, 1 if problem.constant else STORED_ORDER)
        self.start = packed(system.state)
        keeps, flips = (
            np.any([pattern(part) for part in parts], axis=0)
            for parts in (self.motions, self.commutators + self.anticommutators)
        )
        self.kept = [np.flatnonzero(s) for s in reachable(pattern(self.start, 1), keeps, flips)]
        self.width = (max(map(len, self.kept)) + 1) // 2 * 2
        self.readers = np.array([self.compress(packed(x), 1) for x in self.operators])

    def compress(self, vector: Array, parity: int) -> Array:
        kept = self.kept[parity]
        return np.pad(vector[kept], (0, self.width - len(kept)))

    def blocks(self, full: Array, flips: bool) -> Array:
        """Return the two blocks of a map that lead to even and to odd entries."""
        result = np.zeros((2, self.width, self.width))
        for parity, rows in enumerate(self.kept):
            columns = self.kept[parity ^ flips]
            result[parity, : len(rows), : len(columns)] = full[rows[:, None], columns]
        return result

    def unpack(self, vectors: Array) -> Array:
        """Return the density matrices of rows from the lowest tier."""
        size = len(self.operators[0])
        flat = np.zeros((len(vectors), size * size))
        flat[:, self.kept[0]] = vectors[:, : len(self.kept[0])]
        full = flat.reshape(-1, size, size)
        return ((1 + 1j) * full + (1 - 1j) * full.transpose(0, 2, 1)) / 2


@dataclass(frozen=True, eq=False)
class Generator:
    """Applies the equations to states shaped (auxiliary matrix, copy × entry).

    `work` counts the multiplications for one copy.
    """

    ladders: tuple[Array, ...]
    maps: Callable[[float], Array]
    entries: tuple[Array, ...]
    parity: Array
    width: int
    work: int

    def __call__(self, values: Array, state: Array, swapped: bool = False) -> Array:
        """Return the slope for `values` = `maps(time)`. X ρ has the parities `swapped`."""
        rows = state.reshape(len(self.parity), -1)
        arrays = *self.ladders, *self.entries, values
        return kernels.apply(*arrays, self.parity, int(swapped), self.width, rows).ravel()

    def dense(self, swapped: bool) -> Array:
        """Return constant equations as one matrix."""
        size = len(self.parity) * self.width
        copies = np.eye(size).reshape(-1, self.width, size).transpose(0, 2, 1)
        images = self(self.maps(0.0), np.ascontiguousarray(copies), swapped).reshape(copies.shape)
        return images.transpose(0, 2, 1).reshape(size, size)


def generator(
    algebra: Algebra, memory: Memory, basis: Basis, transposed: bool = False
) -> Generator:
    count, norms = len(algebra.operators), np.where(algebra.norms > 0, algebra.norms, 1)
    commutators, anticommutators = (
        [full / norm for full, norm in zip(maps, norms, strict=True)]
        for maps in (algebra.commutators, algebra.anticommutators)
    )
    # Each part is (term, map, its two factors). Term 0 acts within one auxiliary matrix, term 1 is
    # the drift, and each detector has two more.
    one = count  # The factor that is always 1.
    parts = [(0, motion, one + j, one) for j, motion in enumerate(algebra.motions)]
    for a, b in pairs(range(count), repeat=2):
        value = memory.instant[a, b]
        inner = value.real * commutators[b] + value.imag * anticommutators[b]
        parts.append((0, commutators[a] @ inner, a, b))
    parts.append((1, np.eye(len(algebra.start)), one, one))
    for a in range(count):
        parts += [(2 + 2 * a, commutators[a], a, one), (3 + 2 * a, anticommutators[a], a, one)]
    terms, full, first, second = zip(*parts, strict=True)
    blocks = np.zeros((len(parts), 2 + 2 * count, 2, algebra.width, algebra.width), bool)
    values = [
        algebra.blocks(m.T if transposed else m, t > 1) for t, m in zip(terms, full, strict=True)
    ]
    blocks[np.arange(len(parts)), terms] = [pattern(value, 3) for value in values]
    term, parity, row, column = np.nonzero(blocks.any(axis=0))
    table = np.array(
        [v[parity, row, column] * (term == t) for t, v in zip(terms, values, strict=True)]
    )
    bounds = np.searchsorted(2 * term + parity, np.arange(4 * count + 5))
    first_factor, second_factor = np.array([first, second])

    def maps(time: float) -> Array:
        factors = algebra.factors.at(time)
        return factors[first_factor] * factors[second_factor] @ table

    down, up = np.zeros((2, 2 * count, len(memory)))
    down[::2], up[::2], up[1::2] = memory.readout, memory.noise.T, memory.response.T
    sides = (memory.drift.T.copy(), up, down) if transposed else (memory.drift.copy(), down, up)
    ladders = kernels.ladders(basis, *sides)
    work = len(ladders[1]) * algebra.width + len(basis) * (len(term) + 30 * count)
    entries = bounds.astype(np.uint32), row.astype(np.uint32), column.astype(np.uint32)
    return Generator(
        ladders, maps, entries, (basis.quanta % 2).astype(np.uint8), algebra.width, work
    )
