"""The detectors: two levels, an oscillator, or any matrices."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from chainkit.model.smearings import PAPER_SMEARING, Smearing
from chainkit.model.switching import Switching, sampled_coupling
from chainkit.model.systems import System
from chainkit.model.two_point import Port
from chainkit.numerics import Table
from chainkit.numerics.basis import pattern
from chainkit.numerics.functions import landmarks_of, matrices_at_once
from chainkit.numerics.search import tabulate
from chainkit.support import Array, checks, matrices

PAPER_GAP = 2 * math.pi / 5
PAPER_COUPLING = 2.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Detector(ABC):
    """A system that couples to the smeared field. See `Emitter` for the arguments."""

    smearing: Smearing = PAPER_SMEARING
    switching: Switching | None = None
    position: float | tuple[float, float, float] = 0.0
    couples_to: str | None = None

    def __post_init__(self) -> None:
        checks.settle(self, coupling=checks.non_negative, position=check_position)
        checks.instance("smearing", self.smearing, Smearing, "a smearing such as Lorentzian(1)")
        if self.couples_to is not None:
            checks.choice("couples_to", self.couples_to, ["momentum", "amplitude"])
        example = "a Pulse, a function of time or None"
        checks.instance("switching", self.switching, Callable | None, example)

    def __repr__(self) -> str:
        parts = sorted(fields(self), key=lambda part: bool(part.kw_only))
        values = {part.name: getattr(self, part.name) for part in parts}
        shown = (
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in values.items()
            if name != "couples_to" or value
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    @property
    def port(self) -> Port:
        return Port(self.smearing, self.position, self.couples_to, self.transitions)

    @property
    def transitions(self) -> tuple[float, ...]:
        """The frequencies at which the detector emits, as far as they are known and constant."""
        return ()

    @property
    @abstractmethod
    def labels(self) -> tuple[Any, ...]:
        """The names of the levels; none for an oscillator."""

    @abstractmethod
    def system(self, duration: float) -> System:
        """Return the detector as the engines see it, with its functions sampled."""


def check_position(name: str, value: Any) -> float | tuple[float, ...]:
    if not np.iterable(value) or isinstance(value, str):
        return checks.real(name, value)
    if len(point := checks.points(name, value)) != 3:
        raise ValueError(f"{name} must be one number or a triple, not {value!r}.")
    return tuple(point.tolist())


@dataclass(frozen=True, repr=False)
class _Ladder(Detector):
    gap: float = PAPER_GAP
    coupling: float = PAPER_COUPLING
    initial: int = 0

    def __post_init__(self) -> None:
        checks.settle(self, gap=checks.non_negative, initial=partial(checks.whole, minimum=0))
        super().__post_init__()

    @property
    def transitions(self) -> tuple[float, ...]:
        return (self.gap,)

    def system(self, duration: float) -> System:
        coupling = sampled_coupling(self.coupling, self.switching, duration)
        ladder = System.ladder(coupling, self.gap, self.initial)
        return replace(ladder, quanta=None) if self.labels else ladder


class TwoLevel(_Ladder):
    """A qubit with H_d = Ω |e⟩⟨e| and X = σ_x, in the order (g, e).

    Args:
        gap: The level spacing Ω.
        coupling: The strength λ.
        initial: 0 for the ground state, or 1.
        smearing, switching, position, couples_to: See `Emitter`.

    >>> TwoLevel(gap=1, coupling=0.5, initial=1).gap
    1.0
    """

    labels = ("g", "e")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial > 1:
            raise ValueError(
                f"initial must be 0 or 1 for a TwoLevel detector, not {self.initial}. "
                "An Oscillator holds more excitations."
            )


class Oscillator(_Ladder):
    """An oscillator with H_d = Ω a†a and X = a + a†, in the number state `initial`.

    The arguments are those of `TwoLevel`.
    """

    labels = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(self, gap=checks.positive)


@dataclass(frozen=True, eq=False, repr=False)
class Emitter(Detector):
    """Any finite system, with H = H_d(t) + λ χ(t) X Φ(t). Its occupation is Σ j ρ_jj.

    Matrices may be lists, arrays or QuTiP objects.

    Args:
        hamiltonian: H_d, a Hermitian matrix or a function of time that returns one.
        operator: The Hermitian X.
        state: The state at t = 0, a vector or a density matrix.
        coupling: The strength λ.
        smearing: The shape f over which the field is averaged.
        switching: χ(t), a `Pulse` or any real function of time. None means 1 from t = 0 on.
        position: The centre: a place on the first axis or, in three dimensions, a triple.
        couples_to: Φ is the field's "momentum" or its "amplitude". None is the momentum in one
            dimension and the amplitude in three.

    >>> Emitter(np.diag([0, 1, 1.8]), np.eye(3, k=1) + np.eye(3, k=-1), [0, 0, 1]).labels
    (0, 1, 2)
    """

    hamiltonian: Any
    operator: Any
    state: Any
    coupling: float = 1.0

    def __post_init__(self) -> None:
        checks.settle(self, operator=matrices.hermitian, state=matrices.state)
        self._check_size("state", self.state)
        if not matrices.is_function(self.hamiltonian):
            checks.settle(self, hamiltonian=matrices.hermitian)
            self._check_size("hamiltonian", self.hamiltonian)
        super().__post_init__()

    def _check_size(self, name: str, array: Array) -> None:
        if len(array) != len(self.operator):
            raise ValueError(
                f"{name} has the size {len(array)} and operator has {len(self.operator)}; "
                "they must be the same size."
            )

    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, part.name) for part in fields(self))
        return tuple((v.shape, *v.flat) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Emitter) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    @property
    def labels(self) -> tuple[int, ...]:
        return tuple(range(len(self.operator)))

    @property
    def transitions(self) -> tuple[float, ...]:
        if callable(self.hamiltonian):
            return ()
        energies, basis = np.linalg.eigh(self.hamiltonian)
        allowed = pattern(basis.conj().T @ self.operator @ basis)
        return tuple(np.abs(energies[:, None] - energies)[allowed].tolist())

    def system(self, duration: float) -> System:
        if callable(self.hamiltonian):
            landmarks = landmarks_of(self.hamiltonian)
            energy = tabulate("hamiltonian", self._hamiltonians, duration, landmarks)
        else:
            energy = Table.steady(self.hamiltonian, duration)
        coupling = sampled_coupling(self.coupling, self.switching, duration)
        return System.of(coupling, energy, self.operator, self.state)

    def _hamiltonian(self, time: float) -> Array:
        try:
            value = self.hamiltonian(time)
        except Exception as error:
            raise ValueError(
                f"hamiltonian raised {type(error).__name__} at t = {time:g}: {error}. "
                "It must return a matrix there."
            ) from error
        matrix = matrices.dense("hamiltonian", value)
        if matrix.shape != self.operator.shape:
            name = f"hamiltonian at t = {time:g}"
            self._check_size(name, matrices.square(name, value))
        return matrix

    def _hamiltonians(self, times: Array) -> Array:
        stack = matrices_at_once(self.hamiltonian, times)
        if stack is None or stack.shape[1:] != self.operator.shape:
            stack = np.array([self._hamiltonian(time) for time in times.tolist()])
        bad = ~np.isfinite(stack).all(axis=(1, 2))
        for n in np.flatnonzero(bad if bad.any() else matrices.asymmetry(stack)):
            matrices.hermitian(f"hamiltonian at t = {times[n]:g}", stack[n])
        return (stack + stack.conj().transpose(0, 2, 1)) / 2
