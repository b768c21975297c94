"""Two-point functions that are not stationary, but a stationary one plus a smooth part."""

import math

import numpy as np

from chainkit.correlations.resting import Resting
from chainkit.correlations.two_point import TwoPoint
from chainkit.correlations.weight import Weight, finer
from chainkit.numerics.panels import Panels, wave_reach
from chainkit.support.arrays import Array


class Disturbed(TwoPoint):
    """A setting that is not stationary, built on one that is."""

    def __init__(self, rest: Resting) -> None:
        self.rest = rest

    @property
    def commutator(self) -> Weight | None:
        return self.rest.weight

    def band(self, precision: float) -> tuple[float, float]:
        return self.rest.emitting_band(precision)

    def variances(self, precision: float) -> Array:
        assert self.rest.weight is not None
        return np.diag(self.rest.weight.nodes[1].sum(axis=0)).real

    def grid(self, precision: float) -> Panels:
        # Whatever the motion adds passes through the same filter as the resting field.
        k = np.linspace(0, self.band(precision)[1], 50)[1:]
        logs = self.rest.log_emission(k, 2) / 2
        pace = (k / wave_reach(np.exp(logs - logs.max()).clip(precision), precision, 24)).max()
        count = math.ceil(min(pace * self.rest.duration, 1e6))
        return Panels(np.linspace(0, self.rest.duration, count + 1), 24)

    def correlation(self, times: Array, precision: float) -> Array:
        assert self.rest.weight is not None
        omega, g = self.rest.weight.modes(self.band(precision / 10), self.rest.duration)
        waves = (np.exp(-1j * np.outer(times, omega))[:, None] * g).reshape(-1, len(omega))
        return (waves @ waves.conj().T).reshape(len(times), len(g), len(times), -1)


class Opposite(Disturbed):
    """W_AB(τ, τ′) = −∫ ρ(k) exp(−βk/2) F_A F_B exp(−ik(τ + τ′ − 2 closest)) dk."""

    def __init__(self, rest: Resting, closest: float) -> None:
        super().__init__(rest)
        self.closest = closest

    @property
    def commutator(self) -> Weight:
        alone = self.rest.chain_weight(0)
        return Weight(
            alone.log, alone.edges, shape=lambda q: self.rest.filters(q)[1][:, None] * np.eye(2)
        )

    def correlation(self, times: Array, precision: float) -> Array:
        rest, result = self.rest, super().correlation(times, precision)

        def log_size(k: Array) -> Array:
            shapes = sum(port.smearing.log_transform(k) for port in rest.ports)
            return rest.field.log_density_of_states(k) - rest.field.beta * k / 2 + shapes

        delay = 2 * np.abs(times - self.closest).max()
        scan = np.geomspace(1e-3 / max(rest.field.beta, *rest.widths), 1e3 / rest.widths.min(), 400)
        top = scan[log_size(scan) > log_size(scan).max() - 38][-1]
        grid = Panels(finer(top * np.append(0, 2.0 ** np.arange(-8, 1)), delay / 40), 32)
        waves = np.exp(-1j * np.outer(times - self.closest, grid.nodes))
        across = -2 * (waves * (grid.weights * np.exp(log_size(grid.nodes))) @ waves.T).real
        result[:, 0, :, 1] = result[:, 1, :, 0] = across
        return result
