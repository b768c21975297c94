"""A circular orbit in three dimensions, which is stationary but not thermal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from chainkit.model.fields import Field, Vacuum
from chainkit.model.two_point import Port, Tables, TwoPoint
from chainkit.numerics import fourier
from chainkit.numerics.panels import Panels, split
from chainkit.support import checks
from chainkit.support.arrays import Array


@dataclass(frozen=True, repr=False)
class Circular(Field):
    """A detector on a circle of `radius` at the constant `speed` v, in the massless vacuum.

    Its proper acceleration is γ²v²/r, and times are proper times.

    >>> round(Circular(radius=1, speed=0.6).acceleration, 4)
    0.5625
    """

    radius: float
    speed: float
    dimensions = 3

    def __post_init__(self) -> None:
        checks.settle(self, radius=checks.positive, speed=checks.non_negative)
        if self.speed >= 1:
            raise ValueError(f"speed must be below 1, the speed of light, not {self.speed:g}.")
        # Far above the acceleration, absorption falls as if at this temperature.
        object.__setattr__(self, "beta", self._pole / self._unit if self.speed else math.inf)

    @property
    def acceleration(self) -> float:
        return self.speed**2 / (1 - self.speed**2) / self.radius

    @property
    def at_rest(self) -> bool:
        return self.speed == 0

    @property
    def kinks(self) -> Array:
        return 2 * self._unit * np.arange(-10, 11)

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        self.check_unplaced(ports)
        return super().two_point(ports, duration, saved)

    @property
    def _unit(self) -> float:
        """Half the angular velocity in proper time: σ² ∝ z² − v² sin² z with z = unit × Δτ."""
        return self.speed / math.sqrt(1 - self.speed**2) / (2 * self.radius)

    @cached_property
    def _pole(self) -> float:
        """Where σ² vanishes on the imaginary axis of z."""
        return float(brentq(lambda y: self.speed * math.sinh(y) / y - 1, 1e-12, 700, xtol=1e-300))

    def log_density_of_states(self, k: Array) -> Array:
        """Return ln ρ, from the Fourier transform of −1/4π²σ².

        That is the resting one, plus an even part. The even part is integrated on a line just
        short of the first pole, which takes out its exponential fall and so keeps its digits.
        """
        resting = Vacuum(dimensions=3).log_density_of_states(k)
        if not self.speed:
            return resting
        v, depth, kappa = self.speed, 0.99 * self._pole, np.abs(k) / self._unit
        near = np.append(
            0, np.geomspace(0.01 * min(depth, 1), 1, 8 + int(-2 * min(math.log(depth), 0)))
        )
        far = split(
            np.array([1, 10 + 2 * depth, 150 + 60 * depth]),
            np.array([40 + 8 * depth, 100 + 40 * depth]),
        )
        line = Panels(np.union1d(near, far), 16)
        z = line.nodes - 1j * depth
        ripple = (v * np.sin(z) / z) ** 2
        # The terms of order 1 and v² are known, and what is left falls as 1/z⁶.
        rest = line.coefficients(ripple**2 / (1 - ripple) / z**2)[:, None]
        values, where = np.unique(np.minimum(kappa, 1500 / depth), return_inverse=True)
        higher = -2 * fourier.transform(line, rest, -values)[where, 0].real
        with np.errstate(divide="ignore"):
            first = np.log(np.pi * v**2 / 12 * (2 - kappa).clip(0) ** 3) + kappa * depth
        total = np.maximum(np.exp(first.clip(max=700)) + higher, 1e-300)
        scale = (1 - v**2) * self._unit / (8 * np.pi**3)
        return np.logaddexp(resting, np.log(scale * k**2 * total) - kappa * depth)
