"""A bath's two-point function, w(k) = sgn(k) J(|k|) / (1 − exp(−βk)) between any two detectors."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from chainkit.correlations.spectral import Density
from chainkit.correlations.two_point import Tables, TwoPoint
from chainkit.correlations.weight import Weight, log_thermal_factor
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array
from chainkit.support.notes import Note

_NOTHING_THERE = (
    "spectral_density is zero wherever it was sampled. "
    "If it is one very narrow peak, set support to a range around that peak, or give the function "
    "an attribute `landmarks` with a frequency inside it."
)


class Discrete(NamedTuple):
    """J(ω) = Σ `squares` δ(ω − `omega`)."""

    omega: Array
    squares: Array

    def weight(self, beta: float) -> Weight:
        omega, which = np.unique(self.omega[self.squares > 0], return_inverse=True)
        log_masses = np.log(np.bincount(which, self.squares[self.squares > 0]))
        if math.isfinite(beta):
            omega, log_masses = np.append(omega, -omega), np.tile(log_masses, 2)
        atoms = omega, log_masses + log_thermal_factor(omega, beta)
        return Weight(partial(np.full_like, fill_value=-np.inf), np.empty(0), atoms=atoms)


@dataclass(eq=False)
class Reservoir(TwoPoint):
    """One bath at the inverse temperature `beta`, shared by `count` detectors.

    Attributes:
        resolve: Returns J as a chain of that many sites needs it, or with 0 as the detectors do.
            None means that J is zero.
        searched: Whether J is a function, of which the search may have missed something.
    """

    resolve: Callable[[int], Density | Discrete | None]
    beta: float
    count: int
    searched: bool

    @cached_property
    def _found(self) -> Density | Discrete | None:
        return self.resolve(0)

    @property
    def tables(self) -> Tables:  # type: ignore[override]
        function = getattr(self._found, "function", None)
        return {"density": function} if isinstance(function, Table) else {}

    @property
    def notes(self) -> list[Note]:  # type: ignore[override]
        notes = []
        if self.count > 1:
            text = "The detectors share one bath: each couples to the same modes."
            notes.append(Note(text, "shared bath"))
        if self.searched and self._found is None:
            notes.append(Note(f"The detector is free, because {_NOTHING_THERE}", "empty bath"))
        return notes

    def chain_weight(self, modes: int) -> Weight:
        if found := (self.resolve(modes) if modes else self._found):
            weight = found.weight(self.beta)
        elif modes:
            raise ValueError(f"There is no chain, because {_NOTHING_THERE}")
        else:
            weight = Discrete(np.ones(1), np.full(1, 1e-200)).weight(math.inf)  # As good as none.
        return weight if self.count == 1 else replace(weight, shape=self._shared)

    def _shared(self, q: Array) -> Array:
        return np.ones((len(q), self.count, 1))
