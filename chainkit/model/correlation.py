"""A setting that is given by the user's own two-point function."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from chainkit.model.functions import sample
from chainkit.model.two_point import Environment, Port, Tables, TwoPoint
from chainkit.numerics.panels import Panels
from chainkit.numerics.tables import Table, tabulate
from chainkit.support.arrays import Array

_ORDER = 16
_MAX_PANELS = 96


@dataclass(frozen=True)
class Correlation(Environment):
    """Any Gaussian field of zero mean at one detector, given by W(t, s) = ⟨Φ(t) Φ(s)⟩.

    `function(t, s)` includes the smearing, and must be Hermitian and positive. There is no real
    space, so `smearing` and `couples_to` play no part.

    >>> import chainkit as ck
    >>> vacuum = Correlation(lambda t, s: 1 / (2 * np.pi * (2 + 1j * (t - s)) ** 2))
    >>> round(ck.simulate(ck.TwoLevel(initial=1), vacuum, 7).occupation.item(), 3)
    0.194
    """

    function: Callable[[Any, Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be a function W(t, s), not {self.function!r}.")

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        if len(ports) != 1:
            raise ValueError(f"Correlation describes one detector, not {len(ports)}.")
        self.check_unplaced(ports)
        return _Given(self.function, duration)


class _Given(TwoPoint):
    def __init__(self, function: Callable[[Any, Any], Any], duration: float) -> None:
        self.function, self.duration = function, duration
        self._misfits: dict[int, float] = {}

    def _at(self, t: Array, s: Array) -> Array:
        t, s = np.broadcast_arrays(t, s)
        values = sample("function", self.function, t.ravel(), s.ravel(), kind=complex)
        if not np.isfinite(values).all():
            n = np.argmin(np.isfinite(values))
            raise ValueError(
                f"Correlation's function is not finite at (t, s) = ({t.flat[n]:g}, {s.flat[n]:g}). "
                "Include the detector's smearing, which makes it finite."
            )
        return values.reshape(t.shape)

    def _checked(self, times: Array) -> Array:
        matrix = self._at(times[:, None], times)
        if np.abs(matrix - matrix.conj().T).max() > 1e-8 * np.abs(matrix).max():
            raise ValueError("Correlation's function must be Hermitian: W(s, t) = W(t, s)*.")
        values = np.linalg.eigvalsh(matrix[:: 1 + len(times) // 400, :: 1 + len(times) // 400])
        if values[0] < -1e-7 * np.abs(values).max():
            raise ValueError(
                "Correlation's function must be positive, as ⟨Φ(t) Φ(s)⟩ is in any state. On this "
                f"run's times it has an eigenvalue of {values[0] / np.abs(values).max():.2g} of "
                "the largest."
            )
        return (matrix + matrix.conj().T) / 2

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """W between irregular times, some of which are close together."""
        times = self.duration * np.sort(np.arange(1, 121) ** 2 * math.sqrt(2) % 1)
        return times, self._checked(times)

    def variances(self, precision: float) -> Array:
        return np.array([max(np.diag(self._survey[1]).real.max(), 1e-200)])

    def _misfit(self, count: int) -> float:
        """Return how far W is from a polynomial in t on `count` panels, relative to its size."""
        if count not in self._misfits:
            (times, exact), panels = self._survey, self._panels(count)
            fitted = panels.interpolate(self._at(panels.nodes[:, None], times), times)
            self._misfits[count] = np.abs(fitted - exact).max() / self.variances(0)[0]
        return self._misfits[count]

    def _panels(self, count: int) -> Panels:
        return Panels(np.linspace(0, self.duration, count + 1), _ORDER)

    def grid(self, precision: float) -> Panels:
        count = 1
        while self._misfit(count) > max(precision, 1e-13) and count < _MAX_PANELS:
            count = min(math.ceil(1.4 * count), _MAX_PANELS)
        return self._panels(count)

    def doubt(self, precision: float) -> float:
        # A kink along t = s is never resolved, but its misfit is confined to a node's spacing.
        grid = self.grid(precision)
        misfit = self._misfit(len(grid))
        return (misfit > precision) * misfit * self.variances(0)[0] / len(grid.nodes)

    def correlation(self, times: Array, precision: float) -> Array:
        return self._checked(times)[:, None, :, None]

    def lagged(self) -> Table | None:
        return self._lagged

    @cached_property
    def _lagged(self) -> Table | None:
        times, matrix = self._survey
        delays = times[:, None] - times
        if not matrix.any():
            return None
        shifted = self._at(delays[delays >= 0], np.zeros(1))
        if np.abs(shifted - matrix[delays >= 0]).max() > 1e-11 * self.variances(0)[0]:
            return None
        points = self.duration * np.union1d(np.linspace(0, 2, 8001), np.geomspace(1e-8, 1, 400))
        for more in (self.duration * np.linspace(2, 30, 8001), np.empty(0)):
            with suppress(ValueError):  # It need not be defined past the run.
                return tabulate("function", self._delayed, np.union1d(points, more))
        return None

    def _delayed(self, delays: Array) -> Array:
        return self._at(delays, np.zeros(1))[:, None, None]
