"""A finite set of independent modes that stands in for the field during one run."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from chainkit.model.bath import Bath
from chainkit.model.detectors import Oscillator
from chainkit.model.fields import Field
from chainkit.model.problem import Problem, TooLargeError
from chainkit.modes.chain import Chain, map_to_chain
from chainkit.modes.spectral import bath_weight
from chainkit.modes.weight import ORDER, Weight, graded_edges
from chainkit.numerics import recurrence
from chainkit.numerics.panels import Panels, split
from chainkit.support.arrays import Array

MAX_CYCLES = 1500  # Bandwidth × duration / 2π, which is about the number of window modes.
_MAX_GRID = 60_000


@dataclass(frozen=True, eq=False)
class Star:
    """Modes d_i with H_f = Σ k_i d_i†d_i, to which detector n couples through Σ g_ni (d_i + d_i†).

    Attributes:
        frequencies: k_i.
        amplitudes: The real g, shaped (detector, mode).
        sites: For a truncated chain, the matrix in c_j = Σ sites[j, i] d_i.
        grid: The frequency panels of `spectra`; None if there is no real space.
        spectra: For a chain, the Legendre series of each mode's profile. For a frequency grid,
            the factor ½√(ρ / quadrature weight) at each node. With two detectors the modes run
            through the grid twice, first even and then odd about `origin`.
        origin: The position that x is measured from.
    """

    frequencies: Array
    amplitudes: Array
    sites: Array | None = None
    grid: Panels | None = None
    spectra: Array | None = None
    origin: float = 0.0

    def correlation_time(self, duration: float) -> float:
        """Return the inverse of the mean coupled frequency, or `duration` if that is shorter."""
        power = (self.amplitudes**2).sum(axis=0)
        return 1 / max(float(np.average(np.abs(self.frequencies), weights=power)), 1 / duration)


class Discretiser:
    """Makes stars of any precision for one problem, doing the shared work once."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.chain: Chain | None = None
        self._weight: Weight | None = None
        if problem.modes is not None:
            self.chain = map_to_chain(problem.field, problem.modes, problem.detectors[0].smearing)
        elif isinstance(problem.field, Bath):
            self._weight = bath_weight(problem.field, 0)

    def star(self, precision: float) -> Star:
        """Return modes that reproduce the field over the run's duration to about `precision`."""
        if self.chain is not None:
            return replace(_coupled_modes(self.chain), origin=self.problem.detectors[0].position)
        if self._weight is not None:
            return _bath_star(self.problem, self._weight, precision)
        assert isinstance(self.problem.field, Field)
        return field_star(self.problem, self.problem.field, precision)


def chain_star(chain: Chain, position: float, smallest: float) -> Star:
    """Return the chain's normal modes, without those whose share of c_0 is below `smallest`."""
    frequencies, vectors = chain.normal_modes
    kept = np.abs(vectors[0]) >= smallest
    sites = vectors[:, kept]
    grid, spectra = chain.spectra(sites) or (None, None)
    return Star(frequencies[kept], chain.coupling * sites[:1], sites, grid, spectra, position)


@lru_cache(maxsize=2)
def _coupled_modes(chain: Chain) -> Star:
    return chain_star(chain, 0.0, 1e-14)


def check_cycles(bandwidth: float, duration: float) -> None:
    cycles = bandwidth * duration / (2 * math.pi)
    if cycles > MAX_CYCLES:
        raise TooLargeError(
            f"times reaches {duration:g}, which spans {cycles:.3g} cycles of the fastest frequency "
            f"that matters ({bandwidth:.3g}); the limit is {MAX_CYCLES}. Use shorter times or a "
            "looser tolerance, or lower the gap, the coupling, 1/width or a bath's support."
        )


def field_star(problem: Problem, field: Field, precision: float) -> Star:
    """Return the untruncated field on a Gauss-Legendre grid."""
    detectors = problem.detectors
    positions = np.array([detector.position for detector in detectors])
    origin = float(positions.mean())

    def log_emission(k: Array, smearing_log: Array) -> Array:
        return field.log_density_of_states(k) + smearing_log

    # The density is linear in a mode's amplitude, so the grid follows ρF rather than w = ρF².
    ranges = [
        graded_edges(
            lambda k, shape=detector.smearing: log_emission(k, shape.log_transform(k)),  # type: ignore[misc]
            field.beta,
            detector.smearing.width,
            depth=-math.log(precision),
            ratio=3,
        )
        for detector in detectors
    ]
    edges = np.unique(np.concatenate(ranges))
    check_cycles(edges[-1] - edges[0], problem.duration)
    pieces = np.ceil(np.diff(edges) * (problem.duration + np.ptp(positions)) / 44)
    if pieces.sum() * ORDER > _MAX_GRID:
        raise TooLargeError(
            f"The detectors' positions are {np.ptp(positions):g} apart, too many widths for the "
            "frequency grid. Move them closer, or simulate each alone."
        )
    grid = Panels(split(edges, pieces), ORDER)
    k, root_density = grid.nodes, np.exp(field.log_density_of_states(grid.nodes) / 2)
    transforms = np.exp([detector.smearing.log_transform(k) for detector in detectors])
    amplitudes = root_density * np.sqrt(grid.weights) * transforms
    if len(detectors) == 2:
        phases = np.outer(positions - origin, k)
        amplitudes = np.hstack([amplitudes * np.cos(phases), amplitudes * np.sin(phases)])
    spectra = root_density / np.sqrt(grid.weights) / 2
    return Star(np.tile(k, len(detectors)), amplitudes, None, grid, spectra, origin)


def _bath_star(problem: Problem, weight: Weight, precision: float) -> Star:
    """Return a Gauss rule of the bath's weight, cut where faster modes no longer matter."""
    detector, duration = problem.detectors[0], problem.duration
    k, log_masses = weight.discretise(weight.edges)
    fastest_first = np.argsort(-np.abs(k))
    speed, masses = np.abs(k[fastest_first]), np.exp(log_masses[fastest_first])
    # A fast mode dresses a qubit in proportion to 1/k², and detunes an oscillator by 1/k.
    detuning = np.maximum(speed - 2 * detector.gap, 1e-100)
    response = (4 + 2 * detector.gap * duration) / detuning**2
    if isinstance(detector, Oscillator):
        response += 4 * duration / detuning
    effect = np.cumsum(masses * np.minimum(response, duration**2))
    allowed = precision * min(effect[-1], 1 / max(detector.coupling**2, 1e-100))
    cutoff = speed[min(int(np.searchsorted(effect, allowed)), len(speed) - 1)]
    live = k[np.isfinite(log_masses) & (np.abs(k) <= cutoff)]
    bandwidth = float(np.ptp(live))
    check_cycles(cutoff, duration)

    edges = np.unique(np.clip(weight.edges, -1.05 * cutoff, 1.05 * cutoff))
    k, log_masses = weight.discretise(
        split(edges, np.ceil(np.diff(edges) * duration * 2 / weight.order))
    )
    log_masses[np.abs(k) > 1.05 * cutoff] = -np.inf
    size = int(0.3 * bandwidth * duration - math.log(precision)) + 8
    coupling, diagonal, hoppings = recurrence.tridiagonalise(k, log_masses, size)
    frequencies, vectors = eigh_tridiagonal(diagonal, hoppings[:-1])
    return Star(frequencies, coupling * np.abs(vectors[:1]))
