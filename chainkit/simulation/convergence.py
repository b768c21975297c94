"""Measuring how far two solutions are apart, and refining an engine until they agree."""

import math
from dataclasses import dataclass

import numpy as np

from chainkit.engines.result import Engine, Solution
from chainkit.model.fields import Field
from chainkit.model.problem import Problem, TooLargeError
from chainkit.results import observables
from chainkit.support.arrays import Array

_CHECKED_TIMES = 6
_FAINTEST = 1e-3  # A time whose peak is below this share of the run's is judged against that share.


@dataclass(frozen=True, eq=False)
class Sample:
    """What `tolerance` refers to: the detector's state, and densities shaped (view, time, x)."""

    detector: Array
    densities: Array

    def distance(self, other: "Sample") -> float:
        """Return the largest difference: absolute for the detector, of the peak for a density."""
        result = float(np.abs(self.detector - other.detector).max())
        for mine, theirs in zip(self.densities, other.densities, strict=True):
            peaks = np.abs(mine).max(axis=1)
            peaks = np.maximum(peaks, max(_FAINTEST * peaks.max(), 1e-300))
            result = max(result, float((np.abs(mine - theirs).max(axis=1) / peaks).max()))
        return result if math.isfinite(result) else math.inf


def sample(problem: Problem, solution: Solution) -> Sample:
    """Measure the detector at all times, and the density at some, wherever radiation can be."""
    occupation = observables.occupations(problem, solution.state)
    detector = np.hstack([occupation, solution.state.reshape(len(occupation), -1)])
    field = problem.field
    if not isinstance(field, Field):
        return Sample(detector, np.empty((0, 0, 0)))
    times = np.unique(problem.times)
    times = times[times > 0] if times[-1] > 0 else times
    times = np.unique(
        times[np.rint(np.linspace(0, 1, _CHECKED_TIMES) ** 1.5 * (len(times) - 1)).astype(int)]
    )
    x = probes(problem)
    signs = (1, -1) if len(problem.detectors) == 2 else (1,)  # One detector is mirror symmetric.
    views = [observables.density(solution.frame, solution.moments, x, s, times) for s in signs]
    if not field.at_rest:
        # The inertial observer sees one end of the radiation enlarged by the Doppler factor.
        width = problem.detectors[0].smearing.width
        reached = np.abs(x) <= times[:, None] + 2 * width
        with np.errstate(all="ignore"):
            factors = [field.from_inertial(field.to_inertial(s * x))[1] for s in (1, -1)]
        views += [views[0] * reached * f for f in factors if np.isfinite(f).all()]
    return Sample(detector, np.array(views))


def probes(problem: Problem, per_width: int = 3) -> Array:
    """Return points within the light cone of each detector, `per_width` to its width."""
    cones = []
    for detector in problem.detectors:
        width = detector.smearing.width
        count = math.ceil(per_width * (problem.duration / width + 3))
        cones.append(detector.position + width / per_width * np.arange(-count, count + 1))
    if len(cones) == 2:
        low, high = cones[0][[0, -1]]
        coarser = problem.detectors[1].smearing.width >= problem.detectors[0].smearing.width
        cones[1] = cones[1][(cones[1] < low) | (cones[1] > high) | (not coarser)]
    return np.concatenate(cones)


def converge(problem: Problem, engine: Engine, tolerance: float) -> tuple[Solution, float]:
    """Return the engine's first solution that agrees with the one before, and their distance.

    If the engine runs out of room or of digits first, return the best that it reached.
    """
    best: tuple[Solution, float] | None = None
    before: Sample | None = None
    try:
        for solution in engine.solutions(problem, tolerance):
            now = sample(problem, solution)
            if before is not None:
                error = now.distance(before) + solution.neglected
                if best is None or error < best[1]:
                    best = solution, error
                if error <= tolerance:
                    break
            before = now
    except TooLargeError:
        if best is None:
            raise
    assert best is not None
    return best
