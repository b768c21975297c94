"""Adaptive time integration that reports the state at every node of a clock."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.integrate import DOP853

from chainkit.support.arrays import Array

_TAYLOR_ORDER = 20


def march(
    slope: Callable[[float, Array], Array], state: Array, nodes: Array, accuracy: float
) -> Iterator[Array]:
    """Yield the solution at the ascending `nodes`, from `state` at the first.

    `accuracy` bounds the norm of the error of each step.
    """
    solver = DOP853(
        slope,
        nodes[0],
        state,
        nodes[-1],
        rtol=1e-13,
        atol=accuracy / np.sqrt(len(state)),
        first_step=nodes[3] - nodes[0],
        # The nodes resolve the fastest drive. A much longer step could miss it and not notice.
        max_step=(nodes[6:] - nodes[:-6]).max(),
    )
    done, batch = 1, max(1, 200_000 // len(state))
    try:
        yield state
        while done < len(nodes):
            solver.step()
            if solver.status == "failed":
                raise ArithmeticError(f"The time integration failed at t = {solver.t:g}.")
            reached = int(np.searchsorted(nodes, solver.t, side="right"))
            if reached > done:
                dense = solver.dense_output()
                for first in range(done, reached, batch):
                    yield from dense(nodes[first : min(first + batch, reached)]).T
            done = reached
    finally:
        vars(solver).clear()  # The solver refers to itself, which would keep its arrays alive.


def march_linear(
    generator: sparse.csr_array, state: Array, nodes: Array, accuracy: float
) -> Iterator[Array]:
    """Do as `march` for dy/dt = `generator` y, by Taylor series.

    One series serves all the nodes within its step, and the step is chosen after the terms are
    known, so none is ever rejected.
    """
    powers = np.arange(_TAYLOR_ORDER + 1)
    terms = np.empty((len(powers), len(state)))
    time, step, done = nodes[0], nodes[3] - nodes[0], 0
    while done < len(nodes):
        terms[0] = state
        for n in powers[1:]:
            np.multiply(generator @ terms[n - 1], step / n, out=terms[n])
        sizes = np.linalg.norm(terms[-2:], axis=1)
        if not np.isfinite(sizes).all():
            raise ArithmeticError(f"The time integration failed at t = {time:g}.")
        # Go as far as keeps the last two terms within the accuracy.
        stretch = min(((accuracy / np.maximum(sizes, 1e-100)) ** (1 / powers[-2:])).min(), 30.0)
        reached = int(np.searchsorted(nodes, time + stretch * step, side="right"))
        yield from ((nodes[done:reached, None] - time) / step) ** powers @ terms
        state = stretch**powers @ terms
        time, step, done = time + stretch * step, stretch * step, reached
