"""The chain mapping: from a continuum of modes to a line of nearest neighbours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

from chainkit.model import checks
from chainkit.model.bath import Bath
from chainkit.model.fields import Environment, Field
from chainkit.model.problem import check_field, check_modes
from chainkit.model.smearings import PAPER_SMEARING, Smearing, check_smearing
from chainkit.modes.spectral import bath_weight
from chainkit.modes.weight import Weight, field_weight
from chainkit.numerics import fourier, recurrence
from chainkit.numerics.panels import Panels, split
from chainkit.support.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class Chain:
    """H_f = Σ ν_j c_j†c_j + γ_j (c_j†c_{j+1} + h.c.), with H_i = λκ X (c_0 + c_0†).

    Attributes:
        coupling: κ.
        frequencies: ν_0 … ν_{N−1}.
        hoppings: γ_0 … γ_{N−1}, all positive. The last is the one that truncation cuts.
    """

    coupling: float
    frequencies: Array
    hoppings: Array
    _environment: Environment = field(kw_only=True)
    _weight: Weight = field(kw_only=True)
    _edges: Array = field(kw_only=True)

    def __len__(self) -> int:
        return len(self.frequencies)

    def __repr__(self) -> str:
        return f"Chain({len(self)} modes of {self._environment!r}, coupling={self.coupling:.6g})"

    @cached_property
    def normal_modes(self) -> tuple[Array, Array]:
        """The eigenfrequencies of the truncated chain, and its eigenvectors as columns."""
        return eigh_tridiagonal(self.frequencies, self.hoppings[:-1])

    def mode_functions(self, k: ArrayLike) -> Array:
        """Return √w(k) p_j(k), shaped (k, j): what chain mode j is made of."""
        k = checks.points("k", k)
        return self._polynomials(np.where(k == 0, 1e-200, k), 0.0).T

    def profiles(self, x: ArrayLike) -> Array:
        """Return u_j(x), shaped (x, j). The energy density is quadratic in A = Σ u_j c_j."""
        spectra = self.spectra(np.eye(len(self)))
        if spectra is None:
            raise ValueError("A Bath has no real space, so its chain modes have no profiles.")
        return fourier.transform(*spectra, checks.points("x", x))

    def spectra(self, vectors: Array) -> tuple[Panels, Array] | None:
        """Return the Fourier transforms of u · `vectors` as Legendre series; None for a bath."""
        if not isinstance(self._environment, Field):
            return None
        panels = Panels(self._edges, self._weight.order)
        blocks = [
            self._polynomials(k, self._environment.log_density_of_states(k)).T @ vectors / 2
            for k in np.array_split(panels.nodes, 1 + len(panels.nodes) // 1000)
        ]
        series = panels.coefficients(np.concatenate(blocks))
        # The outermost panels were there to be safe, and hold nothing.
        sizes = np.abs(series).reshape(len(panels), -1).max(axis=1) * panels.half_widths
        first, last = np.flatnonzero(sizes > 1e-17 * sizes.max())[[0, -1]]
        used = Panels(self._edges[first : last + 2], panels.order)
        return used, series[first * panels.order : (last + 1) * panels.order]

    def _polynomials(self, k: Array, log_extra: Array | float) -> Array:
        log_factor = (self._weight.log(k) + log_extra) / 2 - np.log(self.coupling)
        return recurrence.polynomials(k, log_factor, self.frequencies, self.hoppings)


def map_to_chain(field: Environment, modes: int, smearing: Smearing = PAPER_SMEARING) -> Chain:
    """Return the first `modes` sites of the chain that is equivalent to `field`.

    The coefficients are the recurrence coefficients of the polynomials that are orthonormal under
    the weight w(k) = ρ(k) F(k)². A `Bath` brings its own weight and ignores the smearing.

    >>> from chainkit import Vacuum
    >>> map_to_chain(Vacuum(), 3).frequencies.round(12)
    array([1., 2., 3.])
    """
    check_field(field)
    check_smearing(smearing)
    if isinstance(field, Bath):  # Not cached: a user's function may depend on a changing variable.
        return _reaching(field, partial(bath_weight, field), check_modes(modes))
    return _field_chain(field, check_modes(modes), smearing)


@lru_cache(maxsize=4)
def _field_chain(state: Field, modes: int, smearing: Smearing) -> Chain:
    return _reaching(state, partial(field_weight, state, smearing), modes)


def _reaching(environment: Environment, weight: Callable[[int], Weight], modes: int) -> Chain:
    """Widen the range of frequencies until every chain mode has died away inside it.

    Halving the panels cannot show that the range is too short, so this is checked apart.
    """
    for size in (modes, 4 * modes + 20, 16 * modes + 100):
        chain = _build(environment, weight(size), modes)
        ends = np.array(chain._weight.cuts) * (1 - 1e-9)
        outside = np.abs(ends) * chain._polynomials(ends, 0.0) ** 2
        reached = np.flatnonzero((outside > 1e-14).any(axis=1))
        if len(reached) == 0:
            return chain
        if chain._weight.open_end:
            raise ValueError(
                f"modes={modes} needs spectral_density beyond ω = {ends.max():.4g}, where it "
                f"underflows to zero. Use at most {max(reached[0] - 2, 1)} modes, or give a "
                "support that ends earlier."
            )
    raise _unresolved(modes)


def _build(environment: Environment, weight: Weight, modes: int) -> Chain:
    """Refine the grid until it follows the last polynomial and halving it changes nothing."""
    live = np.isfinite(weight.discretise(weight.edges)[1]).sum()
    edges = split(weight.edges, 1 + 4 * modes // live)
    for _ in range(40):
        coupling, frequencies, hoppings = recurrence.tridiagonalise(
            *weight.discretise(edges), modes
        )
        zeros = eigvalsh_tridiagonal(frequencies, hoppings[:-1])
        per_panel = weight.order // 5
        if np.histogram(zeros, edges)[0].max() > per_panel + 1:
            edges = _edges_between(zeros[::per_panel], weight.edges)
            continue
        finer = split(edges, 2)
        _, check_frequencies, check_hoppings = recurrence.tridiagonalise(
            *weight.discretise(finer), modes
        )
        change = np.abs(check_frequencies - frequencies) + np.abs(check_hoppings - hoppings)
        if (change <= 5e-12 * (np.abs(frequencies) + hoppings)).all():
            break
        if len(finer) > 100_000:
            raise _unresolved(modes)
        edges = finer
    else:
        raise _unresolved(modes)
    frequencies.flags.writeable = hoppings.flags.writeable = False
    return Chain(
        coupling, frequencies, hoppings, _environment=environment, _weight=weight, _edges=edges
    )


def _edges_between(zeros: Array, base: Array) -> Array:
    """Add to `base` an edge at each of `zeros`, and widening panels where the polynomial fades."""
    steps = 2.0 ** np.arange(1, 6) - 1
    below, above = (
        zeros[0] - (zeros[1] - zeros[0]) * steps,
        zeros[-1] + (zeros[-1] - zeros[-2]) * steps,
    )
    return np.union1d(base, np.clip(np.concatenate([below, zeros, above]), base[0], base[-1]))


def _unresolved(modes: int) -> ValueError:
    return ValueError(
        f"The chain coefficients do not converge for modes={modes}: spectral_density is too "
        "sharp or noisy. Use fewer modes, or a smoother density."
    )
