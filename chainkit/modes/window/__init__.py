"""Window modes: the few combinations of modes that the detectors meet during one run.

They are the eigenvectors of W(t, s) on the run's times, and every mode outside them stays empty.
A stationary W is a sum over modes g_i exp(−ik_i t), whose SVD keeps twice the digits.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from chainkit.model.problem import Problem
from chainkit.modes.star import Star, make_star
from chainkit.modes.window.clock import couplings_at, importance, make_clock
from chainkit.modes.window.frames import Frame, Modes, SampledFrame
from chainkit.numerics.panels import Panels, wave_reach
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

_FINEST = 1e-14
MAX_SAMPLES = 4000  # The side of a W that is diagonalised.
_MAX_ENTRIES = 6e7  # Of the couplings at all nodes, and of the matrix for the SVD.


@dataclass(frozen=True, eq=False)
class Window:
    """The window modes, with H(t) = Σ X_n(t) (drive[t, n, m] b_m + h.c.) at the clock's nodes.

    `error` is an error of the results that a finer precision does not reveal.
    """

    frame: Modes
    clock: Panels
    drive: Array
    error: float = 0.0

    @property
    def neglected(self) -> float:
        return self.error


@dataclass(frozen=True, eq=False)
class Outline:
    """What shows a window's size before it is made.

    `star` gives the modes, or for a setting that is not stationary only their rough spectrum.
    `modes` is about how many there will be, and `shape` that of the matrix to be decomposed.
    """

    star: Star
    clock: Panels
    modes: int
    shape: tuple[int, int]


def window_basis(problem: Problem, star: Star, precision: float) -> Array:
    """Return the window modes as real columns.

    About the middle of the window, cosines and sines span the same space as the exponentials, so
    a real SVD suffices. Chebyshev times make the accuracy uniform up to both ends.
    """
    size, duration = np.abs(star.amplitudes).max(axis=0), problem.duration
    felt = size > 0.01 * precision * size.max()
    k = star.frequencies[felt]
    count = int(0.14 * np.ptp(k) * duration) + 10
    offsets = duration / 2 * np.cos(np.pi * (np.arange(count) + 0.5) / (2 * count))
    phases = np.outer(k - (k.min() + k.max()) / 2, offsets)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    rows = [g / np.linalg.norm(g) for g in star.amplitudes[:, felt] if g.any()]
    columns = [part[:, None] * waves for g in rows for part in (g.real, g.imag) if part.any()]
    vectors, values = _leading(np.hstack(columns), precision)
    rank = np.count_nonzero(importance(problem, values / values[0], star.amplitudes) > precision)
    basis = np.zeros((len(felt), rank))
    basis[felt] = vectors[:, :rank]
    return basis


def _leading(matrix: Array, precision: float) -> tuple[Array, Array]:
    """Return left singular vectors and values, down to `precision` of the first at least."""
    sketch = len(matrix) // 4 + 50
    if matrix.shape[1] > 1.5 * sketch:  # Many detectors meet much the same modes.
        mixing = np.random.default_rng(0).normal(size=(matrix.shape[1], sketch))
        vectors, values, _ = np.linalg.svd(matrix @ mixing, full_matrices=False)
        if values[-min(20, len(values))] < precision * values[0]:
            return vectors, values
    return np.linalg.svd(matrix, full_matrices=False)[:2]


class WindowMaker:
    """Makes windows of any precision for one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.edges = problem, problem.edges
        self._outlines: dict[float, Outline] = {}

    def outline(self, precision: float) -> Outline:
        """Return the cheap first half of `window`, or refuse a window that would not fit."""
        precision = max(precision, _FINEST)
        if precision not in self._outlines:
            self._outlines[precision] = self._outline(precision)
        return self._outlines[precision]

    def _outline(self, precision: float) -> Outline:
        problem, count = self.problem, len(self.problem.couplings)
        if problem.modes or problem.setting.weight:
            star = make_star(problem, precision)
            rows, band = len(star.frequencies), np.ptp(star.frequencies)
            columns = count * (0.28 * band * problem.duration + 20)
            modes = min(rows if count == 1 else rows / 5 + 30, columns / 2)
        else:
            grid = problem.setting.grid(precision)
            rows = columns = count * len(grid.nodes)
            if rows > MAX_SAMPLES:
                raise _too_long(problem)
            # One wave that needs the same panels, and slower ones that carry the weight.
            top = wave_reach(1.0, precision, grid.order) / (2 * grid.half_widths.min())
            shares = np.ones((count, 1)) * [1, 1, 1e-3]
            sizes = np.sqrt(problem.setting.variances(precision))[:, None]
            star, modes = Star(top * np.array([-0.05, 0.15, 1.4]), sizes * shares), rows / 4
        clock = make_clock(problem, star.frequencies, star.amplitudes, precision)
        if max(len(clock.nodes) * count * modes, rows * columns) > _MAX_ENTRIES:
            raise _too_long(problem)
        return Outline(star, clock, int(modes), (rows, int(columns)))

    def window(self, precision: float) -> Window:
        problem, precision = self.problem, max(precision, _FINEST)
        outline = self.outline(precision)
        frame: Modes
        if problem.modes or problem.setting.weight:
            basis = window_basis(problem, outline.star, precision)
            frame, error = Frame(outline.star, basis, problem.duration / 2), outline.star.error
        else:
            frame, error = _eigenvectors(problem, precision)
        clock = outline.clock
        drive = couplings_at(problem, clock)[:, :, None] * frame.amplitudes(clock.nodes)
        return Window(frame, clock, drive, error)


def _eigenvectors(problem: Problem, precision: float) -> tuple[SampledFrame, float]:
    setting, count = problem.setting, len(problem.couplings)
    grid = setting.grid(precision)
    size = count * len(grid.nodes)
    values, vectors = eigh(setting.correlation(grid.nodes, precision).reshape(size, size))
    # A negative eigenvalue shows how far the small positive ones can be trusted.
    largest = max(values[-1], 1e-200)
    noise = max(-2 * values[0] / largest, 1e-15)
    linear = problem.radiation and setting.space is not None
    kept = values > largest * max(noise, precision**2 if linear else precision / 100)
    kept[-1] = True
    amplitudes = (vectors[:, kept] * np.sqrt(values[kept].clip(1e-200)))[:, ::-1]
    table = Table(grid, amplitudes.reshape(len(grid.nodes), count, -1) + 0j)
    exposure = sum(one.area for one in problem.couplings)
    error = 2 * exposure**2 * (setting.unresolved_error(precision) + noise * largest / size)
    frame = SampledFrame(table, setting.band(precision) or (-math.inf, math.inf), precision)
    return frame, error + linear * math.sqrt(noise)


def _too_long(problem: Problem) -> TooLargeError:
    return TooLargeError(
        f"times reaches {problem.duration:g}, where the window modes are past their limit. Use "
        "shorter times, fewer or wider detectors, or a looser tolerance."
    )
