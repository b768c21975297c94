"""A small linear system with the same memory as a stationary field.

The detectors feel the field only through C(τ) = W(τ, 0). The system reproduces it as

    C(τ) ≈ readout · exp(τ drift) (noise + i response) + instant δ(τ).

It is fitted to the Laplace transform Ĉ(s) along Re s = 1/T, so its size grows only as log T, and
a sharp line or edge is no sharper than the run can tell. What is fitted is the difference quotient
of Ĉ about the detectors' own frequency. That discounts whatever is too fast for them, and leaves
it in the instantaneous term.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import sqrtm
from scipy.special import erfc

from chainkit.model.checks import TooLargeError
from chainkit.model.problem import Problem
from chainkit.model.weight import Weight
from chainkit.modes.star import make_star, whole_star
from chainkit.numerics import fourier
from chainkit.numerics.panels import Panels, split
from chainkit.numerics.realisation import Realisation, Samples
from chainkit.numerics.tables import Table
from chainkit.support.arrays import Array

_MAX_SAMPLES = 20_000
_FADE = 0.5  # The share of the duration over which C fades out after the run.
_MANY = 14  # With more variables per detector than this + ln(pace × T), both ways are tried.


@dataclass(frozen=True, eq=False)
class Memory:
    """The system, for operators X_a that are scaled to coupling × ‖X_a‖ ≤ 1.

    `strengths` are about the variables' mean occupations in a hierarchy.
    """

    drift: Array
    noise: Array
    response: Array
    readout: Array
    instant: Array
    strengths: Array

    def __len__(self) -> int:
        return len(self.strengths)


def objection(problem: Problem) -> str | None:
    if problem.modes or problem.setting.weight or problem.setting.lagged():
        return None
    return "Memory variables need a stationary setting"


class MemoryMaker:
    """Makes memories of any accuracy for one problem."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance, self.shift = problem, tolerance, 1 / problem.duration
        #: The effect of a chain's echo, if it is so small that it is left out.
        self.neglected = 0.0
        self.pace = max(one.pace for one in problem.systems) + 3 * self.shift
        #: coupling × X_a of a system, divided by this, is what the memory expects.
        self.scales = np.array([one.strength or 1e-30 for one in problem.systems])
        self._fit: _Fit | None = None

    def memory(self, cut: float) -> Memory:
        """Return the variables stronger than `cut`, or than that share of a weak first one."""
        found = self._fit and self._fit.truncated(cut)
        if not found:
            self._fit, found = self._better_fit(cut)
        assert self._fit is not None
        # Multiply the quotient by s − pace again, with half of the factor on either side.
        root = sqrtm(self.pace * np.eye(len(found.drift)) - found.drift).real
        noise, response = np.hsplit(root @ found.inputs, 2)
        real, imaginary = np.hsplit(self._fit.anchor + found.outputs @ found.inputs, 2)
        readout = -found.outputs @ root
        return Memory(found.drift, noise, response, readout, real + 1j * imaginary, found.strengths)

    def _better_fit(self, cut: float) -> "tuple[_Fit, Realisation]":
        """Fit C as it is, or faded out after the run, which removes echoes that come too late."""
        found: list[tuple[_Fit, Realisation]] = []
        for source in (self._faded, self._plain)[:: 1 if self.problem.modes else -1]:
            try:
                fit = source()
            except TooLargeError:
                continue
            if fit and (system := fit.truncated(cut)):
                found.append((fit, system))
                if len(system.strengths) <= (_MANY + math.log(self.pace / self.shift)) * len(
                    self.scales
                ):
                    break
        if not found:
            raise TooLargeError(
                f"Up to times={self.problem.duration:g}, the field's memory has too many sharp "
                "features or echoes. Use shorter times, fewer detectors or broader peaks."
            )
        return min(found, key=lambda pair: (np.log(pair[1].strengths / cut) ** 2).sum())

    def _plain(self) -> "_Fit | None":
        weight, duration = self.problem.setting.weight, self.problem.duration
        if (lagged := self.problem.setting.lagged()) and lagged.panels.edges[-1] > 25 * duration:
            count = min(_fastest(lagged, duration) * duration, _MAX_SAMPLES) + 40
            return _Fit(self, partial(_laplace, lagged), np.arange(0.5, count) / duration)
        if self.problem.modes:
            star = make_star(self.problem, 1.0)
            atoms = star.frequencies, 2 * np.log(np.abs(star.amplitudes[0]))
            weight = Weight(np.log, np.empty(0), atoms=atoms)
        return _Fit(self, weight.laplace, self._features(weight)) if weight else None

    def _features(self, weight: Weight) -> Array:
        """Return frequencies that lie densely wherever the weight changes."""
        omega, masses = weight.nodes
        sizes = np.abs(masses).max(axis=(1, 2)) / (np.abs(omega) + self.pace)
        features = np.abs(omega[sizes > 1e-10 * sizes.max()])
        if not weight.discrete:
            return features[::2]
        steps = self.shift * 2 ** np.arange(-1, math.log2(features.max() / self.shift + 2), 0.5)
        return np.abs(np.add.outer(features, np.concatenate([-steps, [0], steps]))).ravel()

    def _faded(self) -> "_Fit | None":
        """Fade C out. On a chain, fade out only the echo, by which it differs from the field."""
        problem, duration = self.problem, self.problem.duration
        end, whole = (1 + _FADE) * duration, problem.setting.weight if problem.modes else None
        parts: list[Callable[[Array], Array]]
        if lagged := problem.setting.lagged():
            edges = np.union1d(lagged.panels.edges.clip(0, end), np.linspace(duration, end, 3))
            parts, top = [lagged], _fastest(lagged, duration)
        else:
            stars = [make_star(problem, 1e-7, end)]
            if whole and not whole.discrete:
                stars.append(whole_star(problem, 1e-7, end))
            sizes = np.abs(stars[0].amplitudes).max(axis=0)
            top = np.abs(stars[0].frequencies[sizes > 1e-6 * sizes.max()]).max()
            edges, parts = np.array([0, duration, end]), [star.correlation for star in stars]
            edges = split(edges, np.ceil(np.diff(edges) * (top + 30 / duration) / 25))
        if top * duration > 3000:
            return None
        panels = Panels(edges, 32)
        fade = erfc(8 * (panels.nodes - duration) / (end - duration) - 4)[:, None, None] / 2
        values = parts[0](panels.nodes)
        sources, features = [], [np.arange(0.5, top * duration + 40) / duration]
        if whole and len(parts) > 1:
            values = values - parts[1](panels.nodes)
            sources, features = [whole.laplace], [self._features(whole), *features]
            # This bounds the change of the detector's state, to first order.
            delays = (duration - panels.nodes).clip(0) * panels.weights
            echo = 4 * self.scales[0] ** 2 * delays @ np.abs(values[:, 0, 0])
            if echo < self.tolerance / 10:
                self.neglected = float(echo)
                return _Fit(self, whole.laplace, features[0])
        sources.append(partial(_laplace, Table(panels, fade * values)))
        return _Fit(self, lambda s: np.sum([f(s) for f in sources], 0), np.concatenate(features))


def _fastest(table: Table, duration: float) -> float:
    """Return the highest frequency in `table` that outlasts the start."""
    edges = table.panels.edges
    return float(12 / np.diff(edges)[edges[1:] > duration / 20].min())


def _laplace(table: Table, s: Array) -> Array:
    result, edges = np.empty((len(s), *table.values.shape[1:]), complex), table.panels.edges
    for decay in np.unique(s.real):
        # A decay that is fast needs finer panels, but only at the start.
        panels = Panels(np.union1d(edges, np.minimum(10 / decay * np.arange(4), edges[-1])), 32)
        values = np.exp(-decay * panels.nodes)[:, None, None] * table(panels.nodes)
        series = panels.coefficients(values).reshape(len(values), -1)
        rows = fourier.transform(panels, series, -s.imag[s.real == decay])
        result[s.real == decay] = rows.reshape(-1, *result.shape[1:])
    return result


class _Fit:
    """Samples of the quotient (Ĉ(s) − Ĉ(pace)) / (s − pace), with Re C and Im C side by side."""

    def __init__(self, maker: MemoryMaker, laplace: Callable[[Array], Array], features: Array):
        shift, pace = maker.shift, maker.pace
        top = 10 * max(features.max(), pace)
        omega = np.append(features, shift * np.exp(np.arange(-1.5, math.log(top / shift), 0.12)))
        # Features closer than the line's distance from the axis are blurred anyway.
        cells = np.floor(np.sort(omega) / shift * 2)
        omega = np.sort(omega)[np.append(True, np.diff(cells) > 0)].clip(0.1 * shift)
        if len(omega) > _MAX_SAMPLES:
            omega = omega[np.linspace(0, len(omega) - 1, _MAX_SAMPLES).astype(int)]
        s = np.append(shift + 1j * omega, pace)
        up, down = np.split(laplace(np.append(s, s.conj())) * np.outer(*[maker.scales] * 2), 2)
        values = np.concatenate([up + down.conj(), -1j * (up - down.conj())], axis=2) / 2
        self.anchor = values[-1].real
        self.quotient = omega, shift, (values[:-1] - self.anchor) / (s[:-1, None, None] - pace)

    @cached_property
    def samples(self) -> Samples:
        return Samples(*self.quotient)

    def truncated(self, cut: float) -> Realisation | None:
        return self.samples.truncated(cut * min(1.0, 10 * self.samples.strengths[0]))
