"""Which components of the detectors' state go with an even and an odd number of photons.

A component is a joint level together with one eigenvector of the initial density matrix, so a
mixed state evolves as its purification. Where the matrices have a parity, each photon number
keeps half of the levels: one qubit then needs a single amplitude for each Fock state.
"""

from collections.abc import Sequence

import numpy as np

from chainkit.model.systems import System, embedded, product
from chainkit.numerics.sectors import pattern, reachable
from chainkit.support.arrays import Array


class Layout:
    """The components, and index tables for the kernels. `patterns` says where each X(t) is not 0.

    Attributes:
        width: The number of amplitudes for each Fock state.
        start: The amplitudes at t = 0.
        couplings: Rows of (detector, parity, to, from, entry). `entry` counts through the
            detectors' flattened X, and `to` is a component of the other parity.
        pairs: Rows of (parity, component, component, row, column) that make the density matrix.
    """

    def __init__(self, systems: Sequence[System], patterns: Sequence[Array]) -> None:
        sizes = [len(one) for one in systems]
        offsets = np.cumsum([0, *np.square(sizes)])
        entries = [
            embedded((offset + 1 + np.arange(used.size).reshape(used.shape)) * used, n, sizes)
            for n, (offset, used) in enumerate(zip(offsets, patterns, strict=False))
        ]
        flips = np.any(entries, axis=0)
        vectors = product([_root(one.state) for one in systems])
        vectors = vectors[:, np.abs(vectors).max(axis=0) > 1e-7]
        sectors = np.array([reachable(pattern(v, 1), flips & False, flips) for v in vectors.T])
        (column, level), odd = (np.nonzero(sectors[:, parity]) for parity in (0, 1))
        self.width = max(len(level), len(odd[0]))
        self.start = np.pad(vectors[level, column], (0, self.width - len(level)))

        couplings, pairs, components = [], [], [(column, level), odd]
        for parity, (column, level) in enumerate(components):
            one, other = np.nonzero(column[:, None] == column)
            pairs.append([one * 0 + parity, one, other, level[one], level[other]])
            far_column, far_level = components[1 - parity]
            for n, numbers in enumerate(entries):
                block = numbers[np.ix_(far_level, level)] * (far_column[:, None] == column)
                to, origin = np.nonzero(block)
                couplings.append([to * 0 + n, to * 0 + parity, to, origin, block[to, origin] - 1])
        self.couplings, self.pairs = (
            np.ascontiguousarray(np.hstack(table).T, np.int64) for table in (couplings, pairs)
        )


def _root(state: Array) -> Array:
    values, vectors = np.linalg.eigh(state)
    return vectors * np.sqrt(values.clip(0))
