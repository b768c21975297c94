"""Time-dependent perturbation theory to order λ²."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chainkit.engines.result import Engine, History, Solution, oscillator_covariance
from chainkit.model.detectors import Detector, TwoLevel
from chainkit.model.fields import Environment
from chainkit.model.problem import Problem, pose
from chainkit.modes.window import Window, WindowMaker
from chainkit.results.run import Run
from chainkit.simulation import simulate
from chainkit.support.arrays import Array
from chainkit.support.threads import one_thread


def leading_order(
    detector: Detector, field: Environment, times: ArrayLike, *, modes: int | None = None
) -> Run:
    """Return the `Run` that perturbation theory predicts, correct up to terms of order λ⁴.

    Its `error` is that of the integrals alone. Compare with `simulate` for the rest.

    >>> import chainkit as ck
    >>> weak = ck.TwoLevel(coupling=0.01, initial=1)
    >>> exact = ck.simulate(weak, ck.Vacuum(), 7, tolerance=1e-7).occupation.item()
    >>> abs(leading_order(weak, ck.Vacuum(), 7).occupation.item() - exact) < 1e-7
    True
    """
    return simulate(detector, field, times, modes=modes, method=_LeadingOrder(), tolerance=1e-6)


def harvested_negativity(
    detectors: Sequence[Detector], field: Environment, times: ArrayLike
) -> xr.DataArray:
    """Return the negativity of two detectors that start in their ground states, to order λ².

    It is max(0, √(|M|² + (P₀ − P₁)²/4) − (P₀ + P₁)/2), where P is the probability that one
    detector is excited and M the amplitude that both are. Both kinds of detector share it.
    """
    problem = pose(detectors, field, times, None)
    if len(problem.detectors) != 2 or any(one.initial for one in problem.detectors):
        raise ValueError("detectors must be a list of two detectors with initial=0.")
    with one_thread():
        window = WindowMaker(problem).window(1e-10)
    clock, gaps = window.clock, [one.gap for one in problem.detectors]
    emitted = np.stack([_emitted(window, n, gap) for n, gap in enumerate(gaps)], axis=1)
    absorbing = np.exp(1j * np.outer(clock.nodes, gaps))[:, :, None] * window.drive
    both = clock.antiderivative((absorbing * emitted[:, ::-1]).sum(axis=(1, 2)))
    first, second = (np.abs(clock.interpolate(emitted, problem.times)) ** 2).sum(axis=2).T
    excess = np.hypot(np.abs(clock.interpolate(both, problem.times)), (first - second) / 2)
    values = np.maximum(excess - (first + second) / 2, 0)
    return xr.DataArray(values, {"time": problem.times}, "time", "negativity")


def _emitted(window: Window, detector: int, energy: float) -> Array:
    """Return ∫₀ᵗ h*(s) exp(i energy s) ds: the photon emitted as the detector gains `energy`."""
    phases = np.exp(1j * energy * window.clock.nodes)[:, None]
    return window.clock.antiderivative(phases * window.drive[:, detector].conj())


class _LeadingOrder(Engine):
    """The field's response to the correlations ⟨X(t) X(s)⟩ of the uncoupled detector."""

    def objection(self, problem: Problem) -> str | None:
        if len(problem.detectors) > 1:
            return "leading_order takes one detector; harvested_negativity takes a pair"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        maker = WindowMaker(problem)
        for precision in (1e-8, 1e-10, 1e-12):
            yield _solve(problem, maker.window(precision))


def _solve(problem: Problem, window: Window) -> Solution:
    detector, clock, times = problem.detectors[0], window.clock, problem.times
    down = detector.initial
    up = 1 - down if isinstance(detector, TwoLevel) else 1 + down
    raised, lowered = _emitted(window, 0, detector.gap), _emitted(window, 0, -detector.gap)
    turn = np.exp(1j * detector.gap * clock.nodes)
    source = -1j * (up * raised / turn[:, None] + down * lowered * turn[:, None])
    gained, lost = (
        (np.abs(clock.interpolate(a, times)) ** 2).sum(axis=1) for a in (raised, lowered)
    )
    number = down + up * gained - down * lost
    if isinstance(detector, TwoLevel):
        state = np.column_stack([1 - number, number])[:, :, None] * np.eye(2, dtype=complex)
    else:
        echo_up, echo_down = ((window.drive[:, 0] * a).sum(axis=1) for a in (raised, lowered))
        squeezing = clock.antiderivative(-2 * turn * (up * echo_up - down * echo_down.conj()))
        squeezing = clock.interpolate(squeezing, times) * np.exp(-2j * detector.gap * times)
        state = oscillator_covariance(number, squeezing)
    note = "This is perturbation theory to order λ²; the error shown leaves out the higher orders."
    history = History(clock, window.drive, source[:, None])
    return Solution(
        "leading-order perturbation theory", state, window.frame, history, notes=(note,)
    )
