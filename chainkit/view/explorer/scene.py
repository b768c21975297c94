"""One position of the explorer's sliders: its run, its observables, and the code for them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chainkit.model import Detector
from chainkit.model.fields import Field, Unruh, Vacuum
from chainkit.results.run import Run
from chainkit.simulation import collecting_misses, simulate
from chainkit.support import Array
from chainkit.theory.perturbation import leading_order
from chainkit.view.controls import DETECTORS

TOLERANCE = 1e-3
_ROUGH_TOLERANCE = 1e3  # So loose that the first solution with an error estimate passes.
STEPS = 10  # In a unit of time, as on the time's slider.
EARLY = 2.0  # By this time the first burst has left the detector.
_AHEAD = 12  # Once the time moves, curves are found this many steps to each side.


@dataclass(frozen=True)
class Setting:
    """Everything that a simulation depends on. It runs to `duration`, in steps of 0.1.

    The picture has room for the times up to `horizon`.
    """

    detector: str
    initial: int
    coupling: float
    gap: float
    acceleration: float
    modes: int | None
    horizon: float
    duration: float
    tolerance: float = TOLERANCE
    perturbative: bool = False

    @property
    def emitter(self) -> Detector:
        return DETECTORS[self.detector](self.gap, self.coupling, self.initial)

    @property
    def field(self) -> Field:
        return Unruh(self.acceleration) if self.acceleration else Vacuum()

    @property
    def steps(self) -> int:
        return round(STEPS * self.duration) + 1

    def rough(self, time: float) -> "Setting":
        """Return the least that gives a picture at `time`."""
        return replace(self, duration=max(time, EARLY), tolerance=_ROUGH_TOLERANCE)

    def caption(self, time: float) -> str:
        return (
            f"{self.detector} |{self.initial}⟩, λ={self.coupling:.3g}, ΩL={self.gap:.3g}, "
            f"aL={self.acceleration:.3g}, N={self.modes or '∞'}, t={time:g}"
        )

    def code(self) -> str:
        """Return the lines that reproduce the run."""
        return (
            "import numpy as np\nimport chainkit as ck\n\n"
            f"detector = ck.{type(self.emitter).__name__}"
            f"(gap={self.gap!r}, coupling={self.coupling!r}, initial={self.initial})\n"
            f"times = np.linspace(0, {self.duration:g}, {self.steps})\n"
            f"run = ck.simulate(detector, ck.{self.field!r}, times, "
            f"modes={self.modes}, tolerance={self.tolerance}, radiation=True)\n"
        )


class Scene:
    """A run, and its observables as far as they were asked for.

    A curve is the right-moving density in the detector's frame, on the symmetric grid `xi`.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        arguments = setting.emitter, setting.field, np.linspace(0, setting.duration, setting.steps)
        with collecting_misses() as self.misses:
            if setting.perturbative:
                self.run: Run = leading_order(*arguments, modes=setting.modes)
            else:
                self.run = simulate(
                    *arguments, modes=setting.modes, tolerance=setting.tolerance, radiation=True
                )
        self.xi = np.linspace(-setting.horizon - 2, setting.horizon + 2, 481)
        self.k = np.linspace(0, max(4, math.ceil(setting.gap) + 1), 201)
        self.occupation = self.run.occupation.values
        self._curves: dict[int, Array] = {}

    def step(self, time: float) -> int:
        return int(np.abs(self.run.times - time).argmin())

    def curve(self, time: float) -> Array:
        step = self.step(time)
        if step not in self._curves:
            reach = _AHEAD if self._curves else 0
            near = range(max(step - reach, 0), min(step + reach + 1, self.setting.steps))
            self._compute([*near, self.step(EARLY)])
        return self._curves[step]

    @property
    def burst(self) -> Array:
        """The curve at an early time, which sets the scale until the density outgrows it."""
        return self.curve(EARLY)

    @cached_property
    def history(self) -> Array:
        """The curves at every time, shaped (time, ξ)."""
        self._compute(range(self.setting.steps))
        return np.array([self._curves[step] for step in range(self.setting.steps)])

    @cached_property
    def chain(self) -> Array:
        """The chain's occupation, shaped (time, site)."""
        return self.run.chain_occupation.values

    @cached_property
    def spectrum(self) -> Array:
        """The photons gained per unit frequency, shaped (time, k)."""
        return self.run.spectrum(self.k).values

    def doppler(self, inertial: bool) -> Array:
        """Return the factor from the detector's frame to the observer's, at each ξ."""
        return np.exp(-2 * self.setting.acceleration * inertial * self.xi)

    def _compute(self, steps: Sequence[int]) -> None:
        if missing := sorted(set(steps) - self._curves.keys()):
            times = self.run.times[missing]
            found = self.run.energy_density(self.xi, "right", time=times, frame="detector")
            self._curves.update(zip(missing, found.values, strict=True))


class Scenes:
    """The scenes of the present position, so that a new time or view needs no new run."""

    def __init__(self) -> None:
        self._final: dict[Setting, Scene] = {}
        self._rough: dict[Setting, Scene] = {}

    def find(self, wanted: Sequence[tuple[Setting, float]], rough: bool) -> list[Scene]:
        """Return a scene for each setting and time, and forget all others.

        With `rough`, a quick scene stands in for each that is not finished. This may be called
        while a final scene is being computed.
        """
        for store in (self._rough,) if rough else (self._rough, self._final):
            for setting in store.keys() - dict(wanted).keys():
                del store[setting]
        for setting, time in wanted:
            if setting in self._final:
                continue
            if not rough:
                self._final[setting] = Scene(setting)
            elif setting not in self._rough:
                self._rough[setting] = Scene(setting.rough(time))
            elif self._rough[setting].setting.duration < time:
                self._rough[setting] = Scene(setting.rough(setting.horizon))
        return [self._final.get(setting) or self._rough[setting] for setting, _ in wanted]
