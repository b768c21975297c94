"""Adaptive time integration that reports the state at given times."""

import math
from collections.abc import Callable, Generator, Iterator
from itertools import pairwise

import numpy as np
from scipy.integrate import DOP853
from scipy.linalg import expm

from chainkit.support.arrays import Array

_TAYLOR_ORDER = 20

Slope = Callable[[float, Array], Array]


def march_panels(
    slope: Slope, state: Array, edges: Array, nodes: Array, accuracy: float, longest: float = np.inf
) -> Iterator[Array]:
    """Yield the solution at the ascending `nodes`, from `state` at the first of the `edges`.

    The slope may jump at an edge, so no step crosses one. `accuracy` bounds the norm of the error
    of each step, and `longest` its length.
    """
    last = np.append(np.searchsorted(nodes, edges[1:-1], side="right"), len(nodes))
    for (start, stop), own in zip(pairwise(edges), np.split(nodes, last[:-1]), strict=True):
        state = yield from _march(slope, state, start, stop, own, accuracy, longest)


def _march(
    slope: Slope,
    state: Array,
    start: float,
    stop: float,
    nodes: Array,
    accuracy: float,
    longest: float,
) -> Generator[Array, None, Array]:
    inset = min(2e-11 * stop, (stop - start) / 100)
    solver = DOP853(
        lambda time, y: slope(min(max(time, start + inset), stop - inset), y),
        start,
        state,
        stop,
        rtol=1e-13,
        atol=accuracy / math.sqrt(len(state)),
        first_step=min(longest, stop - start) / 8,
        max_step=min(longest, (stop - start) / 3),
    )
    done, batch = 0, max(1, 200_000 // len(state))
    try:
        while solver.status == "running":
            with np.errstate(over="ignore", invalid="ignore"):  # A first step may be too long.
                solver.step()
            if solver.status == "failed":
                raise ArithmeticError(f"The time integration failed at t = {solver.t:g}.")
            reached = np.searchsorted(nodes, solver.t, "right") if solver.t < stop else len(nodes)
            if reached > done:
                dense = solver.dense_output()
                for first in range(done, reached, batch):
                    yield from dense(nodes[first : min(first + batch, reached)]).T
            done = int(reached)
        return solver.y
    finally:
        vars(solver).clear()  # The solver refers to itself, which would keep its arrays alive.


def march_linear(
    generator: Callable[[Array], Array], state: Array, nodes: Array, accuracy: float
) -> Iterator[Array]:
    """Do as `march_panels` for a constant linear dy/dt = `generator`(y) from t = 0, by series.

    One series serves all the nodes within its step, and the step is chosen after the terms are
    known, so none is ever rejected.
    """
    powers = np.arange(_TAYLOR_ORDER + 1)
    terms = np.empty((len(powers), len(state)))
    time, done = 0.0, 0
    step = 1 / (np.linalg.norm(generator(state)) + 1 / (nodes[-1] or 1))
    while done < len(nodes):
        terms[0] = state
        for n in powers[1:]:
            np.multiply(generator(terms[n - 1]), step / n, out=terms[n])
        sizes = np.linalg.norm(terms[-2:], axis=1)
        if not np.isfinite(sizes).all():
            raise ArithmeticError(f"The time integration failed at t = {time:g}.")
        # Go as far as keeps the last two terms within the accuracy.
        stretch = min(((accuracy / np.maximum(sizes, 1e-100)) ** (1 / powers[-2:])).min(), 30.0)
        reached = int(np.searchsorted(nodes, time + stretch * step, side="right"))
        yield from ((nodes[done:reached, None] - time) / step) ** powers @ terms
        state = stretch**powers @ terms
        time, step, done = time + stretch * step, stretch * step, reached


def leap(matrix: Array, state: Array, nodes: Array) -> Array:
    """Return exp(t `matrix`) `state` at the `nodes`, as rows, at a cost that grows as log t.

    A short step is squared again and again, and each node takes the powers in its binary digits.
    """
    step = 0.5 / (np.abs(matrix).sum(axis=1).max() + 1 / (nodes[-1] or 1))
    counts, rest = np.divmod(nodes / step, 1)
    short = step * matrix.T
    terms = [state]
    for n in range(1, 14):
        terms.append(terms[-1] @ short / n)
    rows, power = rest[:, None] ** np.arange(14) @ np.array(terms), expm(short)
    while counts.sum() + 8 * counts.max() > len(matrix):  # Until plain steps cost less.
        counts, digits = np.divmod(counts, 2)
        rows[digits > 0] = rows[digits > 0] @ power
        power = power @ power
        power[np.abs(power) < 1e-100] = 0  # Denormal numbers are slow.
    for done in range(int(counts.max())):
        rows[counts > done] = rows[counts > done] @ power
    return rows
