"""Piecewise polynomials: the quadrature and interpolation behind every grid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import roots_jacobi

from chainkit.support.arrays import Array


@cache
def _rule(order: int, closed: bool) -> tuple[Array, Array]:
    """Return nodes on [−1, 1] and the matrix from values there to Legendre coefficients."""
    if closed:
        nodes = np.concatenate([[-1], roots_jacobi(order - 2, 1, 1)[0], [1]])
    else:
        nodes = legendre.leggauss(order)[0]
    return nodes, np.linalg.inv(legendre.legvander(nodes, order - 1))


@dataclass(frozen=True, eq=False)
class Panels:
    """Intervals between `edges` with `order` nodes each: Gauss-Lobatto if `closed`, else Gauss.

    Values on the panels are arrays whose first axis runs over all nodes.
    """

    edges: Array
    order: int
    closed: bool = False

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def half_widths(self) -> Array:
        return np.diff(self.edges) / 2

    @cached_property
    def centres(self) -> Array:
        return self.edges[:-1] + self.half_widths

    @cached_property
    def nodes(self) -> Array:
        local = _rule(self.order, self.closed)[0]
        return (self.edges[:-1, None] + self.half_widths[:, None] * (local + 1)).ravel()

    @cached_property
    def weights(self) -> Array:
        return np.outer(self.half_widths, 2 * _rule(self.order, self.closed)[1][0]).ravel()

    @cached_property
    def running_weights(self) -> Array:
        """Row i integrates over [−1, node i] of a panel of half-width 1."""
        return self.weights_until(_rule(self.order, self.closed)[0])

    def rows(self, panel: int) -> slice:
        return slice(panel * self.order, (panel + 1) * self.order)

    def locate(self, points: Array) -> tuple[Array, Array]:
        """Return the panel of each point and its coordinate there, from −1 to 1."""
        panel = np.clip(np.searchsorted(self.edges, points) - 1, 0, len(self) - 1)
        return panel, (points - self.edges[panel]) / self.half_widths[panel] - 1

    def cardinal(self, local: Array) -> Array:
        """Return rows that interpolate a panel's values to the coordinates `local`."""
        return legendre.legvander(local, self.order - 1) @ _rule(self.order, self.closed)[1]

    def weights_until(self, local: Array) -> Array:
        """Return rows that integrate a panel of half-width 1 from its start to `local`."""
        values = legendre.legvander(local, self.order)
        degrees = np.arange(1, self.order)
        integrals = np.column_stack(
            [local + 1, (values[:, 2:] - values[:, :-2]) / (2 * degrees + 1)]
        )
        return integrals @ _rule(self.order, self.closed)[1]

    def coefficients(self, values: Array) -> Array:
        """Return the Legendre coefficients of each panel, in the shape of `values`."""
        blocks = values.reshape(len(self), self.order, -1)
        return (_rule(self.order, self.closed)[1] @ blocks).reshape(values.shape)

    def interpolate(self, values: Array, points: Array) -> Array:
        panel, local = self.locate(points)
        rows = self.cardinal(local)
        blocks = values.reshape(len(self), self.order, -1)
        result = np.empty((len(points), blocks.shape[2]), values.dtype)
        by_panel = np.argsort(panel, kind="stable")
        for members in np.split(by_panel, np.flatnonzero(np.diff(panel[by_panel])) + 1):
            result[members] = rows[members] @ blocks[panel[members[0]]]
        return result.reshape(len(points), *values.shape[1:])

    def antiderivative(self, values: Array) -> Array:
        """Return the integral from the first edge to every node."""
        blocks = values.reshape(len(self), self.order, -1)
        totals = np.einsum("pn,pnc->pc", self.weights.reshape(len(self), -1), blocks)
        within = self.half_widths[:, None, None] * (self.running_weights @ blocks)
        return (within + (np.cumsum(totals, axis=0) - totals)[:, None]).reshape(values.shape)


def split(edges: Array, pieces: Array | int) -> Array:
    """Cut each interval between `edges` into its number of equal `pieces`."""
    counts = np.maximum(np.broadcast_to(pieces, len(edges) - 1), 1).astype(int)
    marks = np.concatenate([[0], np.cumsum(counts)])
    return np.unique(np.interp(np.arange(marks[-1] + 1), marks, edges))


def misfit(
    function: Callable[[Array], Array], panels: Panels, scan: tuple[Array, Array], wanted: Array
) -> tuple[Array, Array]:
    """Return the interpolation error and the largest value on each of the `wanted` panels.

    The error is measured next to both edges, where a jump would escape the nodes, and at the
    samples `scan` = (sorted points, values), where a narrow peak would.
    """
    order = panels.order
    local = np.cos(np.linspace(0, np.pi, order - 1))
    starts, widths = panels.edges[:-1][wanted, None], 2 * panels.half_widths[wanted, None]
    inset = 4 * np.spacing(starts + widths)
    probes = np.clip(starts + widths * (local + 1) / 2, starts + inset, starts + widths - inset)
    values = function(panels.nodes.reshape(-1, order)[wanted].ravel()).reshape(-1, order)
    found = function(probes.ravel()).reshape(probes.shape)
    error = np.abs(values @ panels.cardinal(local).T - found).max(axis=1)
    size = np.maximum(np.abs(values).max(axis=1), np.abs(found).max(axis=1))

    panel, where = panels.locate(scan[0])
    inside = wanted[panel] & (np.abs(where) < 1 - 1e-9)
    row = (np.cumsum(wanted) - 1)[panel[inside]]
    fitted = np.einsum("sn,sn->s", panels.cardinal(where[inside]), values[row])
    np.maximum.at(error, row, np.abs(fitted - scan[1][inside]))
    return error, size


def resolve(
    name: str,
    function: Callable[[Array], Array],
    panels: Panels,
    scan: tuple[Array, Array],
    allowed: Callable[[Array, Array, Array], Array],
) -> Array:
    """Halve panels until each follows `function`, and return the edges.

    `allowed(largest value, centre, width)` gives the error that a panel may keep. Halving stops
    near the resolution of floating point, which is how a jump ends up between two close edges.
    """
    pending = np.ones(len(panels), bool)
    while pending.any():
        if len(panels) > 20_000:
            raise ValueError(
                f"{name} is too rough or noisy to resolve. Smooth it, or limit its range."
            )
        error, size = misfit(function, panels, scan, pending)
        centres, widths = panels.centres[pending], 2 * panels.half_widths[pending]
        failed = np.zeros(len(panels), bool)
        failed[pending] = (error > allowed(size, centres, widths)) & (widths > 1e-13 * centres)
        edges = np.sort(np.concatenate([panels.edges, panels.centres[failed]]))
        panels = Panels(edges, panels.order, panels.closed)
        pending = np.repeat(failed, failed + 1)
    return panels.edges
