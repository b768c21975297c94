"""Two-point functions that are not stationary, but a stationary one plus a smooth part."""

import math
from dataclasses import dataclass, replace

import numpy as np

from chainkit.correlations.resting import Resting
from chainkit.correlations.sources import HIGHEST
from chainkit.correlations.two_point import TwoPoint
from chainkit.correlations.weight import DEPTH, Weight, graded_edges
from chainkit.numerics.panels import Panels, wave_reach
from chainkit.support.arrays import Array


@dataclass(eq=False)
class Disturbed(TwoPoint):
    """A setting that is not stationary, built on one that is."""

    rest: Resting

    @property
    def commutator(self) -> Weight | None:
        return self.rest.weight

    def band(self, precision: float) -> tuple[float, float]:
        return self.rest.emitting_band(precision)

    def variances(self, precision: float) -> Array:
        return np.diag(self.rest.weight.nodes[1].sum(axis=0)).real

    def grid(self, precision: float) -> Panels:
        # Whatever the motion adds passes through the same filter as the resting field.
        k = np.linspace(0, self.band(precision)[1], 50)[1:]
        logs = self.rest.log_emission(k, 2) / 2
        pace = (k / wave_reach(np.exp(logs - logs.max()).clip(precision), precision, 24)).max()
        count = math.ceil(min(pace * self.rest.duration, 1e6))
        return Panels(np.linspace(0, self.rest.duration, count + 1), 24)

    def correlation(self, times: Array, precision: float) -> Array:
        omega, g = self.rest.weight.modes(self.band(precision / 10), self.rest.duration)
        waves = (np.exp(-1j * np.outer(times, omega))[:, None] * g).reshape(-1, len(omega))
        return (waves @ waves.conj().T).reshape(len(times), len(g), len(times), -1)


@dataclass(eq=False)
class Opposite(Disturbed):
    """W_AB(τ, τ′) = −∫ ρ(k) exp(−βk/2) F_A F_B exp(−ik(τ + τ′ − 2 closest)) dk."""

    closest: float

    @property
    def commutator(self) -> Weight:
        rest = self.rest
        return replace(rest.weight, shape=lambda q: rest.filters(q)[1][:, None] * np.eye(2))

    def correlation(self, times: Array, precision: float) -> Array:
        rest, result = self.rest, super().correlation(times, precision)

        def log_size(k: Array) -> Array:
            shapes = sum(port.smearing.log_transform(k) for port in rest.ports)
            return rest.field.log_density_of_states(k) - rest.field.beta * k / 2 + shapes

        # The integrand is even, and falls from k = 0 on the scale of 1/β or 1/width.
        first, since = 1 / max(rest.field.beta, *rest.widths), times - self.closest
        floor = log_size(np.array([first]))[0] - DEPTH
        edges = graded_edges(log_size, first, HIGHEST / rest.widths.min(), floor, 2)
        k, g = Weight(log_size, edges).modes((0, math.inf), 2 * np.abs(since).max())
        waves = np.exp(-1j * np.outer(since, k)) * g
        result[:, 0, :, 1] = result[:, 1, :, 0] = -2 * (waves @ waves.T).real
        return result
