"""The massless field in 1+1 dimensions, as the detector meets it."""

import math
from dataclasses import dataclass

import numpy as np

from chainkit.model import checks
from chainkit.support.arrays import Array


def log_thermal_factor(k: Array, beta: float) -> Array:
    """Return ln |1 / (1 − exp(−βk))|: emission (1 + n) at k > 0 and absorption (n) at k < 0."""
    if math.isinf(beta):
        return np.where(k > 0, 0.0, -np.inf)
    with np.errstate(over="ignore", divide="ignore"):
        return np.minimum(beta * k, 0) - np.log(-np.expm1(-beta * np.abs(k)))


class Environment:
    """Anything a detector can couple to: modes that start at the inverse temperature `beta`."""

    beta: float


class Field(Environment):
    """An environment that fills space, and so has an energy density."""

    def log_density_of_states(self, k: Array) -> Array:
        """Return ln ρ(k), where ρ = k / 2π(1 − exp(−βk)) after the thermal double."""
        return np.log(np.abs(k) / (2 * np.pi)) + log_thermal_factor(k, self.beta)

    @property
    def at_rest(self) -> bool:
        """Whether the detector's frame is the inertial one."""
        return True

    def from_inertial(self, x: Array) -> tuple[Array, Array]:
        """Return the detector-frame coordinate of `x`, and the factor that a density gains."""
        return x, np.ones_like(x)

    def to_inertial(self, xi: Array) -> Array:
        """Return the inertial position of the detector-frame coordinate `xi`."""
        return xi

    def notes(self, width: float) -> list[str]:
        """Return what the user should know about a detector of this width in this field."""
        return []


@dataclass(frozen=True)
class Vacuum(Field):
    """The Minkowski vacuum, met by a detector at rest."""

    beta = math.inf


@dataclass(frozen=True)
class Thermal(Field):
    """A thermal state at the inverse temperature `beta`. `Thermal(inf)` is the vacuum."""

    beta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "beta", checks.positive("beta", self.beta, infinite=True))

    @property
    def background(self) -> float:
        """The energy density π/12β² per direction that is there without a detector."""
        return math.pi / 12 / self.beta / self.beta


@dataclass(frozen=True)
class Unruh(Field):
    """The Minkowski vacuum, met by a detector with the constant proper acceleration a.

    In its own frame the detector sits in a thermal state with β = 2π/a. It passes x = 1/a at
    t = 0. With a = 0 it rests at x = 0.

    >>> round(Unruh(acceleration=0.4).beta, 3)
    15.708
    """

    acceleration: float

    def __post_init__(self) -> None:
        checks.settle(self, acceleration=checks.non_negative)
        beta = 2 * math.pi / self.acceleration if self.acceleration else math.inf
        object.__setattr__(self, "beta", beta)

    @property
    def at_rest(self) -> bool:
        return self.acceleration == 0

    def from_inertial(self, x: Array) -> tuple[Array, Array]:
        if self.at_rest:
            return super().from_inertial(x)
        inside = x > 0
        stretch = np.where(inside, self.acceleration * x, 1.0)
        return np.log(stretch) / self.acceleration, inside / stretch / stretch

    def to_inertial(self, xi: Array) -> Array:
        return xi if self.at_rest else np.exp(self.acceleration * xi) / self.acceleration

    def notes(self, width: float) -> list[str]:
        if self.at_rest:
            return ["With zero acceleration the detector rests at x = 0, not at x = 1/a."]
        if self.acceleration * width < 0.25:
            return []
        return [
            f"aL = {self.acceleration * width:.3g} is not small: the two ends of the detector "
            "have clearly different proper accelerations."
        ]
