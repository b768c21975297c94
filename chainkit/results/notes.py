"""Plain sentences on the physics of a run that its numbers do not make obvious."""

import math
from dataclasses import replace

import numpy as np

from chainkit.model.bath import Bath
from chainkit.model.detectors import Oscillator
from chainkit.model.fields import Field, Vacuum
from chainkit.model.problem import Problem
from chainkit.model.switching import strength
from chainkit.modes.spectral import bath_weight
from chainkit.modes.star import Star, field_star

_VISIBLE_ECHO = 2e-3  # The amplitude on the last site is about the density's relative error.


def physics_notes(problem: Problem, star: Star) -> list[str]:
    notes = _instability(problem) + _short_chain(problem, star)
    if isinstance(problem.field, Field):
        notes += problem.field.notes(problem.detectors[0].smearing.width)
    return notes


def critical_ratio(problem: Problem) -> float:
    """Return (λ/λ_c)², where the oscillators' energy has no lower bound above λ_c.

    The field pulls on X with the stiffness 4λ² ∫ J/ω dω, against the oscillator's own Ω.
    """
    if isinstance(problem.field, Bath):
        weight = bath_weight(replace(problem.field, beta=math.inf), 0)
        k, log_masses = weight.discretise(weight.edges)
        pull = np.array([[np.sum(np.exp(log_masses) / k)]])
    else:
        star = field_star(replace(problem, times=np.zeros(1)), Vacuum(), 1e-8)
        pull = star.amplitudes / star.frequencies @ star.amplitudes.T
    times = np.linspace(0, problem.duration, 401)
    scales = np.column_stack(
        [
            2 * one.coupling * strength(one.switching, times) / one.gap**0.5
            for one in problem.detectors
        ]
    )
    return float(np.linalg.eigvalsh(scales[:, :, None] * pull * scales[:, None]).max())


def _instability(problem: Problem) -> list[str]:
    if not isinstance(problem.detectors[0], Oscillator) or (ratio := critical_ratio(problem)) <= 1:
        return []
    limits = " and ".join(f"{one.coupling / ratio**0.5:.4g}" for one in problem.detectors)
    return [
        f"The oscillator is unstable: above λ = {limits} the energy has no lower bound. "
        "The evolution shown is exact, and it runs away if the coupling stays on."
    ]


def _short_chain(problem: Problem, star: Star) -> list[str]:
    if star.sites is None or problem.detectors[0].coupling == 0:
        return []
    # A bath has no density, so there the echo matters only once it is back at the detector.
    horizon = problem.duration if isinstance(problem.field, Field) else problem.duration / 2
    times = np.linspace(0, horizon, 200)
    at_end = np.exp(-1j * np.outer(times, star.frequencies)) @ (star.sites[0] * star.sites[-1])
    reached = times[np.abs(at_end) > _VISIBLE_ECHO]
    if len(reached) == 0 or not problem.times.any():
        return []
    return [
        f"From about t = {reached[0]:.2g} on, the chain of {problem.modes} modes is too short: "
        "radiation reaches its end and is reflected. More modes, or the untruncated field "
        "(modes=None), remove this error."
    ]
