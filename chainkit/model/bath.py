"""A bosonic bath given by its spectral density."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from chainkit.model import checks
from chainkit.model.fields import Environment
from chainkit.model.functions import sample
from chainkit.support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Bath(Environment):
    """Any bosonic bath, with H_i = λ X ∫ √J(ω) (b + b†) dω.

    A bath has no real space: there is no energy density, and the smearing plays no part.

    Args:
        spectral_density: J as a function of ω, or a pair of arrays (ω, J) in any order of ω.
            A table is interpolated linearly and is zero outside its range.
        support: The range of ω outside which J is taken as zero.
        beta: The inverse temperature.

    >>> ohmic = Bath(lambda w: w * np.exp(-w), beta=5)
    >>> ohmic.density(np.array([1.0])).round(4)
    array([0.3679])
    """

    spectral_density: Any
    support: tuple[float, float] = (0.0, math.inf)
    beta: float = math.inf

    def __post_init__(self) -> None:
        checks.settle(
            self,
            support=_support,
            beta=lambda name, value: checks.positive(name, value, infinite=True),
        )
        if not callable(self.spectral_density):
            checks.settle(self, spectral_density=_table)

    def __repr__(self) -> str:
        source = self.spectral_density
        if callable(source):
            name = getattr(source, "__name__", type(source).__name__)
        else:
            name = f"<table of {len(source[0])} points>"
        return f"Bath({name}, support={self.support}, beta={self.beta})"

    def density(self, omega: Array) -> Array:
        """Return J at frequencies inside the support, in the precision of `omega` if J allows."""
        if callable(self.spectral_density):
            return sample("spectral_density", self.spectral_density, omega)
        grid, values = self.spectral_density
        return np.interp(omega.astype(float), grid, values, left=0, right=0)


def _support(name: str, value: Any) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a pair (lowest ω, highest ω), not {value!r}.") from None
    low, high = checks.non_negative(name, low), checks.positive(name, high, infinite=True)
    if low >= high:
        raise ValueError(f"{name} must run from a lower to a higher frequency, not {value!r}.")
    return low, high


def _table(name: str, value: Any) -> tuple[Array, Array]:
    try:
        omega, density = value
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a function of ω or a pair of arrays (ω, J).") from None
    omega, density = checks.points(f"{name}'s ω", omega), checks.points(f"{name}'s J", density)
    if len(omega) != len(density):
        raise ValueError(
            f"{name} has arrays of unequal length: {len(omega)} frequencies "
            f"and {len(density)} values."
        )
    if omega.min() < 0:
        raise ValueError(
            f"{name} has the negative frequency {omega.min():g}. Give J for ω ≥ 0 only; "
            "beta supplies the other side."
        )
    if density.min() < 0:
        raise ValueError(f"{name} is negative at ω = {omega[density.argmin()]:g}; J must be ≥ 0.")
    omega, density = np.unique([omega, density], axis=1)
    repeated = omega[1:][np.diff(omega) == 0]
    if len(repeated):
        raise ValueError(f"{name} has two different values at ω = {repeated[0]:g}; keep one.")
    if len(omega) < 2:
        raise ValueError(f"{name} needs at least two different frequencies.")
    return omega, density
