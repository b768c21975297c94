"""Growing a basis of number states from the weights that its states had in the last run.

Photons come in correlated bursts, which a product of Poisson weights describes badly. Measured
weights, extrapolated a few photons outwards, reach the same error with far fewer states.

A state is reached from its parent by one quantum in its last mode. One more quantum in a mode is
expected to change a state's weight by the factor that it changed the weights of the states just
below. All weights are logarithms here.
"""

import math
from typing import NamedTuple

import numpy as np

from chainkit.numerics.basis import LEVELS, Basis
from chainkit.support.arrays import Array
from chainkit.support.compiled import kernel

#: How often in a row a threshold may give an incomplete basis before a caller should lower it.
PATIENCE = 6
_LINKS_PER_STATE = 10
_TRUSTED = 7  # The factor by which a basis may grow on extrapolated weights alone.
# A symmetry can leave a state empty although those above it are not. It must stay, and must not
# spoil their estimates, so a log weight is never taken to be lower than its estimate less this.
_FORBIDDEN = 3.0


class Rules(NamedTuple):
    """How to estimate and judge a state, in logarithms.

    Attributes:
        means: The weight of one quantum in each mode.
        links: A state counts with its weight, or with √(its weight × its parent's) times this
            factor of its last mode if that is more. That is for effects that are linear in it.
        optimism: Added to an extrapolated weight that starts from no quantum, from one, from two,
            and from more. Only the last adds up, over a few steps.
        drops: Added to the estimate of a state with that many quanta.
    """

    means: Array
    links: Array
    optimism: Array
    drops: Array


def grow(
    old: Basis, weights: Array, rules: Rules, threshold: float, limit: int
) -> tuple[Basis | None, bool]:
    """Return the states that pass `threshold`, and whether those are all of them.

    `weights` are the largest probabilities of the `old` states.

    A long extrapolation overshoots. If it gives too many states, only those near the old ones are
    returned, to be weighed first. The basis is None if even they are more than `limit`.
    """
    known = old.starts, old.lower, old.code, np.log(np.maximum(weights, 1e-300))
    trusted = min(_TRUSTED * len(old) + 20 * len(rules.means) + 300, limit)
    # Weights far above 1 come from a truncation that is unstable, and foretell nothing.
    strides = [(LEVELS, trusted), (2, trusted)] * bool(weights.max() < 3)
    for stride, room in [*strides, (1, limit)]:
        *arrays, whole = _grow(*known, rules, math.log(threshold), stride, room)
        if len(arrays[0]):
            return Basis(*(array.copy() for array in arrays)), whole
    return None, False


@kernel
def _score(weight: float, parent: float, link: float) -> float:
    return max(weight, (weight + parent) / 2 + link)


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
    starts: Array, lower: Array, code: Array, weights: Array, links: Array
) -> tuple[Array, Array, Array]:
    """Return each state's first child, its last mode, and the best score at or above it."""
    size = len(weights)
    first, last_mode = np.zeros(size + 1, np.int64), np.zeros(size, np.int64)
    score = np.full(size, -np.inf)
    for state in range(size - 1, 0, -1):
        end = starts[state + 1] - 1
        first[lower[end] + 1] += 1
        last_mode[state] = code[end] // LEVELS
        own = _score(weights[state], weights[lower[end]], links[last_mode[state]])
        score[state] = max(score[state], own)
        for link in range(starts[state], starts[state + 1]):
            score[lower[link]] = max(score[lower[link]], score[state])
    return 1 + np.cumsum(first), last_mode, score


@kernel
def _grow(
    old_starts: Array,
    old_lower: Array,
    old_code: Array,
    old_weights: Array,
    rules: Rules,
    threshold: float,
    stride: int,
    limit: int,
) -> tuple[Array, Array, Array, Array, bool]:
    """A state lies at most `stride` quanta beyond the old ones, plus a third of its own."""
    log_means, links, optimism, drops = rules
    old_first, old_last, old_score = _survey(old_starts, old_lower, old_code, old_weights, links)
    room = _LINKS_PER_STATE * limit
    quanta, starts = np.empty(limit, np.int32), np.empty(limit + 1, np.uint32)
    lower, code = np.empty(room, np.uint32), np.empty(room, np.uint32)
    first, last_mode = np.empty(limit + 1, np.int64), np.empty(limit, np.int64)
    weights, origin = np.empty(limit), np.empty(limit, np.int64)
    quanta[0], starts[:2], first[0], weights[0], origin[0] = 0, 0, 1, 0.0, 0
    beyond = np.zeros(limit, np.uint8)
    state, size, whole = 0, 1, True
    while state < size:
        begin, end = np.int64(starts[state]), np.int64(starts[state + 1])
        # A state can gain only the modes that its parent gained, from its own last one on.
        siblings = range(state, first[lower[end - 1] + 1]) if state else range(len(log_means))
        for sibling in siblings:
            mode, link = last_mode[sibling] if state else sibling, np.int64(starts[size])
            if size == limit or link + end - begin >= room:
                return quanta[:0], starts[:0], lower[:0], code[:0], False
            held, ratio, complete, steps = 0, 0.0, True, beyond[state]
            for own in range(begin, end):
                beside = _child(first, last_mode, np.int64(lower[own]), mode)
                complete = beside >= 0
                if not complete:
                    break
                steps = max(steps, beyond[beside])
                ratio += weights[beside] - weights[lower[own]]
                if code[own] // LEVELS == mode:
                    held = code[own] % LEVELS
                    ratio += math.log(held / (held + 1))
                else:
                    lower[link], code[link] = beside, code[own]
                    link += 1
            if not complete or quanta[state] == LEVELS - 1:
                continue
            known = _child(old_first, old_last, origin[state], mode) if origin[state] >= 0 else -1
            # One more quantum in this mode costs what it cost the states just below.
            hope = optimism[-1] * (steps < 4)
            ratio = ratio / (end - begin) + hope if state else log_means[mode]
            weight = weights[state] + min(ratio, -0.2) + drops[quanta[state] + 1]
            if known >= 0:
                weight = max(old_weights[known], weight - _FORBIDDEN if state else -np.inf)
                score = max(old_score[known], _score(weight, weights[state], links[mode]))
            else:
                score = _score(weight, weights[state], links[mode])
                score += optimism[min(quanta[state], 3)] - optimism[-1]
                if steps >= stride + quanta[state] // 3:
                    whole = whole and score < threshold + 3
                    continue
            if score >= threshold or state == 0:  # Single photons are few, so all are kept.
                lower[link], code[link] = state, mode * LEVELS + held + 1
                quanta[size], last_mode[size] = quanta[state] + 1, mode
                weights[size], origin[size] = weight, known
                beyond[size] = 0 if known >= 0 else steps + 1
                size += 1
                starts[size] = link + 1
        state += 1
        first[state] = size
    return quanta[:size], starts[: size + 1], lower[: starts[size]], code[: starts[size]], whole
