"""From an engine's moments to plain arrays of observables."""

import numpy as np

from chainkit.engines.result import History, Snapshots
from chainkit.model.detectors import Oscillator
from chainkit.model.problem import Problem
from chainkit.modes.window import Frame
from chainkit.support.arrays import Array


def occupations(problem: Problem, state: Array) -> Array:
    """Return ⟨n⟩, shaped (time, detector)."""
    diagonal = np.diagonal(state, axis1=1, axis2=2).real
    if isinstance(problem.detectors[0], Oscillator):
        return (diagonal[:, 0::2] + diagonal[:, 1::2] - 1) / 2
    return diagonal @ np.array(list(np.ndindex((2,) * len(problem.detectors))))


def negativity(problem: Problem, state: Array) -> Array:
    """Return (‖ρ^Γ‖₁ − 1)/2 of a pair. For oscillators the state must be Gaussian."""
    if isinstance(problem.detectors[0], Oscillator):
        # Transposing reverses the second momentum, and so flips that block of the symplectic form.
        form = np.kron(np.diag([1, -1]), [[0, 1], [-1, 0]])
        smallest = np.abs(np.linalg.eigvals(form @ state)).min(axis=1)
        return np.maximum(1 / (2 * smallest) - 1, 0) / 2
    transposed = state.reshape(-1, 2, 2, 2, 2).transpose(0, 1, 4, 3, 2).reshape(-1, 4, 4)
    return np.maximum(-np.linalg.eigvalsh(transposed), 0).sum(axis=1)


def density(frame: Frame, moments: History | Snapshots, x: Array, sign: int, times: Array) -> Array:
    """Return R = 2⟨A†A⟩ + 2 Re⟨AA⟩ in the detector's frame, shaped (time, x)."""
    distinct, order = np.unique(times, return_inverse=True)
    rows = [
        2 * ((a.conj() @ normal + a @ anomalous) * a).real.sum(axis=1)
        for a, (normal, anomalous) in zip(
            frame.overlaps(x, sign, distinct), moments.at(distinct), strict=True
        )
    ]
    return np.array(rows)[order]


def site_occupations(frame: Frame, moments: History | Snapshots, times: Array) -> Array:
    """Return ⟨c_j†c_j⟩ of a truncated chain, shaped (time, site)."""
    assert frame.star.sites is not None
    distinct, order = np.unique(times, return_inverse=True)
    rows = []
    for time, (normal, _) in zip(distinct, moments.at(distinct), strict=True):
        sites = frame.star.sites @ frame.at(time)
        rows.append((sites.conj() @ normal * sites).real.sum(axis=1))
    return np.array(rows)[order]


def field_energy(frame: Frame, moments: History | Snapshots, times: Array) -> Array:
    """Return ⟨Σ k d†d⟩: the energy that the field has gained, in the detector's frame."""
    distinct, order = np.unique(times, return_inverse=True)
    hamiltonian = frame.basis.T * frame.star.frequencies @ frame.basis
    return np.array([(hamiltonian * normal.real).sum() for normal, _ in moments.at(distinct)])[
        order
    ]
