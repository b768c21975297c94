"""The paper's method: second-order Trotter evolution of a matrix product state.

quimb holds the Hamiltonian and makes its gates. They are applied by `ChainState`, which uses the
model's parity and skips the empty part of the chain; the tests hold it against quimb's own sweep.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from chainkit.engines.result import Engine, Snapshots, Solution, oscillator_covariance
from chainkit.engines.tebd.mps import ChainState, lowering
from chainkit.model import checks
from chainkit.model.detectors import Detector, TwoLevel
from chainkit.model.problem import Problem, TooLargeError
from chainkit.model.switching import strength
from chainkit.modes.chain import Chain, map_to_chain
from chainkit.modes.star import chain_star
from chainkit.modes.window import Frame
from chainkit.support.arrays import Array
from chainkit.support.progress import progress

_MEMORY = 2e9
_CROWDED = 1e-6  # A top level that holds more than this signals too small a local dimension.


@dataclass(frozen=True)
class TEBD(Engine):
    """Time-evolving block decimation of one detector on a chain of `modes` sites.

    These settings, not `tolerance`, decide the accuracy. `run.error` is then the measured
    distance from a fast engine on the same chain. `run.diagnostics` holds `discarded_weight`
    (time), and `bond_dimension` and `entropy` (time, bond); bond j lies just before chain site j.

    Args:
        dt: The longest time step. The error falls as dt², once ν_N dt is well below 1.
        bond_dimension: The most Schmidt values that a bond keeps.
        cutoff: The weight that one gate may discard. Above (γ₀ dt)² it discards each step's
            hop, and excitations freeze. None shrinks it as dt⁶, to stay below the step's error.
        local_dimension: The number of Fock states per mode, and for an oscillator detector.

    >>> import chainkit as ck
    >>> run = ck.simulate(ck.TwoLevel(initial=1), ck.Vacuum(), 1, modes=8, method=ck.TEBD(0.002))
    >>> round(run.occupation.item(), 4)
    0.8667
    """

    dt: float
    bond_dimension: int = 64
    cutoff: float | None = None
    local_dimension: int = 8

    refines = False
    advice = (
        "Lower dt or cutoff, raise bond_dimension or local_dimension, or pass a looser tolerance."
    )

    def __post_init__(self) -> None:
        checks.settle(
            self,
            dt=checks.positive,
            bond_dimension=lambda name, value: checks.whole(name, value, 1),
            cutoff=lambda name, value: None if value is None else checks.non_negative(name, value),
            local_dimension=lambda name, value: checks.whole(name, value, 2),
        )
        if self.cutoff is not None and self.cutoff >= 1:
            raise ValueError(f"cutoff is a weight and must be below 1, not {self.cutoff:g}.")
        if self.local_dimension > 32:
            raise TooLargeError(f"local_dimension must be at most 32, not {self.local_dimension}.")

    def objection(self, problem: Problem) -> str | None:
        if len(problem.detectors) > 1:
            return "TEBD is not supported with two detectors"
        if problem.modes is None:
            return "TEBD needs a chain of finite length, such as modes=60"
        if problem.detectors[0].initial >= self.local_dimension:
            return f"TEBD needs a local_dimension above initial={problem.detectors[0].initial}"
        return None

    def solutions(self, problem: Problem, tolerance: float) -> Iterator[Solution]:
        yield self.evolve(problem)

    def evolve(self, problem: Problem, first_site: int = 0) -> Solution:
        """Solve `problem`, starting with `first_site` excitations in the first chain mode."""
        assert problem.modes is not None
        detector, times = problem.detectors[0], np.unique(problem.times)
        if 64 * len(times) * problem.modes**2 > _MEMORY:
            raise TooLargeError(
                f"TEBD would keep {len(times)} times of {problem.modes}² moments, past its budget "
                f"of {_MEMORY / 1e9:g} GB. Use fewer times or modes."
            )
        chain = map_to_chain(problem.field, problem.modes, detector.smearing)
        gates = _Gates(detector, chain, self.local_dimension)
        cutoff = self.cutoff
        if cutoff is None:
            cutoff = float(np.clip(0.1 * (chain.hoppings[0] * self.dt) ** 6, 1e-20, 1e-14))
        occupations = [detector.initial, first_site] + [0] * (len(chain) - 1)
        state = ChainState(gates.dimensions, occupations, cutoff, self.bond_dimension)
        starts = np.append(0, times[:-1])
        counts = np.ceil((times - starts) / self.dt * (1 - 1e-12)).astype(int)
        records = []
        with progress("TEBD", int(counts.sum()), delay=0.5) as step:
            for start, stop, count in zip(starts, times, counts, strict=True):
                if count:
                    _advance(state, gates, start, stop, count, step)
                records.append(_measure(state, detector))
        measured = {name: np.array([record[name] for record in records]) for name in records[0]}
        return self._solution(problem, chain, times, measured)

    def _solution(
        self, problem: Problem, chain: Chain, times: Array, measured: dict[str, Array]
    ) -> Solution:
        detector = problem.detectors[0]
        star = chain_star(chain, detector.position, 0.0)
        assert star.sites is not None
        to_modes = np.exp(1j * np.outer(times, star.frequencies))[:, :, None] * star.sites.T
        normal, anomalous = measured["normal"], measured["anomalous"]
        couplings = detector.coupling * chain.coupling * strength(detector.switching, times)
        moments = Snapshots(
            times,
            to_modes.conj() @ normal[:, 1:, 1:] @ to_modes.transpose(0, 2, 1),
            to_modes @ anomalous[:, 1:, 1:] @ to_modes.transpose(0, 2, 1),
            2 * couplings * (normal[:, 0, 1] + anomalous[:, 0, 1]).real,
        )
        order = np.searchsorted(times, problem.times)
        diagnostics = xr.Dataset(
            {
                "discarded_weight": ("time", measured["discarded"][order]),
                "bond_dimension": (("time", "bond"), measured["bonds"][order]),
                "entropy": (("time", "bond"), measured["entropy"][order]),
            },
            {"time": problem.times, "bond": np.arange(len(chain))},
        )
        method = f"TEBD, dt = {self.dt:g}, bond dimension up to {measured['bonds'].max()}"
        frame = Frame(star, np.eye(len(chain)), 0.0)
        notes = tuple(self._notes(chain, measured))
        return Solution(method, measured["state"][order], frame, moments, diagnostics, notes)

    def _notes(self, chain: Chain, measured: dict[str, Array]) -> Iterator[str]:
        top = measured["top"].max(axis=0)
        if top.max() > _CROWDED:
            place = f"chain site {top.argmax() - 1}" if top.argmax() else "the detector"
            yield (
                f"The local dimension is too small: the top level of {place} holds a probability "
                f"of {top.max():.1e}. Raise local_dimension above {self.local_dimension}."
            )
        if measured["bonds"].max() >= self.bond_dimension:
            yield (
                f"The bond dimension reached its limit of {self.bond_dimension}, and a weight of "
                f"{measured['discarded'][-1]:.1e} was discarded."
            )
        if (self.cutoff or 0) > 1e-3 * (chain.hoppings[0] * self.dt) ** 2:
            yield "The cutoff is not far below (γ₀ dt)², so it holds excitations back. Lower it."


def hamiltonian(detector: Detector, chain: Chain, dimension: int, switching: float = 1.0) -> Any:
    """Return H as a quimb `LocalHam1D`, with the detector on site 0."""
    from quimb.tensor import LocalHam1D

    terms = {
        (i, i + 1): _bond_term(detector, chain, dimension, i, switching) for i in range(len(chain))
    }
    return LocalHam1D(len(chain) + 1, H2=terms)


def _bond_term(
    detector: Detector, chain: Chain, dimension: int, bond: int, switching: float
) -> Array:
    """Return a two-site term. It includes the site energies: quimb pads unequal sites wrongly."""
    c = lowering(dimension)
    a = lowering(2) if bond == 0 and isinstance(detector, TwoLevel) else c
    if bond == 0:
        term = detector.coupling * switching * chain.coupling * np.kron(a + a.T, c + c.T)
        left = detector.gap
    else:
        term = chain.hoppings[bond - 1] * (np.kron(c.T, c) + np.kron(c, c.T))
        left = chain.frequencies[bond - 1] / 2
    right = chain.frequencies[bond] * (1 if bond == len(chain) - 1 else 0.5)
    return (
        term + left * np.kron(a.T @ a, np.eye(dimension)) + right * np.kron(np.eye(len(a)), c.T @ c)
    )


class _Gates:
    """The two-site gates exp(−ih dt), kept for the step lengths in use."""

    def __init__(self, detector: Detector, chain: Chain, dimension: int) -> None:
        from quimb import expm

        terms = hamiltonian(detector, chain, dimension).terms
        self.switching = detector.switching
        self.dimensions = [2 if isinstance(detector, TwoLevel) else dimension] + [dimension] * len(
            chain
        )

        def gate(term: Array, duration: float) -> Array:
            return np.asarray(expm(-1j * duration * np.asarray(term)))

        self.chain = lru_cache(2)(lambda dt: [gate(terms[i, i + 1], dt) for i in range(len(chain))])
        self.detector = lru_cache(1)(
            lambda dt, switching: gate(_bond_term(detector, chain, dimension, 0, switching), dt)
        )


def _advance(
    state: ChainState,
    gates: _Gates,
    start: float,
    stop: float,
    count: int,
    step: Callable[[], None],
) -> None:
    """Take `count` steps. The half steps on the odd bonds merge between them."""

    def layer(first: int, duration: float, switching: float = 0.0) -> None:
        bonds = gates.chain(duration)
        for bond in range(first, min(state.front, len(state.tensors) - 1), 2):
            gate = bonds[bond] if bond else gates.detector(duration, switching)
            state.apply(bond, gate)

    dt = float(f"{(stop - start) / count:.13g}")  # Equal intervals then share their gates.
    middles = start + dt * (np.arange(count) + 0.5)
    layer(1, dt / 2)
    for n, switching in enumerate(strength(gates.switching, middles)):
        layer(0, dt, switching)
        layer(1, dt if n < count - 1 else dt / 2)
        step()


def _measure(state: ChainState, detector: Detector) -> dict[str, Any]:
    normal, anomalous = state.moments()
    top = [state.site_state(site)[-1, -1].real for site in range(len(state.tensors))]
    if isinstance(detector, TwoLevel):
        own, top[0] = state.site_state(0), 0.0
    else:
        own = oscillator_covariance(normal[0, 0].real, anomalous[0, 0])
    return {
        "state": own,
        "normal": normal,
        "anomalous": anomalous,
        "top": top,
        "discarded": state.discarded,
        "entropy": state.entropies(),
        "bonds": [len(values) for values in state.schmidt[1:-1]],
    }
