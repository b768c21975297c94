"""One complete, checked question for an engine."""

import copy
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chainkit.correlations.light import Light
from chainkit.correlations.moving import Moving
from chainkit.correlations.two_point import INSTANT
from chainkit.model.bath import Bath, refuse_qutip
from chainkit.model.couplings import Leg
from chainkit.model.detectors import Detector
from chainkit.model.fields import Field
from chainkit.model.incoming import Incoming, Photon
from chainkit.model.overrun import extend
from chainkit.model.switching import sampled_hamiltonian
from chainkit.model.systems import Joint, System, join, lit
from chainkit.model.two_point import Environment, Tables, TwoPoint
from chainkit.numerics import Panels, Table
from chainkit.numerics.search import STORED_ORDER
from chainkit.numerics.tables import merged
from chainkit.support import Array, TooLargeError, checks, matrices

# These limits bound time and memory, and are otherwise arbitrary.
MAX_MODES = 5000
MAX_LEVELS = 128  # Of the finite detectors' joint space.
MAX_COUPLINGS = 100
_MAX_STATES = 2.5e8  # Complex entries of the detectors' state at all times, which take 4 GB.
_LONGEST = 1e100  # Its square and that of its inverse are far inside the range of floats.


@dataclass(eq=False)
class Problem:
    """The arguments of `simulate`, checked alone and in combination, with the times in their order.

    Engines read `system`, `couplings` and `setting`, in which every function of the user's is
    already sampled. `legs` and `systems` have an entry for each of the `couplings`. Only `pose`
    samples the detectors, so the problem of a loaded run lacks all that `_assemble` sets.

    `radiation` says whether the field is asked for too. `saved` holds the setting's `tables`,
    if the run comes from a file. A problem that goes past its last time has the `plain` one.

    Attributes:
        sizes: The number of levels of each detector, which is 0 for `oscillators`.
        number_states: Whether oscillators start in or meet an excited number state, which is not
            Gaussian.
        tables: Every function of time in the Hamiltonian.
        constant: Whether no detector is switched or driven.
        edges: The times between which every coupling and Hamiltonian is a polynomial.
        strengths: λχ of all couplings side by side.
        forces: λχΦ of the incoming light, shaped (time, coupling, component).
        unlit: The system and its couplings without the incoming light.
    """

    detectors: tuple[Detector, ...]
    field: Environment | tuple[Environment, ...]
    times: Array
    modes: int | None
    saved: Tables
    radiation: bool = True
    state: Any = None
    interaction: Any = None
    incoming: Incoming | None = None
    plain: "Problem | None" = None

    def __post_init__(self) -> None:
        self.detectors = _detectors(self.detectors)
        if isinstance(self.field, list | tuple) and self.field:
            self.field = tuple(map(check_field, self.field))
        else:
            check_field(self.field)
        self.times = checks.times(self.times)
        self.legs = [leg for one in self.detectors for leg in one.legs]
        self.sizes = [len(one.labels) for one in self.detectors]
        self.oscillators = not any(self.sizes)
        self._last = float(self.times.max()) or INSTANT
        if not 1 / _LONGEST <= self._last <= _LONGEST:
            raise ValueError(
                f"times ends at {self._last:g}, outside the range from {1 / _LONGEST:g} to "
                f"{_LONGEST:g} that floating point allows here. Use 0, or other units."
            )
        photon = isinstance(self.incoming, Photon)
        excited = self.state is None and any(vars(one).get("initial") for one in self.detectors)
        self.number_states = self.oscillators and (excited or photon)
        self._check_detectors(MAX_LEVELS // (4 if photon else 1))
        self._shares = _shares(self.field, self.legs)

        checks.instance("incoming", self.incoming, Incoming | None, "Wave(...) or Photon(...)")
        if self.incoming and self.modes:
            raise ValueError("incoming light needs the whole field. Use modes=None.")
        size = math.prod(self.sizes)
        if self.interaction is not None:
            if self.oscillators:
                raise ValueError("interaction needs finite detectors: write them as Emitters.")
            self.interaction = matrices.hamiltonian("interaction", self.interaction, size)
        if self.state is not None and self.oscillators:
            self.state = matrices.covariance("state", self.state, len(self.detectors))
        elif self.state is not None:
            self.state = matrices.state("state", self.state)
            matrices.sized("state", self.state, size, "the detectors' joint space")

    def _check_detectors(self, most: int) -> None:
        if any(self.sizes) and not all(self.sizes):
            raise ValueError(
                "detector mixes a finite one such as a TwoLevel and an Oscillator, which is not "
                "supported. Write the oscillator's lowest levels as an Emitter."
            )
        levels = math.prod(self.sizes)
        if levels > most or len(self.legs) > MAX_COUPLINGS:
            raise TooLargeError(
                f"detector holds {len(self.legs)} couplings, on a joint space of {levels or '∞'} "
                f"levels. The limits are {most} levels and {MAX_COUPLINGS} couplings or "
                "oscillators; use fewer."
            )
        if len(self.times) * (levels or 2 * len(self.legs)) ** 2 > _MAX_STATES:
            raise TooLargeError(
                f"times has {len(self.times):,} values, at which the detectors' state would take "
                "more than the limit of 4 GB. Ask for fewer times."
            )
        self.modes = None if self.modes is None else check_modes(self.modes)
        if self.modes and len(self.legs) > 1:
            raise ValueError(
                "A pair, several couplings or a rotating wave are not supported on a truncated "
                "chain or with TEBD, because two detectors do not map to one chain. Use modes=None "
                "and method=None."
            )

    # The field.

    @cached_property
    def duration(self) -> float:
        """The last time, and any overrun past it."""
        return self._last + self.setting.overrun

    @cached_property
    def _settings(self) -> list[TwoPoint]:
        settings = []
        for n, (field, own) in enumerate(self._shares):
            prefix, ports = f"{n}_" * (len(self._shares) > 1), [leg.port for leg in self.legs[own]]
            names = (name for name in self.saved if name.startswith(prefix))
            saved = {name.removeprefix(prefix): self.saved[name] for name in names}
            settings.append(field.two_point(ports, self._last, saved))
        return settings

    @cached_property
    def setting(self) -> TwoPoint:
        """The two-point function. That of independent fields only collects their tables."""
        if len(self._settings) == 1:
            return self._settings[0]
        whole, each = TwoPoint(), enumerate(self._settings)
        whole.tables = {f"{n}_{k}": table for n, one in each for k, table in one.tables.items()}
        return whole

    @property
    def parts(self) -> list["Problem"]:
        """One problem for each independent field: the whole system, with that field's couplings."""
        parts = []
        for (field, own), setting in zip(self._shares, self._settings, strict=True):
            lists = {name: getattr(self, name)[own] for name in ("legs", "systems", "couplings")}
            part = self._with(field=field, setting=setting, _settings=[setting], **lists)
            part.strengths = replace(self.strengths, values=self.strengths.values[:, own])
            part._shares = [(field, slice(None))]
            parts.append(part)
        return parts

    @cached_property
    def light(self) -> Light | None:
        return self.incoming.light(self.setting, self.saved) if self.incoming else None

    # The detectors.

    @cached_property
    def systems(self) -> tuple[System, ...]:
        """Each leg with its own detector. `pose` sets this, and a loaded run samples on demand."""
        return tuple(self._sample(self.duration)[: len(self.legs)])

    def _sample(self, duration: float) -> list[System]:
        """Return a system for each leg, and last any interaction as one that is not coupled."""
        systems = [system for one in self.detectors for system in one.systems(duration)]
        if self.interaction is not None:
            one = np.eye(math.prod(self.sizes))
            energy = sampled_hamiltonian("interaction", self.interaction, len(one), duration)
            systems.append(System.of(Table.steady(0.0, duration), energy, 0 * one, one))
        return systems

    def _assemble(self, sampled: list[System]) -> None:
        """Form all that the engines read of the detectors, from what `_sample` returns."""
        self.systems = tuple(sampled[: len(self.legs)])
        self.tables = [table for one in sampled for table in (one.hamiltonian, one.coupling)]
        self.tables += [self.light.signals] if self.light else []
        self.constant = all(table.constant for table in self.tables)
        self.edges = merged([table.panels.edges for table in self.tables], self.duration)
        self.strengths = self.stacked([one.coupling for one in self.systems])

        places = [n for n, one in enumerate(self.detectors) for _ in one.legs]
        self.unlit = join(sampled, places, self.state)
        self.system, self.couplings = self.unlit
        self.forces = Table.steady(np.zeros((len(self.legs), 1)), self.duration)
        if self.light:
            signals = Table.of(self.light.signals, self.edges, STORED_ORDER)
            strengths = self.strengths(signals.panels.nodes)[:, :, None]
            self.forces = replace(signals, values=strengths * signals.values)
            if not self.oscillators:
                self.system, self.couplings = lit(self.unlit, self.forces)

    def stacked(self, tables: list[Table]) -> Table:
        """Return tables of numbers as the columns of one, on the panels between `edges`."""
        panels = Panels(self.edges, max(table.panels.order for table in tables))
        return Table(panels, np.column_stack([table(panels.nodes) for table in tables]))

    @property
    def frequency(self) -> float:
        """About the highest frequency in any λχX(t)."""
        return max(one.frequency for one in self.couplings)

    def asking(self, radiation: bool) -> "Problem":
        """Return the problem with or without the field, and with the same samples."""
        return (self if radiation else self.plain or self)._with(radiation=radiation)

    def restated(self, kept: Array, joint: Joint) -> "Problem":
        """Return the problem of this system, whose couplings have the ports of the `kept` legs."""
        ports, [(field, _)] = [leg.port for leg in self.legs], self._shares
        lines = tuple(omega for port in ports for omega in port.transitions)
        ports = [replace(ports[a], transitions=lines) for a in kept]
        setting = field.two_point(ports, self._last, {})
        other = self._with(setting=setting, _settings=[setting], legs=[self.legs[a] for a in kept])
        other.strengths = replace(self.strengths, values=self.strengths.values[:, kept])
        other.system, other.couplings = joint
        return other

    def _with(self, **values: Any) -> "Problem":
        other = copy.copy(self)
        vars(other).update(values)
        return other


def pose(
    detector: Any, field: Any, times: Any, modes: Any, tolerance: float = 0.0, **joint: Any
) -> Problem:
    """Return the problem, with the user's functions sampled. That checks them, and fixes them.

    If the energy density may be asked for, give its `tolerance`. That decides how far past the last
    time a moving detector must be followed. `joint` may hold `state`, `interaction` and `incoming`.
    """
    problem = Problem(detector, field, times, modes, {}, **joint)
    sampled = problem._sample(problem.duration)
    problem._assemble(sampled)
    _ = [one.weight for one in problem._settings]
    setting = problem.setting
    if tolerance and isinstance(setting, Moving) and setting.boosted and setting.space:
        setting, sampled = extend(setting, problem.legs, sampled, problem._sample, tolerance)
        problem = replace(problem, plain=problem)._with(_settings=[setting])
        problem._assemble(sampled)
    return problem


def _detectors(value: Any) -> tuple[Detector, ...]:
    detectors = tuple(value) if isinstance(value, list | tuple) and value else (value,)
    example = "TwoLevel(...), Oscillator(...), Emitter(...) or a list of them"
    return tuple(checks.instance("detector", one, Detector, example) for one in detectors)


def _shares(fields: Any, legs: list[Leg]) -> list[tuple[Environment, slice]]:
    """Return each independent field with the range of the legs that meet it, if they can."""
    starts = [n for n, leg in enumerate(legs) if not leg.port.quadrature]
    if not isinstance(fields, tuple):
        fields, starts = [fields], [0]
    if len(fields) != len(starts):
        raise ValueError(
            f"field is a list of {len(fields)} settings, but there are {len(starts)} couplings. "
            "Give one for each, in order, or a single setting that all share."
        )
    shares = list(zip(fields, map(slice, starts, [*starts[1:], None]), strict=True))
    for field, own in shares:
        resting = isinstance(field, Bath) or (isinstance(field, Field) and field.at_rest)
        if not resting and any(leg.port.quadrature for leg in legs[own]):
            raise ValueError(
                "An operator that is not Hermitian is a rotating-wave coupling, which needs the "
                f"field's modes by frequency, and {type(field).__name__} does not give those. Make "
                "the operator Hermitian, or use Vacuum or Thermal at rest, or a Bath."
            )
    return shares


def check_field(field: Any) -> Environment:
    refuse_qutip("field", field)
    example = "a setting such as Vacuum(), Thermal(...), Unruh(...) or Bath(...)"
    return checks.instance("field", field, Environment, example)


def check_modes(modes: Any) -> int:
    if isinstance(modes, float) and modes == math.inf:
        raise ValueError("modes must be finite. For no truncation, simulate with modes=None.")
    length = checks.whole("modes", modes, 1)
    if length > MAX_MODES:
        raise TooLargeError(
            f"modes={length} is past the limit of {MAX_MODES}. "
            "Use a shorter chain, or simulate with modes=None for the untruncated field."
        )
    return length
