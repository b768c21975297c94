"""The compiled loops of the hierarchy."""

import numpy as np

from chainkit.engines.hierarchy.underdamped import leaks
from chainkit.numerics.basis import LEVELS, Basis
from chainkit.support import Array
from chainkit.support.compiled import kernel

_SHORT = 16  # A row of up to this many entries is too short for a vectorised loop to pay.


def ladders(basis: Basis, drift: Array, down: Array, up: Array) -> tuple[Array, Array, Array]:
    """Return u† drift u and each `down[k]` u + u† `up[k]`, as interleaved sparse rows."""
    size, starts, lower = len(basis), basis.starts, basis.lower
    mode, held = np.divmod(basis.code, LEVELS)
    upper = np.repeat(np.arange(size, dtype=np.uint32), np.diff(starts))
    # The links from above, grouped by the state that they lead down to.
    above, counts = np.argsort(lower, kind="stable"), np.bincount(lower, minlength=size)
    room = counts @ counts + size + 2 * len(down) * len(lower)
    rows = (
        np.zeros(size * (1 + len(down)) + 1, np.uint32),
        np.empty(room, np.uint32),
        np.empty(room),
    )
    links = starts, lower, upper, mode, np.sqrt(held), above, np.append(0, np.cumsum(counts))
    used = _fill(links, leaks(basis, drift), drift, down, up, rows)
    return rows[0], rows[1][:used], rows[2][:used]


@kernel
def _fill(
    links: tuple[Array, ...],
    rates: Array,
    drift: Array,
    down: Array,
    up: Array,
    rows: tuple[Array, ...],
) -> int:
    starts, lower, upper, mode, root, above, first = links
    bounds, columns, values = rows
    size, terms, n = len(rates), 1 + len(down), 0
    for i in range(size):
        own = n
        columns[n], values[n], n = i, -rates[i], n + 1
        for link in range(starts[i], starts[i + 1]):
            for other in above[first[lower[link]] : first[lower[link] + 1]]:
                value = drift[mode[link], mode[other]] * root[link] * root[other]
                if other == link:
                    values[own] += value
                else:
                    columns[n], values[n], n = upper[other], value, n + 1
        bounds[i * terms + 1] = n
        for k in range(len(down)):
            for link in range(starts[i], starts[i + 1]):
                if up[k, mode[link]]:
                    columns[n], values[n], n = lower[link], up[k, mode[link]] * root[link], n + 1
            for link in above[first[i] : first[i + 1]]:
                if down[k, mode[link]]:
                    columns[n], values[n], n = upper[link], down[k, mode[link]] * root[link], n + 1
            bounds[i * terms + k + 2] = n
    return n


@kernel(fastmath=True)
def apply(
    bounds: Array,
    columns: Array,
    values: Array,
    map_bounds: Array,
    map_rows: Array,
    map_columns: Array,
    map_values: Array,
    parity: Array,
    swapped: int,
    width: int,
    state: Array,
) -> Array:
    """Return Σ_k (sparse matrix k) ⊗ (map k) applied to `state`. Matrix 0 is the identity."""
    size, length = state.shape
    terms, one = (len(bounds) - 1) // size, np.uint64(1)
    out, mixed = np.zeros((size, length)), np.empty(length)
    fours, last = np.uint64(length // 4 * 4), np.uint64(length - 1)
    for i in range(size):
        for k in range(terms + 1):
            begin, end = bounds[i * terms + max(k - 1, 0)], bounds[i * terms + k]
            if k == 0:
                for c in range(length):
                    mixed[c] = state[i, c]
            elif length > _SHORT:
                mixed[:] = 0.0
                for n in range(begin, end):
                    value, j = values[n], columns[n]
                    for c in range(length):
                        mixed[c] += value * state[j, c]
            else:
                # Short rows are summed in registers, four entries at a time and then two.
                for p in range(np.uint64(0), fours, np.uint64(4)):
                    q, r, s = p + one, p + one + one, p + one + one + one
                    first = second = third = fourth = 0.0
                    for n in range(begin, end):
                        value, j = values[n], columns[n]
                        first, second = first + value * state[j, p], second + value * state[j, q]
                        third, fourth = third + value * state[j, r], fourth + value * state[j, s]
                    mixed[p], mixed[q], mixed[r], mixed[s] = first, second, third, fourth
                if length % 4:
                    first = second = 0.0
                    for n in range(begin, end):
                        first += values[n] * state[columns[n], last - one]
                        second += values[n] * state[columns[n], last]
                    mixed[last - one], mixed[last] = first, second
            if k == 1:  # The drift leaves the detectors alone.
                for c in range(length):
                    out[i, c] += mixed[c]
                continue
            sector = 2 * k + (parity[i] ^ swapped)
            for n in range(map_bounds[sector], map_bounds[sector + 1]):
                value, row, column = map_values[n], map_rows[n], map_columns[n]
                if length == width:
                    out[i, row] += value * mixed[column]
                else:
                    for offset in range(np.uint64(0), np.uint64(length), np.uint64(width)):
                        out[i, offset + row] += value * mixed[offset + column]
    return out
