"""A small linear system with the same memory as the field.

The detector feels the field only through C(τ) = λ² ∫ w(k) exp(−ikτ) dk. Where C decays smoothly,
its Hankel operator has fast-falling singular values, and balanced truncation gives a real system
of about ten variables with C(τ) ≈ readout · exp(τ drift) (noise + i response).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from chainkit.modes.star import Star
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Memory:
    """The system, the `strengths` (singular values) of its variables, and its relative `misfit`."""

    drift: Array
    noise: Array
    response: Array
    readout: Array
    strengths: Array
    misfit: float


def _spectrum(star: Star) -> tuple[Array, Array]:
    power = star.amplitudes[0] ** 2
    felt = power > 1e-17 * power.max()
    return star.frequencies[felt], power[felt]


def correlation(star: Star, delays: Array) -> Array:
    """Return C(τ) for λ = 1."""
    k, power = _spectrum(star)
    phases = np.outer(delays, k)
    return np.cos(phases) @ power - 1j * (np.sin(phases) @ power)


def influence_gap(one: Star, other: Star, clock: Panels) -> float:
    """Return 4 ∫∫ |C₁ − C₂|, which bounds the change in a qubit's observables to first order."""
    difference = np.abs(correlation(one, clock.nodes) - correlation(other, clock.nodes))
    return float(4 * clock.weights @ ((clock.edges[-1] - clock.nodes) * difference))


def compress(star: Star, duration: float, cut: float) -> Memory:
    """Return the system for λ = 1, without variables weaker than `cut` times the strongest."""
    k, power = _spectrum(star)
    # Past and future of half the duration each cover exactly the delays that the run can see.
    count = int(np.abs(k).max() * duration / 100) + 1
    half = Panels(np.linspace(0, duration / 2, count + 1), 32)
    waves = np.sqrt(half.weights)[:, None] * np.exp(-1j * np.outer(half.nodes, k))
    hankel, shifted, first = (
        waves * power @ waves.T,
        waves * (-1j * k * power) @ waves.T,
        waves @ power,
    )
    left, values, right = np.linalg.svd(np.hstack([hankel.real, hankel.imag]), full_matrices=False)
    rank = np.count_nonzero(values > max(cut, 1e-14) * values[0])
    left, right = left[:, :rank] / np.sqrt(values[:rank]), right[:rank].T / np.sqrt(values[:rank])
    drift = left.T @ np.hstack([shifted.real, shifted.imag]) @ right
    start, readout = left.T @ first, np.concatenate([first.real, first.imag]) @ right

    delays = np.linspace(0, duration, 40 * count)
    with np.errstate(all="ignore"):
        advance, state, fitted = expm(drift * delays[1]), start, []
        for _ in delays:
            fitted.append(readout @ state)
            state = advance @ state
        misfit = np.abs(fitted - correlation(star, delays)).max() / power.sum()
    return Memory(drift, start.real, start.imag, readout, values[:rank], float(misfit))
