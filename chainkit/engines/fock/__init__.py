"""Two-level detectors: choosing the modes and Fock states that the wave function needs."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from chainkit.engines.fock.growth import grow
from chainkit.engines.fock.wavefunction import evolve
from chainkit.engines.result import Engine, Solution
from chainkit.model import checks
from chainkit.model.detectors import TwoLevel
from chainkit.model.fields import Field
from chainkit.model.problem import Problem, TooLargeError
from chainkit.modes.clock import couplings_at
from chainkit.modes.star import Star
from chainkit.modes.window import Frame, Window, WindowMaker
from chainkit.numerics.basis import Selection
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array

MEMORY_BUDGET = 1.5e9
_BYTES_PER_AMPLITUDE = 640  # The integrator's vectors and the links.
_STEP = 30  # The factor between the thresholds of two levels.
_PILOT_STATES = 2000


class FockEngine(Engine):
    """One or two two-level detectors in any field, with any switching.

    Args:
        memory: The bytes that the wave function and its integration may take.
    """

    def __init__(self, memory: float = MEMORY_BUDGET) -> None:
        self.memory = checks.positive("memory", memory)

    def objection(self, problem: Problem) -> str | None:
        if not isinstance(problem.detectors[0], TwoLevel):
            return "The Fock engine solves two-level detectors only"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        maker = WindowMaker(problem)
        limit = max(int(self.memory / _BYTES_PER_AMPLITUDE / len(problem.detectors)), 1)
        linear = isinstance(problem.field, Field)
        if Selection(_rough_means(maker), 1e-5, linear).size(limit) > limit:
            raise self._refusal(problem)

        # Two small pilot runs: one finds the natural orbitals, the next weighs their Fock states.
        window, solution = maker.window(1e-4), None
        for _ in range(2):
            means, orbitals = _natural_orbitals(window, solution)
            emitted = math.sqrt(np.clip(means.sum(), 1e-200, 1))  # Errors are relative to this.
            scale = emitted if linear else emitted**2
            if solution and Selection(means, 1e-3 * scale, linear).size(limit) > limit:
                raise self._refusal(problem)
            shrink = 1.0
            while (pilot := Selection(shrink * means, 1e-4 * scale, linear)).size(
                _PILOT_STATES
            ) > _PILOT_STATES:
                shrink *= 0.8
            basis = pilot.build()
            solution, weights = evolve(
                problem, window, orbitals, basis, 1e-3 * emitted, maker.edges
            )

        threshold = float(np.clip(tolerance / 30, 1e-7, 3e-5))
        while threshold > 1e-18:
            # The basis's error falls about as this power of the threshold; the grids keep pace.
            accuracy = max(threshold**0.6 * min(tolerance, 1e-3) ** 0.4, 1e-13)
            finer = maker.window(accuracy / 100)
            means, orbitals = _carried_over(window.frame, means, orbitals, finer)
            grown = grow(basis, weights, means, threshold * scale, linear, limit)
            if grown is None:
                raise self._refusal(problem)
            window, basis = finer, grown
            solution, weights = evolve(
                problem, window, orbitals, basis, accuracy * emitted, maker.edges
            )
            yield replace(solution, neglected=accuracy / 3)
            threshold /= _STEP

    def _refusal(self, problem: Problem) -> TooLargeError:
        on_chain = "or method=TEBD(dt) on a chain"
        if problem.modes is not None:
            on_chain = "method=TEBD(dt), or modes=None, which has no echo and is often far cheaper"
        return TooLargeError(
            f"The Fock basis for times up to {problem.duration:g} would pass the memory budget of "
            f"{self.memory / 1e9:g} GB. Use shorter times, a weaker coupling, a colder field or a "
            f"looser tolerance; or an Oscillator, {on_chain}."
        )


def _coherence_time(star: Star, clock: Panels, strengths: Array) -> float:
    """Return for how long emission adds up: until the field forgets, or the coupling ends."""
    on_for = (clock.weights @ strengths) ** 2 / max(clock.weights @ strengths**2, 1e-300)
    return min(2 * star.correlation_time(clock.edges[-1]), float(on_for))


def _rough_means(maker: WindowMaker) -> Array:
    """Return a low estimate of the occupations that needs no SVD: one mode per cycle of the run."""
    star, clock = maker.outline(1e-4)
    couplings = couplings_at(maker.problem.detectors, clock)
    cycles = np.floor(star.frequencies * clock.edges[-1] / (2 * np.pi))
    exposure = clock.weights @ couplings**2 @ star.amplitudes**2
    power = np.sort(np.bincount(np.unique(cycles, return_inverse=True)[1], exposure))[::-1]
    return 0.05 * _coherence_time(star, clock, np.linalg.norm(couplings, axis=1)) * power


def _noise_root(window: Window) -> Array:
    """Return R with R†R = ⟨b†b⟩ if X(t) were noise. A root resolves occupations below 1e-16."""
    clock, drive = window.clock, window.drive
    time = _coherence_time(window.frame.star, clock, np.linalg.norm(drive, axis=(1, 2)))
    return (np.sqrt(time * clock.weights)[:, None, None] * drive.conj()).reshape(-1, drive.shape[2])


def _diagonalised(root: Array) -> tuple[Array, Array]:
    """Return the occupations of R†R, descending, and the modes that have them, as columns."""
    _, values, vectors = np.linalg.svd(root, full_matrices=len(root) < root.shape[1])
    return np.pad(values**2, (0, len(vectors) - len(values))), vectors.T


def _natural_orbitals(window: Window, pilot: Solution | None) -> tuple[Array, Array]:
    """Return estimated occupations, and the modes that concentrate the photons in the fewest."""
    root = _noise_root(window)
    if pilot is not None:
        times = np.linspace(0, window.clock.edges[-1], 9)[1:]
        normals = np.array([normal for normal, _ in pilot.moments.at(times)])
        values, vectors = np.linalg.eigh((normals.mean(axis=0) + normals[-1]) / 2)
        root = np.vstack([(np.sqrt(2 * np.abs(values)) * vectors).conj().T, 0.2 * root])
    return _diagonalised(root)


def _carried_over(
    frame: Frame, means: Array, orbitals: Array, window: Window
) -> tuple[Array, Array]:
    """Express the orbitals of `frame` in a finer window, and add the modes that are new there."""
    old, new = (
        f.amplitudes(window.clock.nodes).reshape(-1, f.basis.shape[1])
        for f in (frame, window.frame)
    )
    overlap = np.linalg.lstsq(old, new, rcond=1e-15)[0]
    complete = np.linalg.qr(overlap.conj().T @ orbitals, mode="complete")[0]
    kept, rest = complete[:, : len(means)], complete[:, len(means) :]
    more, rotation = _diagonalised(_noise_root(window) @ rest.conj())
    return np.concatenate([means, more]), np.hstack([kept, rest @ rotation])
