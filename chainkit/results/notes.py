"""Plain sentences on the physics of a run that its numbers do not make obvious."""

import numpy as np

from chainkit.model.problem import Problem
from chainkit.modes.chain import chain_of

# How much of a wave may leak through the end of a chain before an error of about 10⁻³ shows.
# Empirical, against `true_error`: see tests/simulation/test_notes.py. In three dimensions
# the density's peak thins out as it travels, while the error gathers at the centre.
_LEAK_FOR_DETECTOR = 1e-2
_LEAK_FOR_DENSITY = {1: 3e-3, 3: 2e-5}  # By the number of dimensions.


def physics_notes(problem: Problem) -> list[str]:
    width = max(one.smearing.width for one in problem.detectors)
    own = [*problem.field.notes(width), *problem.setting.notes]
    if problem.times.any():
        own += _searches(problem)
    return _instability(problem) + _short_chain(problem) + own


def _searches(problem: Problem) -> list[str]:
    """Return what the search of each function may have missed, and say each thing once."""
    tables = [table for one in problem.systems for table in (one.hamiltonian, one.coupling)]
    tables += problem.setting.tables.values()
    notes = (note for table in tables for note in table.notes if problem.times.any())
    return list(dict.fromkeys(notes))


def critical_ratio(problem: Problem) -> float:
    """Return (λ/λ_c)², where the oscillators' energy has no lower bound above λ_c.

    The field pulls on X with the stiffness 4λ² ∫ w/ω dω, against the oscillator's own Ω.
    """
    if (weight := problem.setting.commutator) is None:
        return 0.0
    omega, masses = weight.nodes
    # The thermal parts at ±ω cancel. Softening the pole keeps their rounding errors small.
    soft = 1e-10 * min(one.gap for one in problem.systems)
    pull = np.tensordot(omega / (omega**2 + soft**2), masses.real, 1)
    times = np.linspace(0, problem.duration, 1 if problem.constant else 401)
    scales = np.column_stack([2 * one.coupling(times) / one.gap**0.5 for one in problem.systems])
    return float(np.linalg.eigvalsh(scales[:, :, None] * pull * scales[:, None]).max())


def _instability(problem: Problem) -> list[str]:
    if not problem.oscillators or (ratio := critical_ratio(problem)) <= 1:
        return []
    limits = dict.fromkeys(f"{vars(one)['coupling'] / ratio**0.5:.4g}" for one in problem.detectors)
    return [
        f"The oscillator is unstable: above λ = {' and '.join(limits)} the energy has no lower "
        "bound. The evolution shown is exact, and it runs away if the coupling stays on."
    ]


def _short_chain(problem: Problem) -> list[str]:
    if problem.modes is None or problem.systems[0].strength == 0:
        return []
    chain = chain_of(problem.setting, problem.modes)
    if space := problem.setting.space:
        legs, leak = 1, _LEAK_FOR_DENSITY[space.dimensions]
    else:  # Without a density, the echo matters only once it is back at the detector.
        legs, leak = 2, _LEAK_FOR_DETECTOR
    if (arrival := chain.arrival(problem.duration / legs, leak, leaked=True)) is None:
        return []
    return [
        f"From about t = {legs * arrival:.2g} on, the chain of {problem.modes} modes is too short: "
        "radiation reaches its end and is reflected. More modes, or the untruncated field "
        "(modes=None), remove this error."
    ]
