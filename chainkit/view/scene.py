"""One position of the explorer's sliders: its runs, its curves, and the code that gives them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from chainkit.model.detectors import Detector
from chainkit.model.fields import Field, Unruh, Vacuum
from chainkit.results.run import Run
from chainkit.simulation import collecting_misses, simulate
from chainkit.support.arrays import Array
from chainkit.theory.perturbation import leading_order
from chainkit.view.controls import DETECTORS

TOLERANCE = 1e-3


@dataclass(frozen=True)
class Setting:
    """Everything that a simulation depends on. It runs to `horizon`, in steps of 0.1."""

    detector: str
    initial: int
    coupling: float
    gap: float
    acceleration: float
    modes: int | None
    horizon: float
    perturbative: bool = False

    @property
    def emitter(self) -> Detector:
        return DETECTORS[self.detector](self.gap, self.coupling, self.initial)

    @property
    def field(self) -> Field:
        return Unruh(self.acceleration) if self.acceleration else Vacuum()

    @property
    def steps(self) -> int:
        return round(10 * self.horizon) + 1

    def untruncated(self) -> "Setting":
        return replace(self, modes=None)

    def caption(self) -> str:
        return (
            f"{self.detector} |{self.initial}⟩, λ={self.coupling:.3g}, ΩL={self.gap:.3g}, "
            f"aL={self.acceleration:.3g}, N={self.modes or '∞'}"
        )

    def code(self, time: float, inertial: bool) -> str:
        """Return the lines that reproduce the run and its right-moving curve."""
        reach = f"np.linspace({-self.horizon - 2:g}, {self.horizon + 2:g}, 481)"
        moving = inertial and self.acceleration
        x = f"np.exp({self.acceleration!r} * {reach}) / {self.acceleration!r}" if moving else reach
        frame = ', frame="detector"' if self.acceleration and not inertial else ""
        return (
            "import numpy as np\nimport chainkit as ck\n\n"
            f"detector = ck.{type(self.emitter).__name__}"
            f"(gap={self.gap!r}, coupling={self.coupling!r}, initial={self.initial})\n"
            f"times = np.linspace(0, {self.horizon:g}, {self.steps})\n"
            f"run = ck.simulate(detector, ck.{self.field!r}, times, "
            f"modes={self.modes}, tolerance={TOLERANCE})\n"
            f"x = {x}\n"
            f'density = run.energy_density(x, "right", time={time:g}{frame})'
        )


class Scene:
    """A run, and its right-moving density in the detector's frame on the symmetric grid `xi`."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        arguments = setting.emitter, setting.field, np.linspace(0, setting.horizon, setting.steps)
        with collecting_misses() as self.misses:
            if setting.perturbative:
                self.run: Run = leading_order(*arguments, modes=setting.modes)
            else:
                self.run = simulate(*arguments, modes=setting.modes, tolerance=TOLERANCE)
        self.xi = np.linspace(-setting.horizon - 2, setting.horizon + 2, 481)
        self._curves: dict[int, Array] = {}

    def step(self, time: float) -> int:
        return int(np.abs(self.run.times - time).argmin())

    def curve(self, time: float) -> Array:
        self._compute([self.step(time)])
        return self._curves[self.step(time)]

    def landmarks(self, time: float) -> Array:
        """Return a few curves that set the scale, so that the axes hold still while time plays."""
        steps = [self.step(share * self.setting.horizon) for share in (0.2, 0.4, 0.7, 1.0)]
        self._compute([*steps, self.step(time)])
        return np.array([self._curves[step] for step in steps])

    @cached_property
    def history(self) -> Array:
        """The curves at every time, shaped (time, ξ)."""
        self._compute(list(range(self.setting.steps)))
        return np.array([self._curves[step] for step in range(self.setting.steps)])

    def doppler(self, inertial: bool) -> Array:
        """Return the factor from the detector's frame to the observer's, at each ξ."""
        return np.exp(-2 * self.setting.acceleration * inertial * self.xi)

    def _compute(self, steps: list[int]) -> None:
        if missing := sorted(set(steps) - self._curves.keys()):
            found = self.run.energy_density(
                self.xi, "right", time=self.run.times[missing], frame="detector"
            )
            self._curves.update(zip(missing, found.values, strict=True))
