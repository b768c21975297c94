"""How far a moving detector is followed past the last time, for its inertial energy density.

The inertial slice through the detector is not simultaneous in the detector's frame, so some of its
points need the state at later times. What a ray still gains from the coupling, once it is d away
from the detector, is ∫ λχ X f′ ds. Relative to the density's peak that is below f(d)/f(0) if X is
slow, and goes as f′(d) if it oscillates. The run goes on until this is within the tolerance. For a
Lorentzian that can be hundreds of widths, so it may stop earlier, and a note says what is left.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from chainkit.correlations.moving import OVERRUN, Moving
from chainkit.model.detectors import Detector
from chainkit.model.systems import System
from chainkit.numerics.tables import Table, merged
from chainkit.support.arrays import Array
from chainkit.support.checks import TooLargeError

if TYPE_CHECKING:
    from chainkit.model.problem import Problem

_SHARE = 1 / 3  # Of the tolerance, for what is cut off.
# The longest overrun, in widths. Empirical: it leaves about 1e-4 of the peak with a Lorentzian.
_LONGEST = 25
# The most ∫ λ‖X‖ dt, in widths, for finite detectors, whose wave function keeps every photon.
# Empirical: it makes a run about five times as costly.
_EXPOSURE = 10
_MOST_SAMPLES = 3000  # Leaves room below the window's `MAX_SAMPLES` for a third level.
_FINER = 3000  # The Gaussian engine's second level has the precision tolerance / this.
# A function that grows more than this after the last time is taken to be outside its range, as an
# extrapolated spline is. The value is arbitrary.
_GROWTH = 4


def with_overrun(problem: "Problem", tolerance: float) -> "Problem":
    """Return the problem that goes on as far as its inertial density needs, or as is affordable."""
    setting = problem.setting
    if not (isinstance(setting, Moving) and setting.boosted and setting.space):
        return problem
    allowed, finest = _SHARE * tolerance, setting.rest.widths.min()
    pairs = list(zip(problem.detectors, problem.systems, strict=True))
    lead, distance, blueshift = setting.slice_ahead()
    # The peak goes as χ² so far, which is small if a pulse has hardly begun.
    strength = math.hypot(*(_strength(*pair) for pair in pairs))
    so_far = math.hypot(*(one.strength for one in problem.systems))
    begun = so_far / strength if strength else math.inf
    tail = np.minimum(setting.tail(distance) / max(begun, allowed) ** 2, 1)
    # Past a blueshift of 1/tolerance, the solver's own error is as large as the peak.
    matters = tail * blueshift.clip(1, 1 / allowed) > allowed
    longest = _LONGEST if problem.oscillators else _EXPOSURE / max(strength, _EXPOSURE / _LONGEST)
    overrun = min(lead[matters].max(initial=0), longest * finest)
    while overrun and not _fits(problem, overrun, strength, tolerance):
        overrun = overrun / 2 if overrun > finest else 0.0

    systems, notes = zip(*(_continued(*pair, overrun, finest) for pair in pairs), strict=True)
    if (cut := matters & (lead > overrun)).any():
        notes += (
            f"At the last times, the inertial energy density more than {distance[cut].min():.2g} "
            f"from the detector, in its own frame, may be off by {tail[cut].max() + allowed:.0e} "
            "of the peak, and by more near a horizon: it depends on the coupling after the run "
            'has ended. Add a later time to mend this. frame="detector" is not affected.',
        )
    if all(_is_off(one.coupling, problem.duration, allowed**2) for one in systems):
        overrun, systems = 0.0, problem.systems
    longer = replace(_longer(problem, overrun), brief=problem, continued=systems)
    longer.setting.notes = [*setting.notes, *filter(None, dict.fromkeys(notes))]
    return longer


def _strength(detector: Detector, system: System) -> float:
    """Return the largest λχ‖X‖, counting a pulse that is still to come."""
    return max(system.strength, vars(detector)["coupling"] * system.norm)


def _longer(problem: "Problem", overrun: float) -> "Problem":
    record = Table.steady(overrun, problem.duration + overrun)
    return replace(problem, saved={**problem.setting.tables, OVERRUN: record})


def _fits(problem: "Problem", overrun: float, strength: float, tolerance: float) -> bool:
    """Return whether the overrun keeps the run within its limits of size and of error."""
    longer, precision = _longer(problem, overrun), tolerance / _FINER
    try:  # The error from where the path is not known, as the window counts it.
        before, after = (
            2 * (strength * one.duration) ** 2 * one.setting.unresolved_error(precision)
            for one in (problem, longer)
        )
    except TooLargeError:
        return False
    samples = len(problem.systems) * len(longer.setting.grid(precision).nodes)
    return after <= max(2 * before, tolerance / 2) and samples <= _MOST_SAMPLES


def _continued(detector: Detector, own: System, overrun: float, width: float) -> tuple[System, str]:
    """Return the system with its samples kept and carried on, and a note if it had to be held."""
    if not overrun:
        return own, ""
    last = own.coupling.panels.edges[-1:]
    end, note = last[0] + overrun, ""
    try:
        with np.errstate(all="ignore"):
            later = detector.system(end)
        tame = later.strength <= _GROWTH * _strength(detector, own)
        tame &= later.gap <= _GROWTH * max(own.gap, 1 / width)
    except (ValueError, TypeError):
        tame = False
    if tame:
        turn = own.basis.conj().T @ later.basis
        energies = turn @ later.hamiltonian.values @ turn.conj().T
        coupling, energy = later.coupling, Table(later.hamiltonian.panels, energies)
    else:
        coupling, energy = (Table.steady(t(last)[0], end) for t in (own.coupling, own.hamiltonian))
        note = (
            f"The inertial energy density at the last times depends on the detector up to t = "
            f"{end:.3g}. Its switching or Hamiltonian is undefined or grows steeply before then, "
            f"so both were held at their values at t = {last[0]:g}."
        )
    coupling, energy = _joined(own.coupling, coupling), _joined(own.hamiltonian, energy)
    return replace(own, coupling=coupling, hamiltonian=energy), note


def _joined(first: Table, second: Table) -> Table:
    """Return `first` up to its end, and `second` from there on."""
    if first.constant and second.constant:
        return replace(first, panels=second.panels)
    last, later = first.panels.edges[-1], second.panels.edges

    def values(times: Array) -> Array:
        return np.concatenate([first(times[times < last]), second(times[times >= last])])

    edges = merged([first.panels.edges, later[later > last]], later[-1])
    table = Table.of(values, edges, max(first.panels.order, second.panels.order))
    return replace(first, panels=table.panels, values=table.values)


def _is_off(coupling: Table, time: float, share: float) -> bool:
    """Return whether the coupling stays below this `share` of its largest value after `time`."""
    sizes = np.abs(coupling.values)
    after = sizes if coupling.constant else sizes[coupling.panels.nodes > time]
    return bool(after.max(initial=0) <= share * sizes.max())
