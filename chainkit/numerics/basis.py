"""Choosing the occupation-number states that matter, and the ladder operators between them."""

import math
from dataclasses import dataclass

import numpy as np

from chainkit.support.arrays import Array
from chainkit.support.compiled import kernel

LEVELS = 256  # Room for the occupations of one mode.
_UNITS = 64  # Costs are whole multiples of 1/64, so that sums do not depend on their order.


@dataclass(frozen=True, eq=False)
class Basis:
    """States in order of their total occupation, each linked to those with one quantum fewer.

    The links of state i are `starts[i]` to `starts[i + 1]`. A link leads to the state `lower`, and
    its `code` is mode × LEVELS + the occupation of that mode in state i.
    """

    quanta: Array
    starts: Array
    lower: Array
    code: Array

    def __len__(self) -> int:
        return len(self.quanta)


class Selection:
    """The states whose estimated weight Π p_m^n / n! passes a threshold.

    Args:
        means: The estimated occupations p_m, in descending order.
        threshold: The smallest weight to keep.
        linear: Count the amplitude √p of the weakest quantum instead of its probability, as an
            observable that is linear in the field does.
    """

    def __init__(self, means: Array, threshold: float, linear: bool) -> None:
        log_means = np.log(np.maximum(means, 1e-300))
        ratios = np.log(np.arange(1, LEVELS + 1)) - log_means[:, None]
        self._costs = np.rint(_UNITS * np.maximum(ratios, 0)).astype(np.int64)
        self._costs[:, -1] = 2**40
        self._rebates = self._costs[:, 0] // 2 * linear
        self._budget = int(-_UNITS * math.log(threshold))

    @property
    def depth(self) -> int:
        """The highest occupation of the first mode."""
        return int(np.count_nonzero(np.cumsum(self._costs[0]) - self._rebates[0] <= self._budget))

    def size(self, limit: int) -> int:
        """Count the states without storing them, and stop soon after `limit`."""
        return int(_count(self._costs, self._rebates, self._budget, limit)[0])

    def build(self) -> Basis:
        states, links = _count(self._costs, self._rebates, self._budget, 2**62)
        return Basis(*_enumerate(self._costs, self._rebates, self._budget, states, links))


# A state is a list of modes in ascending order. Its children add one mode, no lower than its last.


@kernel
def _count(costs: Array, rebates: Array, budget: int, limit: int) -> tuple[int, int]:
    states, links = 1, 0
    stack = [(0, 0, 0, 0)]  # Cost, last mode, its occupation, number of occupied modes.
    while stack and states <= limit:
        cost, last, repeats, occupied = stack.pop()
        for mode in range(last, len(costs)):
            held = repeats if mode == last else 0
            total = cost + costs[mode, held]
            if total - rebates[mode] <= budget:
                distinct = occupied + (held == 0)
                states, links = states + 1, links + distinct
                stack.append((total, mode, held + 1, distinct))
            elif mode > last:
                break
    return states, links


@kernel
def _enumerate(
    costs: Array, rebates: Array, budget: int, states: int, links: int
) -> tuple[Array, Array, Array, Array]:
    quanta, starts = np.zeros(states, np.int32), np.zeros(states + 1, np.uint32)
    lower, code = np.empty(links, np.uint32), np.empty(links, np.uint32)
    cost = np.zeros(states, np.int64)
    children = np.zeros(states, np.int64)  # The child that adds mode m is children[state] + m.
    new, link = 1, 0
    for state in range(states):
        first, end = np.int64(starts[state]), np.int64(starts[state + 1])
        last, repeats = divmod(np.int64(code[end - 1]), LEVELS) if state else (0, 0)
        for mode in range(last, len(costs)):
            held = repeats if mode == last else 0
            total = cost[state] + costs[mode, held]
            if total - rebates[mode] > budget:
                if mode > last:
                    break
                continue
            children[state] = new - mode
            cost[new], quanta[new] = total, quanta[state] + 1
            for old in range(first, end - (held > 0)):
                lower[link], code[link] = children[lower[old]] + mode, code[old]
                link += 1
            lower[link], code[link] = state, mode * LEVELS + held + 1
            link += 1
            new += 1
            starts[new] = link
    return quanta, starts, lower, code
