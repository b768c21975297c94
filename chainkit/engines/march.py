"""Adaptive Runge-Kutta integration that reports the state at every node of a clock."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.integrate import DOP853

from chainkit.arrays import Array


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
