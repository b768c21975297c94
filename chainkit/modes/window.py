"""Window modes: the few combinations of modes that a detector meets during one run.

In the interaction picture the detector couples at time t to the vector g_i exp(−ik_i t). Over a
finite time these vectors span a space of low rank, and every mode outside it stays empty.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from chainkit.model.problem import Problem
from chainkit.modes.clock import couplings_at, make_clock, switching_edges
from chainkit.modes.star import Discretiser, Star
from chainkit.numerics import fourier
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array

_FINEST = 1e-14


@dataclass(frozen=True, eq=False)
class Frame:
    """Modes b_m of the interaction picture: d_i(t) = exp(−ik_i (t − epoch)) Σ basis[i, m] b_m."""

    star: Star
    basis: Array
    epoch: float

    def at(self, time: float) -> Array:
        """Return the matrix that takes the b_m to the d_i at this time."""
        return np.exp(-1j * self.star.frequencies * (time - self.epoch))[:, None] * self.basis

    def amplitudes(self, times: Array) -> Array:
        """Return how each detector couples to the b_m, shaped (time, detector, mode)."""
        star = self.star
        coupled = (star.amplitudes.T[:, :, None] * self.basis[:, None]).reshape(len(self.basis), -1)
        blocks = []
        for part in np.array_split(times, 1 + len(times) * len(coupled) // 2_000_000):
            phases = np.outer(part - self.epoch, star.frequencies)
            blocks.append(np.cos(phases) @ coupled - 1j * (np.sin(phases) @ coupled))
        return np.concatenate(blocks).reshape(len(times), len(star.amplitudes), -1)

    def overlaps(self, x: Array, sign: int, times: Array) -> Iterator[Array]:
        """Yield, for each time, the a shaped (x, m) in A(x) = Σ a_m b_m.

        `sign` is +1 for the right-moving field and −1 for the left-moving one.
        """
        star = self.star
        assert star.grid is not None and star.spectra is not None
        along = sign * (x - star.origin)
        if star.sites is not None:
            profiles = fourier.transform(star.grid, star.spectra, along)
            yield from (profiles @ self.at(time) for time in times)
            return
        size = len(star.spectra)
        moving = self.basis[:size]
        if len(self.basis) > size:
            moving = moving - 1j * sign * self.basis[size:]
        series = star.grid.coefficients(star.spectra[:, None] * moving)
        # Free waves depend on x − t alone, so many times can share one table.
        delays = times - self.epoch
        low, high = along.min() - delays.max(), along.max() - delays.min()
        count = np.ceil((high - low) * np.abs(star.grid.edges).max() / 20) + 1
        if 32 * count < min(len(x) * len(times) / 2, 2e7 / series.shape[1]) and high > low:
            table = Panels(np.linspace(low, high, int(count) + 1), 32)
            values = fourier.transform(star.grid, series, table.nodes)
            yield from (table.interpolate(values, along - delay) for delay in delays)
        else:
            yield from (fourier.transform(star.grid, series, along - delay) for delay in delays)


@dataclass(frozen=True, eq=False)
class Window:
    """The window modes, with H(t) = Σ X_n(t) (drive[t, n, m] b_m + h.c.) at the clock's nodes."""

    frame: Frame
    clock: Panels
    drive: Array


def window_basis(star: Star, duration: float, precision: float) -> tuple[Array, Array]:
    """Return the window modes as real columns, and their singular values relative to the first.

    About the middle of the window, cosines and sines span the same space as the exponentials, so
    a real SVD suffices. Chebyshev times make the accuracy uniform up to both ends.
    """
    size = np.abs(star.amplitudes).max(axis=0)
    felt = size > 0.01 * precision * size.max()
    k = star.frequencies[felt]
    count = int(0.14 * np.ptp(k) * duration) + 10
    offsets = duration / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count))
    phases = np.outer(k - (k.min() + k.max()) / 2, offsets)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    rows = [g / np.linalg.norm(g) for g in star.amplitudes[:, felt]]
    vectors, values, _ = np.linalg.svd(
        np.hstack([g[:, None] * waves for g in rows]), full_matrices=False
    )
    rank = np.count_nonzero(values > precision * values[0])
    basis = np.zeros((len(felt), rank))
    basis[felt] = vectors[:, :rank]
    return basis, values[:rank] / values[0]


class WindowMaker:
    """Makes windows of any precision for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.discretiser = Discretiser(problem)
        self.edges = switching_edges(problem.detectors, problem.duration)
        self._outlines: dict[float, tuple[Star, Panels]] = {}

    def outline(self, precision: float) -> tuple[Star, Panels]:
        """Return the two grids, which are cheap and show how large the window will be."""
        precision = max(precision, _FINEST)
        if precision not in self._outlines:
            star = self.discretiser.star(precision)
            clock = make_clock(star, self.problem.detectors, self.edges, precision)
            self._outlines[precision] = star, clock
        return self._outlines[precision]

    def window(self, precision: float) -> Window:
        problem, precision = self.problem, max(precision, _FINEST)
        star, clock = self.outline(precision)
        basis, _ = window_basis(star, problem.duration, precision)
        frame = Frame(star, basis, problem.duration / 2)
        couplings = couplings_at(problem.detectors, clock)
        return Window(frame, clock, couplings[:, :, None] * frame.amplitudes(clock.nodes))
