"""The time grid of a run: fine enough for the field, and with an edge at every kink or jump."""

import numpy as np

from chainkit.model.problem import Problem
from chainkit.modes.star import check_cycles
from chainkit.numerics.panels import Panels, split, wave_reach
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

ORDER = 16
_MAX_PANELS = 4000


def make_clock(problem: Problem, frequencies: Array, amplitudes: Array, precision: float) -> Panels:
    """Return panels that interpolate waves with these `amplitudes` (detector, wave)."""
    edges, couplings = problem.edges, problem.couplings
    lengths, sizes = np.diff(edges), np.linalg.norm(amplitudes, axis=1)
    coupled = couplings_at(problem, Panels(edges, ORDER, closed=True))
    coupled = np.abs(coupled * sizes * [one.norm for one in couplings]).reshape(len(lengths), -1)
    own = 2 * max(one.gap for one in couplings) + 4 * coupled.max(axis=1)
    share = np.abs(amplitudes).max(axis=0) / np.abs(amplitudes).max()
    share = importance(problem, share, amplitudes)
    felt = share > precision
    check_cycles(float(max(own @ lengths / edges[-1], np.ptp(frequencies[felt]))), edges[-1])
    reach = wave_reach(share[felt], precision, ORDER)
    pieces = lengths * ((np.abs(frequencies[felt]) + own[:, None]) / reach).max(axis=1)
    if not problem.constant:
        pieces += (1e-9 / precision) ** (1 / ORDER)  # The user's functions take their own share.
    pieces = np.ceil(pieces)
    if pieces.sum() > _MAX_PANELS:
        raise TooLargeError(
            f"The run needs {pieces.sum():.0f} time panels, past the limit of {_MAX_PANELS}. "
            "Use shorter times, or a switching with fewer jumps."
        )
    return Panels(split(edges, pieces), ORDER, closed=True)


def importance(problem: Problem, shares: Array, amplitudes: Array) -> Array:
    """Return how much waves with these shares of the largest amplitude matter.

    The field's observables are linear in a weak wave, and the detectors only quadratic.
    """
    if problem.radiation:
        return shares
    exposure = sum(one.area for one in problem.couplings) * np.abs(amplitudes).max()
    return shares * np.minimum(shares * 3 * (1 + exposure**2), 1)


def on_clock(table: Table, clock: Panels) -> Array:
    """Return `table` at the nodes. At a jump each panel takes its own side's value."""
    nodes = clock.nodes.reshape(len(clock), -1).copy()
    inset = np.minimum(2e-11 * clock.edges[-1], clock.half_widths / 100)
    nodes[:, 0] += inset
    nodes[:, -1] -= inset
    return table(nodes.ravel())


def couplings_at(problem: Problem, clock: Panels) -> Array:
    """Return λχ, shaped (node, detector)."""
    return np.column_stack([on_clock(one.strength, clock) for one in problem.couplings])
