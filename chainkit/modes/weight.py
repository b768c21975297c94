"""The weight w(k) with which a detector couples to the modes of frequency k."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from chainkit.model.fields import Field
from chainkit.model.smearings import Smearing
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array

ORDER = 32


@dataclass(frozen=True, eq=False)
class Weight:
    """ln w(k), with the `edges` of panels on each of which it is smooth.

    `atoms` holds the frequencies and log masses of points that stand in for the slivers beside a
    singularity. `cuts` are the outer edges past which w goes on. `open_end` is true if it cannot
    be evaluated there.
    """

    log: Callable[[Array], Array]
    edges: Array
    order: int = ORDER
    atoms: tuple[Array, Array] = field(default_factory=lambda: (np.empty(0), np.empty(0)))
    cuts: tuple[float, ...] = ()
    open_end: bool = False

    def discretise(self, edges: Array) -> tuple[Array, Array]:
        """Return the nodes and log masses of the quadrature on these edges."""
        panels = Panels(edges, self.order)
        masses = self.log(panels.nodes) + np.log(panels.weights)
        return np.append(panels.nodes, self.atoms[0]), np.append(masses, self.atoms[1])


def field_weight(state: Field, smearing: Smearing, modes: int) -> Weight:
    """Return w = ρF², out to where polynomials of degree `modes` no longer lift it."""

    def log_weight(k: Array) -> Array:
        return state.log_density_of_states(k) + 2 * smearing.log_transform(k)

    def envelope(k: Array) -> Array:
        return log_weight(k) + (2 * modes + 2) * np.log1p(4 * smearing.width * np.abs(k))

    # The floor is not lifted: on the weak side of a cold weight, the polynomials have no zeros
    # to hold them down, and they grow almost as fast as the Boltzmann factor falls.
    lift = (2 * modes + 2) * math.log(5)
    edges = graded_edges(envelope, state.beta, smearing.width, depth=100 + lift, ratio=2)
    return Weight(log_weight, edges, cuts=tuple(k for k in edges[[0, -1]] if k))


def graded_edges(
    log_size: Callable[[Array], Array], beta: float, width: float, *, depth: float, ratio: float
) -> Array:
    """Return edges that grow away from k = 0 until `log_size` is `depth` below that at 1/width.

    The first panel is as narrow as the thermal factor, whose poles lie 2π/β off the axis. Below
    1e-8/width that factor carries less than the rounding error and is not resolved.
    """
    poles = 2 * math.pi / beta
    first = 2 * (min(poles, 1 / width) if poles * width > 1e-8 else 1 / width)
    scan = first * 1.05 ** np.arange(900)
    floor = log_size(np.array([1 / width]))[0] - depth
    sides = [np.zeros(1)]
    for sign in (1, -1) if poles * width > 1e-8 else (1,):
        alive = np.flatnonzero(log_size(sign * scan) > floor)
        reach = scan[min(alive[-1] + 1, len(scan) - 1)] if len(alive) else first
        count = math.ceil(math.log(reach / first, ratio))
        sides.append(sign * np.geomspace(first, reach, count + 1))
    return np.unique(np.concatenate(sides))
