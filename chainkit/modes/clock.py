"""The time grid of a run: fine enough for the field, and with an edge at every kink or jump."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from chainkit.model.detectors import Detector
from chainkit.model.problem import TooLargeError
from chainkit.model.switching import Switching, strength
from chainkit.modes.star import Star, check_cycles
from chainkit.numerics.panels import Panels, misfit, resolve, split
from chainkit.support.arrays import Array

ORDER = 16
_SCAN_POINTS = 20_001
_MAX_PANELS = 4000


def switching_edges(detectors: Sequence[Detector], duration: float) -> Array:
    """Return the fewest edges between which every switching function is a polynomial."""
    found = [_edges_of(one.switching, duration) for one in detectors if one.switching is not None]
    edges = np.unique(np.concatenate([[0.0, duration], *found]))
    # A jump lies between two edges that almost touch; one of them is enough.
    edges = edges[np.append(True, np.diff(edges) > 1e-11 * duration)]
    edges[-1] = duration
    return edges


def _edges_of(switching: Switching, duration: float) -> Array:
    function = partial(strength, switching)
    landmarks = np.clip(getattr(switching, "landmarks", []), 0, duration)
    points = np.union1d(np.linspace(0, duration, _SCAN_POINTS), landmarks)
    values = function(points)
    allowed = 1e-9 * np.abs(values).max()

    def tolerance(size: Array, centre: Array, width: Array) -> Array:
        return np.where(width < 1e-13 * duration, np.inf, allowed)

    whole = Panels(np.array([0.0, duration]), ORDER)
    edges = resolve("switching", function, whole, (points, values), tolerance)
    # Halving leaves a staircase of panels beside each jump. Join those that are smooth together.
    kept = [0.0]
    for edge, following in pairwise(edges[1:]):
        inside = slice(*np.searchsorted(points, [kept[-1], following]))
        joined = Panels(np.array([kept[-1], following]), ORDER)
        scan = points[inside], values[inside]
        if misfit(function, joined, scan, np.ones(1, bool))[0][0] > allowed:
            kept.append(edge)
    return np.array([*kept, duration])


def make_clock(star: Star, detectors: Sequence[Detector], edges: Array, precision: float) -> Panels:
    """Split `edges` until the panels interpolate each mode's oscillation to `precision`."""
    lengths = np.diff(edges)
    coupled = couplings_at(detectors, Panels(edges, ORDER, closed=True))
    coupled = np.abs(coupled * np.linalg.norm(star.amplitudes, axis=1)).reshape(len(lengths), -1)
    own = 2 * max(one.gap for one in detectors) + 4 * coupled.max(axis=1)
    share = np.abs(star.amplitudes).max(axis=0) / np.abs(star.amplitudes).max()
    felt = share > precision
    # A wave exp(ikt) on a panel of length h is missed by about 2 (kh/4)^p / p!.
    reach = 4 * (precision * math.factorial(ORDER) / (2 * share[felt])) ** (1 / ORDER)
    bandwidth = max(own @ lengths / edges[-1], np.ptp(star.frequencies[felt]))
    check_cycles(float(bandwidth), edges[-1])
    pieces = lengths * ((np.abs(star.frequencies[felt]) + own[:, None]) / reach).max(axis=1)
    if any(one.switching is not None for one in detectors):
        pieces += (1e-9 / precision) ** (1 / ORDER)  # The switching takes up its own share.
    pieces = np.ceil(pieces)
    if pieces.sum() > _MAX_PANELS:
        raise TooLargeError(
            f"The run needs {pieces.sum():.0f} time panels, past the limit of {_MAX_PANELS}. "
            "Use shorter times, or a switching with fewer jumps."
        )
    return Panels(split(edges, pieces), ORDER, closed=True)


def couplings_at(detectors: Sequence[Detector], clock: Panels) -> Array:
    """Return λχ, shaped (node, detector). At a jump each panel takes its own side's value."""
    nodes = clock.nodes.reshape(len(clock), -1).copy()
    inset = np.minimum(2e-11 * clock.edges[-1], clock.half_widths / 100)
    nodes[:, 0] += inset
    nodes[:, -1] -= inset
    return np.column_stack(
        [one.coupling * strength(one.switching, nodes.ravel()) for one in detectors]
    )
