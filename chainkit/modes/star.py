"""A finite set of independent modes that stands in for a stationary field during one run."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from chainkit.correlations.two_point import Filters, Profiles
from chainkit.correlations.weight import Weight
from chainkit.model.problem import Problem
from chainkit.modes.chain import Chain, chain_of
from chainkit.numerics import recurrence
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

MAX_CYCLES = 1500  # Bandwidth × duration / 2π, which is about the number of window modes.


@dataclass(frozen=True, eq=False)
class Star:
    """Modes d_i with H_f = Σ k_i d_i†d_i, to which detector n couples through Σ g_ni d_i + h.c.

    Attributes:
        frequencies: k_i.
        amplitudes: g, shaped (detector, mode).
        band: The range of the weight's q that the modes stand for.
        chain, sites: A truncated chain, and the matrix in c_j = Σ sites[j, i] d_i.
        error: A bound on what the field's modes outside `band` do to the detectors.
    """

    frequencies: Array
    amplitudes: Array
    band: tuple[float, float] = (-math.inf, math.inf)
    chain: Chain | None = None
    sites: Array | None = None
    error: float = 0.0

    @cached_property
    def filters(self) -> Filters:
        """The normal modes of the chain."""
        assert self.chain is not None and self.sites is not None
        return self.chain.filters(self.sites)

    @cached_property
    def profiles(self) -> Profiles:
        assert self.chain is not None and self.chain._setting.space is not None
        return self.chain._setting.space.profiles(self.filters)

    def __getstate__(self) -> dict[str, object]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}

    def waves(self, times: Array, columns: Array) -> Array:
        """Return Σ_i exp(−ik_i t) columns[i], shaped (time, column)."""
        blocks = []
        for part in np.array_split(times, 1 + len(times) * len(columns) // 2_000_000):
            phases = np.outer(part, self.frequencies)
            blocks.append(np.cos(phases) @ columns - 1j * (np.sin(phases) @ columns))
        return np.concatenate(blocks)

    def correlation(self, delays: Array) -> Array:
        """Return W_ab(delay, 0), shaped (delay, a, b)."""
        g = self.amplitudes.T
        products = (g[:, :, None] * g[:, None].conj()).reshape(len(g), -1)
        return self.waves(delays, products).reshape(len(delays), g.shape[1], -1)


def make_star(problem: Problem, precision: float, duration: float = 0.0) -> Star:
    """Return modes that reproduce the field to about `precision`, for the run or `duration`."""
    if problem.modes is not None:
        return _coupled_modes(chain_of(problem.setting, problem.modes))
    return whole_star(problem, precision, duration)


def whole_star(problem: Problem, precision: float, duration: float) -> Star:
    """Do as `make_star` for the untruncated field."""
    weight, duration = problem.setting.weight, duration or problem.duration
    assert weight is not None
    band = problem.setting.band(precision) if problem.radiation else None
    q, effects = _effects(problem, weight)
    # The field's energy is more sensitive to fast modes than the detectors are.
    band = band or _felt_band(q, effects, precision * (0.5 if problem.radiation else 15))
    if not weight.discrete:
        check_cycles(band[1] - band[0], duration)
    frequencies, amplitudes = weight.modes(band, duration)
    size = int(0.3 * np.ptp(frequencies) * duration - math.log(precision)) + 8
    if len(amplitudes) == 1 and size < 0.7 * len(frequencies):
        # The weight's own Gauss rule needs fewer modes than its panels have.
        coupling, diagonal, hoppings = recurrence.tridiagonalise(
            frequencies, 2 * np.log(amplitudes[0]), size
        )
        frequencies, vectors = eigh_tridiagonal(diagonal, hoppings[:-1])
        amplitudes = coupling * np.abs(vectors[:1])
    error = float(effects[(q < band[0]) | (q > band[1])].sum())
    return Star(frequencies, amplitudes, band, error=error)


def chain_star(chain: Chain, smallest: float) -> Star:
    """Return the chain's normal modes, without those whose share of c_0 is below `smallest`."""
    frequencies, vectors = chain.normal_modes
    kept = np.abs(vectors[0]) >= smallest
    sites = vectors[:, kept]
    return Star(frequencies[kept], chain.coupling * sites[:1], chain=chain, sites=sites)


@lru_cache(maxsize=2)
def _coupled_modes(chain: Chain) -> Star:
    return chain_star(chain, 1e-14)


def check_cycles(bandwidth: float, duration: float) -> None:
    cycles = bandwidth * duration / (2 * math.pi)
    if cycles > MAX_CYCLES:
        raise TooLargeError(
            f"times reaches {duration:g}, which spans {cycles:.3g} cycles of the fastest frequency "
            f"that matters ({bandwidth:.3g}); the limit for window modes is {MAX_CYCLES}. Use "
            "shorter times, or lower the gap, the coupling, 1/width or a bath's support."
        )


def _effects(problem: Problem, weight: Weight) -> tuple[Array, Array]:
    """Return the weight's nodes q in order, and a bound on what each does to the detectors."""
    k, masses = weight.nodes
    order, duration = np.argsort(k), problem.duration
    k, masses = k[order], np.trace(masses, axis1=1, axis2=2).real[order]
    gap = max(one.gap for one in problem.couplings)
    # A fast mode dresses a qubit in proportion to 1/k², and detunes an oscillator by 1/k. It also
    # shifts the levels by X²/k, which a qubit with X² = 1 does not notice.
    squares = (one.operator @ one.operator for one in problem.couplings)
    shifted = problem.oscillators or any(np.ptp(np.linalg.eigvalsh(s)) > 1e-12 for s in squares)
    detuning = np.maximum(np.abs(k) - 2 * max(gap, problem.frequency), 1e-100)
    response = (4 + 2 * gap * duration) / detuning**2
    response += 4 * duration / detuning * (shifted or len(problem.couplings) > 1)
    strength = max(max(one.peak for one in problem.couplings), 1e-50)
    return weight.wavenumber(k), strength**2 * masses * np.minimum(response, duration**2)


def _felt_band(q: Array, effects: Array, precision: float) -> tuple[float, float]:
    """Return a range of q outside which the `effects` add up to `precision` on either side.

    It is relative to their sum if that is below 1.
    """
    allowed = precision * min(effects.sum(), 1)
    low = int(np.searchsorted(np.cumsum(effects), allowed))
    high = len(q) - 1 - int(np.searchsorted(np.cumsum(effects[::-1]), allowed))
    ends = q[[max(low - 1, 0), min(high + 1, len(q) - 1)]]
    return min(1.02 * ends[0], 0.0), max(1.02 * ends[1], 0.0)
