"""Detectors that move through the massless vacuum, other than with a constant acceleration."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from chainkit.correlations import orbit
from chainkit.correlations.moving import Moving, Opposite, sample_path
from chainkit.correlations.resting import Resting
from chainkit.model.fields import Field, Unruh, Vacuum, check_dimensions
from chainkit.model.two_point import Environment, Port, Tables, TwoPoint
from chainkit.numerics.functions import finite, landmarks_of
from chainkit.support import Array, checks


@dataclass(frozen=True)
class Worldline(Environment):
    """Any motion along a straight line. Times are proper times, and x = 0 at τ = 0.

    Args:
        rapidity: η(τ), for all τ, negative ones too. The velocity is tanh η, so a constant η is
            rest and η = aτ is `Unruh(a)`. It may have kinks, but no jumps.
        dimensions: 1 or 3 space dimensions.

    >>> import chainkit as ck
    >>> kick = Worldline(lambda t: np.tanh(t - 3))
    >>> round(ck.simulate(ck.Oscillator(1, 0.5), kick, 7).occupation.item(), 3)
    0.008
    """

    rapidity: Callable[[Any], Any]
    _: KW_ONLY
    dimensions: int = 1

    def __post_init__(self) -> None:
        example = "a function of proper time, such as lambda t: 0.1 * t"
        checks.instance("rapidity", self.rapidity, Callable, example)
        checks.settle(self, dimensions=check_dimensions)

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        self.check_unplaced(ports)

        def log_speeds(times: Array) -> Array:
            where = "at all times, since the detector's filter reaches past both ends of the run"
            return np.outer(finite("rapidity", self.rapidity, times, where), [-1, 1])

        rest = Resting(Vacuum(dimensions=self.dimensions), ports, duration)
        tables = saved or sample_path(rest, log_speeds, landmarks_of(self.rapidity))
        return Moving(rest, tables, boosted=True)


@dataclass(frozen=True)
class Collapse(Environment):
    """A detector at rest far from a black hole that forms, in one dimension.

    The right-moving half of the field turns thermal at `surface_gravity`/2π around `time`.
    """

    surface_gravity: float
    time: float

    def __post_init__(self) -> None:
        checks.settle(self, surface_gravity=checks.positive, time=checks.real)

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        self.check_unplaced(ports)

        def log_speeds(times: Array) -> Array:
            return np.outer(-np.logaddexp(0, self.surface_gravity * (times - self.time)), [1, 0])

        rest = Resting(Vacuum(), ports, duration)
        tables = saved or sample_path(rest, log_speeds, np.array([self.time]))
        return Moving(rest, tables, boosted=False)


@dataclass(frozen=True)
class Wedges(Environment):
    """Two detectors that accelerate apart as mirror images, in one dimension.

    They are nearest at the proper time `closest`. Each alone is in `Unruh(acceleration)`, and no
    signal passes between them.
    """

    acceleration: float
    closest: float

    def __post_init__(self) -> None:
        checks.settle(self, acceleration=checks.positive, closest=checks.real)

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        if len(ports) != 2:
            raise ValueError(f"Wedges needs two detectors, not {len(ports)}. For one, use Unruh.")
        self.check_unplaced(ports)
        return Opposite(Resting(Unruh(self.acceleration), ports, duration), self.closest)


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
