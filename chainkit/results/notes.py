"""Plain sentences on the physics of a run that its numbers do not make obvious."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from chainkit.correlations.weight import Weight
from chainkit.engines.result import Solution
from chainkit.model import Environment, Problem, System
from chainkit.model.switching import Pulse
from chainkit.modes.chain import chain_of
from chainkit.numerics import EPSILON
from chainkit.results import observables
from chainkit.support import Array, Note, as_note

# How much of a wave may leak through the end of a chain before an error of about 10⁻³ shows.
# Empirical, against `true_error`: see tests/simulation/test_notes.py. In three dimensions
# the density's peak thins out as it travels, while the error gathers at the centre.
_LEAK_FOR_DETECTOR = 1e-2
_LEAK_FOR_DENSITY = {1: 3e-3, 3: 2e-5}  # By the number of dimensions.
_VISIBLE_CUT = 5e-3  # This share of an amplitude can change a probability by 1%.
_WHOLE_PULSE = 6  # This many widths from its centre, χ² is below the rounding of 1.
_TRANSITIONS = 16  # A cut is judged by this many of the strongest. The number is arbitrary.


def physics_notes(problem: Problem) -> list[str]:
    """Return the notes that need no solution, each once. A user's field may give plain text."""
    notes: list[str] = [*_rotating_waves(problem), *_apart(problem), *_short_chain(problem)]
    for part in problem.parts:
        width, setting = max(leg.port.smearing.width for leg in part.legs), part.setting
        notes += [*_instability(part), *cast(Environment, part.field).notes(width), *setting.notes]
        if problem.times.any():
            # The notes of a table say what the search of its function may have missed.
            tables = *problem.tables, *setting.tables.values()
            notes += [*(note for table in tables for note in table.notes), *_cut_pulses(part)]
    return list(dict.fromkeys(notes))


def result_notes(problem: Problem, solution: Solution, error: float) -> list[Note]:
    """Return the solution's notes, and those that need its error. A loaded run has them already."""
    notes = [*map(as_note, solution.notes)]
    kinds = {note.kind for note in notes}
    if "faint negativity" not in kinds:
        notes += _faint_negativity(problem, solution.state, error, "perturbation theory" in kinds)
    return notes


def _rotating_waves(problem: Problem) -> Iterator[Note]:
    if any(leg.port.quadrature for leg in problem.legs):
        text = (
            "An operator L is not Hermitian, so it is a rotating-wave coupling, L Φ⁻ + L† Φ⁺. If "
            "that was not meant, give a Hermitian one."
        )
        yield Note(text, "rotating wave")


def _apart(problem: Problem) -> Iterator[Note]:
    if len(problem.parts) > 1 and len({tuple(leg.port.point) for leg in problem.legs}) > 1:
        text = (
            "field is a list, so each coupling has a field of its own, and no radiation passes "
            "between their positions. For one field that they share, give a single setting."
        )
        yield Note(text, "separate fields")


def _faint_negativity(
    problem: Problem, state: Array, error: float, perturbative: bool
) -> Iterator[Note]:
    if len(problem.detectors) != 2 or problem.number_states or not np.isfinite(state).all():
        return
    # An error in every entry moves an eigenvalue by up to the matrix's size times as much.
    errors = np.full(len(state), state.shape[1] * (error + EPSILON))
    if perturbative:
        # The probability of having left the pure state is of order λ². Its square was left out.
        if problem.oscillators:
            errors += (2 * np.sqrt(np.abs(np.linalg.det(state))) - 1 / 2) ** 2
        else:
            errors += (1 - np.linalg.eigvalsh(state)[:, -1]) ** 2
    values = observables.negativity(problem, state)
    if (faint := np.flatnonzero((values > 0) & (values < errors))).size:
        n = faint[values[faint].argmax()]
        text = (
            f"The negativity is above zero but below its own error at {len(faint)} of "
            f"{len(values)} times: at t = {problem.times[n]:g} it is {values[n]:.1e} ± "
            f"{errors[n]:.0e}. Such a value is no evidence of entanglement. For two ground states "
            "at weak coupling, `harvested_negativity` resolves smaller ones."
        )
        numbers = {"time": problem.times[n], "value": values[n], "error": errors[n]}
        yield Note(text, "faint negativity", **numbers)


def _cut_pulses(problem: Problem) -> Iterator[Note]:
    for (_, strength, pulse, port), system in zip(problem.legs, problem.systems, strict=True):
        if not isinstance(pulse, Pulse) or pulse.centre > _WHOLE_PULSE * pulse.width:
            continue
        cut, whole = _probabilities(pulse, system, problem.setting.commutator, problem.times.max())
        if strength and not port.quadrature and cut > _VISIBLE_CUT**2 * whole:
            share = (cut / whole) ** 0.5 if cut < whole else 1.0
            yield Note(
                f"{pulse} is cut off at t = 0, where the run starts. At the detector's frequencies "
                f"the missing part has {f'{share:.1%} of' if cut < whole else 'more than'} the "
                f"whole pulse's amplitude. For the whole pulse, put its centre {_WHOLE_PULSE} "
                "widths or more after the start.",
                "cut pulse",
                share=share,
            )


def _probabilities(pulse: Pulse, system: System, weight: Weight | None, end: float) -> Array:
    """Return the probability over λ² of a transition by the pulse before t = 0, and by all.

    To leading order it is λ² Σ ρ_ii |X_fi|² ∫ w(ω) |∫ χ exp(i(E_f − E_i + ω)t) dt|² dω.
    A setting without a weight is taken to have only ω = 0.
    """
    if system.quanta is not None:  # Higher rungs are like the first.
        system = System.ladder(system.coupling, system.gap, min(system.quanta, 1), 3)
    energies = np.diag(system.start).real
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


def _critical_ratio(problem: Problem) -> float:
    """Return λ/λ_c, where the oscillators' energy has no lower bound above λ_c.

    The field pulls on X with the stiffness 4λ² ∫ w/ω dω, against the oscillator's own Ω.
    """
    if (weight := problem.setting.commutator) is None:
        return 0.0
    omega, masses = weight.nodes
    # The thermal parts at ±ω cancel. Softening the pole keeps their rounding errors small.
    soft = 1e-10 * min(one.gap for one in problem.systems)
    pull = np.tensordot(omega / (omega**2 + soft**2), masses.real, 1)
    times = np.linspace(0, problem.duration, 1 if problem.constant else 401)
    scales = 2 * problem.strengths(times) / np.sqrt([one.gap for one in problem.couplings])
    squares = np.linalg.eigvalsh(scales[:, :, None] * pull * scales[:, None])
    return float(squares.max(initial=0) ** 0.5)


def _instability(problem: Problem) -> Iterator[Note]:
    if problem.oscillators and (ratio := _critical_ratio(problem)) > 1:
        limits = dict.fromkeys(f"{leg.strength / ratio:.4g}" for leg in problem.legs)
        text = (
            f"The oscillator is unstable: above λ = {' and '.join(limits)} the energy has no lower "
            "bound. The evolution shown is exact, and it runs away if the coupling stays on."
        )
        yield Note(text, "unstable oscillator", ratio=ratio)


def _short_chain(problem: Problem) -> Iterator[Note]:
    if problem.modes is None or problem.systems[0].strength == 0:
        return
    chain, space = chain_of(problem.setting, problem.modes), problem.setting.space
    # Without a density, the echo matters only once it is back at the detector.
    legs, leak = (1, _LEAK_FOR_DENSITY[space.dimensions]) if space else (2, _LEAK_FOR_DETECTOR)
    if (arrival := chain.arrival(problem.duration / legs, leak, leaked=True)) is not None:
        text = (
            f"From about t = {legs * arrival:.2g} on, the chain of {problem.modes} modes is too "
            "short: radiation reaches its end and is reflected. More modes, or the untruncated "
            "field (modes=None), remove this error."
        )
        yield Note(text, "short chain", onset=legs * arrival, modes=problem.modes)
