"""A circular orbit in three dimensions, which is stationary but not thermal."""

import math
from dataclasses import dataclass

import numpy as np

from chainkit.correlations import orbit
from chainkit.model.fields import Field, Vacuum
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
        beta = orbit.pole(self.speed) / self._unit if self.speed else math.inf
        object.__setattr__(self, "beta", beta)

    @property
    def acceleration(self) -> float:
        return self.speed**2 / (1 - self.speed**2) / self.radius

    @property
    def at_rest(self) -> bool:  # type: ignore[override]
        return self.speed == 0

    @property
    def kinks(self) -> Array:  # type: ignore[override]
        # Each harmonic of the orbit adds a kink, smoother than the last. Ten is arbitrary.
        return 2 * self._unit * np.arange(-10, 11)

    @property
    def _unit(self) -> float:
        """Half the angular velocity in proper time."""
        return self.speed / math.sqrt(1 - self.speed**2) / (2 * self.radius)

    def log_density_of_states(self, k: Array) -> Array:
        resting = Vacuum(dimensions=3).log_density_of_states(k)
        excess = orbit.log_excess(k, self.speed, self._unit) if self.speed else -math.inf
        return np.logaddexp(resting, excess)
