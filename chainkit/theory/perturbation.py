"""Time-dependent perturbation theory to order λ²."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chainkit.engines import free
from chainkit.engines.result import Engine, History, Solution, users_basis
from chainkit.model.detectors import Detector
from chainkit.model.problem import MAX_LEVELS, Problem, pose
from chainkit.model.systems import System, embedded, product
from chainkit.model.two_point import Environment
from chainkit.modes.window import Window, WindowMaker
from chainkit.results.run import Run
from chainkit.simulation import simulate
from chainkit.support.arrays import Array
from chainkit.support.threads import one_thread


def leading_order(
    detector: Detector | Sequence[Detector],
    field: Environment,
    times: ArrayLike,
    *,
    modes: int | None = None,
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
    problem = pose(detectors, field, times, None, radiation=False)
    if len(problem.detectors) != 2 or any(getattr(one, "initial", 1) for one in problem.detectors):
        raise ValueError("detectors must be a list of two TwoLevel or Oscillator with initial=0.")
    with one_thread():
        window = WindowMaker(problem.asking(radiation=False)).window(
            1e-10 if problem.setting.weight else 1e-8
        )
    clock, gaps = window.clock, [one.gap for one in problem.systems]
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
    """The field's response to the correlations ⟨X(t) X(s)⟩ of the uncoupled detectors."""

    exact = False

    def objection(self, problem: Problem) -> str | None:
        if math.prod(len(_reached(one)) for one in problem.systems) > MAX_LEVELS:
            return "leading_order takes at most three excited oscillators, or four in all"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        maker = WindowMaker(problem)
        for precision in (1e-8, 1e-10, 1e-12) if problem.setting.weight else (1e-7, 1e-8, 1e-9):
            yield _solve(problem, maker.window(precision))


def _reached(system: System) -> System:
    """Return an oscillator's levels within two of its first. Finite matrices stay as they are."""
    if system.quanta is None:
        return system
    return System.ladder(
        system.coupling, system.gap, system.quanta, system.quanta + 3, max(system.quanta - 2, 0)
    )


def _solve(problem: Problem, window: Window) -> Solution:
    """Integrate ρ′ = −Σ_a [X_a, B_a ρ(0) − ρ(0) B_a†], where B_a = Σ_b ∫ W_ab X_b ds."""
    clock, drive, systems = window.clock, window.drive, [_reached(one) for one in problem.systems]
    sizes, start = [len(one) for one in systems], product([one.state for one in systems])
    local = [free.monopole(one, clock) for one in systems]
    monopoles = np.stack([embedded(x, b, sizes) for b, x in enumerate(local)], axis=1)
    source, echoes = np.zeros_like(drive), np.zeros_like(monopoles)
    for b, x in enumerate(local):
        emitted = clock.antiderivative(drive[:, b, :, None].conj() * x.reshape(len(x), 1, -1))
        echoes += embedded((drive @ emitted).reshape(*drive.shape[:2], *x.shape[1:]), b, sizes)
        around = math.prod(sizes[:b]), sizes[b], math.prod(sizes[b + 1 :])
        before = (start @ monopoles).reshape(*drive.shape[:2], *around, *around)
        partial_trace = np.einsum("tnaibajb->tnji", before).reshape(*drive.shape[:2], -1)
        source += -1j * partial_trace @ emitted.transpose(0, 2, 1)
    half = (echoes @ start @ monopoles - monopoles @ echoes @ start).sum(axis=1)
    change = clock.interpolate(clock.antiderivative(half + _adjoint(half)), problem.times)
    flow = product([free.evolution(one, clock, problem.times) for one in systems])
    state = flow @ (start + change) @ _adjoint(flow)
    state = _covariance(systems, state) if problem.oscillators else users_basis(problem, state)
    note = "This is perturbation theory to order λ²; the error shown leaves out the higher orders."
    history = History(clock, drive, source)
    return Solution(
        "leading-order perturbation theory", state, window.frame, history, notes=(note,)
    )


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _covariance(systems: Sequence[System], states: Array) -> Array:
    sizes, quadratures = [len(one) for one in systems], []
    for n, one in enumerate(systems):
        lower = embedded(np.triu(one.operator), n, sizes) / math.sqrt(2)
        quadratures += [lower + lower.T, -1j * (lower - lower.T)]
    products = np.array([[one @ other for other in quadratures] for one in quadratures])
    # The levels at the ends lack a neighbour, but are not occupied at this order.
    return np.einsum("tij,abji->tab", states, products).real
