"""A small real linear system with a given transfer function, by balanced truncation.

The Loewner matrix of samples of G(s) = c (s − A)⁻¹ b along a vertical line is the system's Hankel
operator under a quadrature rule. Its SVD therefore gives A, b and c in balanced variables, ordered
by strength (Gosea, Gugercin and Beattie, arXiv:2104.01006).
"""

from dataclasses import dataclass

import numpy as np

from chainkit.support.arrays import Array

MAX_SIDE = 1600


@dataclass(frozen=True, eq=False)
class Realisation:
    """A, b and c, the Hankel singular values, and the largest error on the samples."""

    drift: Array
    inputs: Array
    outputs: Array
    strengths: Array
    misfit: float


class Samples:
    """G, shaped (sample, output, input), at s = `shift` + iω for ascending positive ω.

    Only as many of the samples enter the SVD as it takes to reproduce them all.
    """

    def __init__(self, omega: Array, shift: float, values: Array) -> None:
        self.points, self.values, self.shift = shift + 1j * omega, values, shift
        self.chosen = np.zeros(len(omega), bool)
        self.chosen[np.unique(np.log(omega + shift) // 0.25, return_index=True)[1]] = True
        self._decompose()

    def truncated(self, cut: float) -> Realisation | None:
        """Return the variables that are stronger than `cut`, or None if they are too many."""
        slack = 1.0  # The bound on the error is for exact quadrature; each round asks for less.
        while True:
            rank = max(int((self.strengths > max(cut, 1e-13 * self.strengths[0])).sum()), 1)
            drift, inputs, outputs = self._system(rank)
            poles, vectors = np.linalg.eig(drift)
            residues = (outputs @ vectors).T[:, :, None] * np.linalg.solve(vectors, inputs)[:, None]
            fitted = np.tensordot(1 / (self.points[:, None] - poles), residues, 1)
            errors = np.abs(fitted - self.values).max(axis=(1, 2))
            allowed = 3 * self.strengths[rank:].sum() + 2 * cut + 1e-11 * self.strengths[0]
            stable = poles.real.max() < 1.5 * self.shift
            fits, slack = stable and errors.max() <= slack * allowed, min(2 * slack, 8)
            if fits or not self._add(np.where(errors > allowed, errors, 0)):
                misfit = errors.max() if stable else np.inf
                usable = fits or misfit < 30 * allowed
                found = Realisation(drift, inputs, outputs, self.strengths[:rank], float(misfit))
                return found if usable else None

    def _add(self, errors: Array) -> bool:
        """Add a sample or two in each gap that has errors, or else in every gap."""
        spare = np.flatnonzero(~self.chosen)
        if len(spare) == 0:
            return False
        gaps = np.split(spare, np.flatnonzero(np.diff(spare) > 1) + 1)
        for gap in [gap for gap in gaps if errors[gap].any()] or gaps:
            middle = gap[len(gap) // 2]
            self.chosen[[middle, gap[errors[gap].argmax()] if errors[gap].any() else middle]] = True
        if self.chosen.sum() * self.values.shape[1] > MAX_SIDE:
            self.chosen[spare] = False
            return False
        self._decompose()
        return True

    def _decompose(self) -> None:
        points, values = self.points[self.chosen], self.values[self.chosen]
        sides = []
        for own in (slice(0, None, 2), slice(1, None, 2)):
            omega = points[own].imag
            bounds = np.concatenate([[0], (omega[1:] + omega[:-1]) / 2, [1.3 * omega[-1]]])
            sides.append((points[own], values[own], np.sqrt(np.diff(bounds) / np.pi)))
        (left, at_left, left_root), (right, at_right, right_root) = sides

        def loewner(power: int) -> Array:
            """Return the real form of (λᵖG(λ) − μᵖG(μ)) / (μ − λ), over λ, μ and conjugates."""
            one = (left[:, None, None] ** power * at_left)[:, :, None]
            other = (right[:, None, None] ** power * at_right).transpose(1, 0, 2)
            scale = np.outer(left_root, right_root) / 2
            same = (one - other) * (scale / (right - left[:, None]))[:, None, :, None]
            crossed = (one - other.conj()) * (scale / (right.conj() - left[:, None]))[
                :, None, :, None
            ]
            columns = np.concatenate([same + crossed, -1j * (same - crossed)], axis=2)
            rows = columns.reshape(len(left) * values.shape[1], -1)
            return np.vstack([rows.real, rows.imag])

        self._left, self.strengths, self._right = np.linalg.svd(loewner(0), full_matrices=False)
        self._shifted = loewner(1)
        inputs = (left_root[:, None, None] * at_left).reshape(-1, values.shape[2])
        outputs = np.hstack(list(right_root[:, None, None] * at_right))
        self._inputs = np.vstack([inputs.real, inputs.imag])
        self._outputs = np.hstack([outputs.real, outputs.imag])

    def _system(self, rank: int) -> tuple[Array, Array, Array]:
        roots = np.sqrt(np.maximum(self.strengths[:rank], 1e-300))
        left, right = (self._left[:, :rank] / roots).T, self._right[:rank].T / roots
        return left @ self._shifted @ right, left @ self._inputs, self._outputs @ right
