"""How the coupling is turned on and off."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from chainkit.model import checks
from chainkit.model.functions import finite, landmarks_of
from chainkit.numerics.search import tabulate
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array

Switching = Callable[[Any], Any]


@dataclass(frozen=True)
class Pulse:
    """The switching χ(t) = exp(−(t − centre)² / 2 width²).

    A run starts at t = 0, so choose `centre` several widths later for a smooth start.

    >>> float(Pulse(centre=4, width=1)(4.0))
    1.0
    """

    centre: float
    width: float

    def __post_init__(self) -> None:
        checks.settle(self, centre=checks.real, width=checks.positive)

    def __call__(self, time: ArrayLike) -> Array:
        return np.exp(-0.5 * ((np.asarray(time) - self.centre) / self.width) ** 2)

    @property
    def landmarks(self) -> Array:
        """Times that a grid must look at in order not to miss the pulse."""
        return self.centre + self.width * np.arange(-6.0, 7.0)


def sampled_coupling(coupling: float, switching: Switching | None, duration: float) -> Table:
    """Return λχ from 0 to `duration`."""
    if switching is None:
        return Table.steady(coupling, duration)

    def values(times: Array) -> Array:
        return finite("switching", switching, times, "from 0 to the last time")

    table = tabulate("switching", values, duration, landmarks_of(switching))
    if not coupling:
        return Table.steady(0.0, duration)
    return replace(table, values=coupling * table.values)
