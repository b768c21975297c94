"""Growing a Fock basis from the weights that its states had in the last run.

Photons come in correlated bursts, which a product of Poisson weights describes badly. Measured
weights, extrapolated a few photons outwards, reach the same error with far fewer states.
"""

import math

import numpy as np

from chainkit.numerics.basis import LEVELS, Basis
from chainkit.support.arrays import Array
from chainkit.support.compiled import kernel

_LINKS_PER_STATE = 10
# Added to an extrapolated log weight, by the photon number that it starts from. Resonances can make
# a pair or a triple far likelier than its parts, and such states are few enough to try.
_OPTIMISM = np.array([0.0, 6.0, 3.0, 0.6])


def grow(
    old: Basis, weights: Array, means: Array, threshold: float, linear: bool, limit: int
) -> Basis | None:
    """Return the states that pass `threshold`, or None if there are more than `limit`.

    `weights` are the largest probabilities of the `old` states. `means` and `linear` are as in
    `Selection`.
    """
    log_means = np.log(np.clip(means, 1e-300, 1))
    grown = _grow(
        old.starts,
        old.lower,
        old.code,
        np.log(np.maximum(weights, 1e-300)),
        log_means,
        -log_means / 2 * linear,
        math.log(threshold),
        limit,
    )
    return Basis(*(array.copy() for array in grown)) if len(grown[0]) else None


@kernel
def _child(first: Array, last_mode: Array, state: int | np.int64, mode: int) -> int:
    """Return the state with one more quantum in `mode`, its highest, or −1."""
    low, high = first[state], first[state + 1]
    while low < high:
        middle = (low + high) // 2
        if last_mode[middle] == mode:
            return middle
        low, high = (middle + 1, high) if last_mode[middle] < mode else (low, middle)
    return -1


@kernel
def _survey(
    starts: Array, lower: Array, code: Array, weights: Array, bonus: Array
) -> tuple[Array, Array, Array]:
    """Return each state's first child, its last mode, and the best score at or above it."""
    size = len(weights)
    first, last_mode = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    score = np.full(size, -np.inf)
    for state in range(size - 1, 0, -1):
        end = starts[state + 1] - 1
        first[lower[end] + 1] += 1
        last_mode[state] = code[end] // LEVELS
        score[state] = max(score[state], weights[state] + bonus[last_mode[state]])
        for link in range(starts[state], starts[state + 1]):
            score[lower[link]] = max(score[lower[link]], score[state])
    return 1 + np.cumsum(first), last_mode, score


@kernel
def _grow(
    old_starts: Array,
    old_lower: Array,
    old_code: Array,
    old_weights: Array,
    log_means: Array,
    bonus: Array,
    threshold: float,
    limit: int,
) -> tuple[Array, Array, Array, Array]:
    old_first, old_last, old_score = _survey(old_starts, old_lower, old_code, old_weights, bonus)
    room = _LINKS_PER_STATE * limit
    quanta, starts = np.empty(limit, np.int32), np.empty(limit + 1, np.uint32)
    lower, code = np.empty(room, np.uint32), np.empty(room, np.uint32)
    first, last_mode = np.empty(limit + 1, np.int64), np.empty(limit, np.int64)
    weights, origin = np.empty(limit), np.empty(limit, np.int64)
    quanta[0], starts[:2], first[0], weights[0], origin[0] = 0, 0, 1, 0.0, 0
    state, size = 0, 1
    while state < size:
        begin, end = np.int64(starts[state]), np.int64(starts[state + 1])
        # A state can gain only the modes that its parent gained, from its own last one on.
        siblings = range(state, first[lower[end - 1] + 1]) if state else range(len(log_means))
        for sibling in siblings:
            mode, link = last_mode[sibling] if state else sibling, np.int64(starts[size])
            if size == limit or link + end - begin >= room:
                return quanta[:0], starts[:0], lower[:0], code[:0]
            held, ratio, complete = 0, 0.0, True
            for own in range(begin, end):
                beside = _child(first, last_mode, np.int64(lower[own]), mode)
                complete = beside >= 0
                if not complete:
                    break
                ratio += weights[beside] - weights[lower[own]]
                if code[own] // LEVELS == mode:
                    held = code[own] % LEVELS
                    ratio += math.log(held / (held + 1))
                else:
                    lower[link], code[link] = beside, code[own]
                    link += 1
            if not complete or held == LEVELS - 1:
                continue
            known = _child(old_first, old_last, origin[state], mode) if origin[state] >= 0 else -1
            if known >= 0:
                weight, score = old_weights[known], old_score[known]
            else:
                # One more photon in this mode costs what it cost the states just below.
                ratio = ratio / (end - begin) + _OPTIMISM[-1] if state else log_means[mode]
                weight = weights[state] + min(ratio, -0.2)
                score = weight + bonus[mode] + _OPTIMISM[min(quanta[state], 3)] - _OPTIMISM[-1]
            if score >= threshold or state == 0:  # Single photons are few, so all are kept.
                lower[link], code[link] = state, mode * LEVELS + held + 1
                quanta[size], last_mode[size] = quanta[state] + 1, mode
                weights[size], origin[size] = weight, known
                size += 1
                starts[size] = link + 1
        state += 1
        first[state] = size
    return quanta[:size], starts[: size + 1], lower[: starts[size]], code[: starts[size]]
