"""Plain sentences on the physics of a run that its numbers do not make obvious."""

from dataclasses import replace

import numpy as np

from chainkit.correlations.weight import Weight
from chainkit.engines.result import Solution
from chainkit.model.problem import Problem
from chainkit.model.switching import Pulse
from chainkit.model.systems import System
from chainkit.modes.chain import chain_of
from chainkit.results import observables
from chainkit.support.arrays import Array

# How much of a wave may leak through the end of a chain before an error of about 10⁻³ shows.
# Empirical, against `true_error`: see tests/simulation/test_notes.py. In three dimensions
# the density's peak thins out as it travels, while the error gathers at the centre.
_LEAK_FOR_DETECTOR = 1e-2
_LEAK_FOR_DENSITY = {1: 3e-3, 3: 2e-5}  # By the number of dimensions.
_VISIBLE_CUT = 5e-3  # This share of an amplitude can change a probability by 1%.
_WHOLE_PULSE = 6  # This many widths from its centre, χ² is below the rounding of 1.
_TRANSITIONS = 16  # A cut is judged by this many of the strongest. The number is arbitrary.
_FAINT = "The negativity is above zero but below its own error"


def physics_notes(problem: Problem) -> list[str]:
    width = max(one.smearing.width for one in problem.detectors)
    own = [*problem.field.notes(width), *problem.setting.notes]
    if problem.times.any():
        own += _searches(problem) + _cut_pulses(problem)
    return _instability(problem) + _short_chain(problem) + own


def result_notes(problem: Problem, solution: Solution, error: float) -> list[str]:
    """Return the solution's notes, and those that need its error. A loaded run has them already."""
    notes = list(solution.notes)
    if any(note.startswith(_FAINT) for note in notes):
        return notes
    return notes + _faint_negativity(problem, solution, error)


def _searches(problem: Problem) -> list[str]:
    """Return what the search of each function may have missed, and say each thing once."""
    tables = [table for one in problem.systems for table in (one.hamiltonian, one.coupling)]
    tables += problem.setting.tables.values()
    notes = (note for table in tables for note in table.notes)
    return list(dict.fromkeys(notes))


def _faint_negativity(problem: Problem, solution: Solution, error: float) -> list[str]:
    excited = problem.oscillators and any(vars(one)["initial"] for one in problem.detectors)
    if len(problem.detectors) != 2 or excited or not np.isfinite(state := solution.state).all():
        return []
    # An error in every entry moves an eigenvalue by up to the matrix's size times as much.
    errors = np.full(len(state), state.shape[1] * (error + np.finfo(float).eps))
    if "perturbation theory" in solution.method:
        # The probability of having left the pure state is of order λ². Its square was left out.
        if problem.oscillators:
            errors += (2 * np.sqrt(np.abs(np.linalg.det(state))) - 1 / 2) ** 2
        else:
            errors += (1 - np.linalg.eigvalsh(state)[:, -1]) ** 2
    values = observables.negativity(problem, state)
    if not (faint := np.flatnonzero((values > 0) & (values < errors))).size:
        return []
    n = faint[values[faint].argmax()]
    return [
        f"{_FAINT} at {len(faint)} of {len(values)} times: at t = {problem.times[n]:g} it is "
        f"{values[n]:.1e} ± {errors[n]:.0e}. Such a value is no evidence of entanglement. For two "
        "ground states at weak coupling, `harvested_negativity` resolves smaller ones."
    ]


def _cut_pulses(problem: Problem) -> list[str]:
    notes = []
    for detector, system in zip(problem.detectors, problem.systems, strict=True):
        pulse = detector.switching
        if not isinstance(pulse, Pulse) or pulse.centre > _WHOLE_PULSE * pulse.width:
            continue
        cut, whole = _probabilities(pulse, system, problem.setting.commutator, problem.times.max())
        if vars(detector)["coupling"] and cut > _VISIBLE_CUT**2 * whole:
            share = f"{(cut / whole) ** 0.5:.1%} of" if cut < whole else "more than"
            notes.append(
                f"{pulse} is cut off at t = 0, where the run starts. At the detector's frequencies "
                f"the missing part has {share} the whole pulse's amplitude. For the whole pulse, "
                f"put its centre {_WHOLE_PULSE} widths or more after the start."
            )
    return list(dict.fromkeys(notes))


def _probabilities(pulse: Pulse, system: System, weight: Weight | None, end: float) -> Array:
    """Return the probability over λ² of a transition by the pulse before t = 0, and by all.

    To leading order it is λ² Σ ρ_ii |X_fi|² ∫ w(ω) |∫ χ exp(i(E_f − E_i + ω)t) dt|² dω.
    A setting without a weight is taken to have only ω = 0.
    """
    system = replace(system, quanta=system.quanta and 1).with_levels(3)  # Higher rungs are alike.
    energies = np.diag(system.hamiltonian(np.zeros(1))[0]).real
    rates = (np.abs(system.operator) ** 2 * np.diag(system.state).real).ravel()
    strongest = np.argsort(-rates)[: min(np.count_nonzero(rates), _TRANSITIONS)]
    gaps = np.subtract.outer(energies, energies).ravel()[strongest]
    omega, masses = np.zeros(1), np.ones(1)
    if weight is not None:
        edges = weight.edges
        if not weight.discrete:  # A long pulse is a narrow line at each resonance.
            lines = np.add.outer(-gaps, np.array([-100, -10, -3, 3, 10, 100]) / pulse.width).ravel()
            edges = np.union1d(edges, weight.wavenumber(lines[lines != 0]).clip(*edges[[0, -1]]))
        q, log_masses = weight.discretise(edges)
        omega, masses = weight.frequency(q), np.exp(log_masses)
    amplitudes = [pulse.amplitude(np.add.outer(gaps, omega), until) for until in (0.0, end)]
    return np.abs(amplitudes) ** 2 @ masses @ rates[strongest]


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
