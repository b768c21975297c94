"""The result of a simulation: labelled observables of the detectors and the field."""

import os
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chainkit.engines.result import Solution
from chainkit.model import checks
from chainkit.model.detectors import Oscillator
from chainkit.model.fields import Field
from chainkit.model.problem import Problem
from chainkit.results import observables
from chainkit.support.arrays import Array
from chainkit.support.threads import one_thread

_SIGNS = {"right": (1,), "left": (-1,), "total": (1, -1)}


class Run:
    """What `simulate` returns. Every observable has a `time` axis in the order asked for.

    Attributes:
        detectors, field, times, modes, tolerance: The question, with `detectors` as a tuple.
        method: The engine and the size of its calculation, in words.
        error: The estimate of the solver's error, in the sense of `tolerance`.
        notes: Sentences on the physics, such as an unstable oscillator or too short a chain.
        diagnostics: An `xarray.Dataset` of what else the engine measured; see `TEBD`.
    """

    def __init__(
        self, problem: Problem, solution: Solution, tolerance: float, error: float
    ) -> None:
        self._problem, self._solution = problem, solution
        self.detectors, self.field, self.modes = problem.detectors, problem.field, problem.modes
        self.times = problem.times.copy()
        self.tolerance, self.error = tolerance, error
        self.method, self.notes = solution.method, list(solution.notes)
        self.diagnostics = solution.diagnostics

    @property
    def occupation(self) -> xr.DataArray:
        """⟨n⟩, shaped (time,), or (time, detector) for a pair."""
        values = observables.occupations(self._problem, self._solution.state)
        if len(self.detectors) == 1:
            return self._labelled("occupation", values[:, 0])
        return self._labelled("occupation", values, detector=[0, 1])

    @property
    def detector_state(self) -> xr.DataArray:
        """The joint state of the detectors, shaped (time, row, column).

        For two-level detectors this is the density matrix, with labels such as "g" or "ge". For
        oscillators it is the covariance matrix ⟨{ξ_i, ξ_j}⟩/2 of q = (a + a†)/√2 and p.
        """
        pair = len(self.detectors) == 2
        if isinstance(self.detectors[0], Oscillator):
            labels = ["q0", "p0", "q1", "p1"] if pair else ["q", "p"]
        else:
            labels = ["gg", "ge", "eg", "ee"] if pair else ["g", "e"]
        state = self._solution.state.copy()
        return self._labelled("detector_state", state, row=labels, column=labels)

    @property
    def negativity(self) -> xr.DataArray:
        """The entanglement (‖ρ^Γ‖₁ − 1)/2 of a pair, shaped (time,)."""
        if len(self.detectors) != 2:
            raise ValueError("negativity needs a pair: give simulate a list of two detectors.")
        if any(isinstance(one, Oscillator) and one.initial for one in self.detectors):
            raise ValueError(
                "negativity of oscillators needs a Gaussian state, and an excited number state "
                "is not one. Use initial=0 for both."
            )
        values = observables.negativity(self._problem, self._solution.state)
        return self._labelled("negativity", values)

    @property
    def chain_occupation(self) -> xr.DataArray:
        """⟨c_j†c_j⟩ along a truncated chain, shaped (time, site)."""
        if self.modes is None:
            raise ValueError(
                "chain_occupation needs a chain of finite length: simulate with modes=250, say."
            )
        solution = self._solution
        with one_thread():
            values = observables.site_occupations(
                solution.frame, solution.moments, self._problem.times
            )
        return self._labelled("chain_occupation", values, site=np.arange(self.modes))

    @property
    def energy(self) -> xr.DataArray:
        """The energy in the detector's frame, shaped (time, part).

        The parts are "detector" (Ω⟨n⟩), "field" (what it has gained) and "interaction". Their
        sum is constant unless the coupling is switched.
        """
        solution, times = self._solution, self._problem.times
        gaps = [one.gap for one in self.detectors]
        with one_thread():
            parts = {
                "detector": observables.occupations(self._problem, solution.state) @ gaps,
                "field": observables.field_energy(solution.frame, solution.moments, times),
                "interaction": solution.moments.interaction_energy(times),
            }
        return self._labelled("energy", np.column_stack([*parts.values()]), part=list(parts))

    def energy_density(
        self,
        x: ArrayLike,
        direction: str = "total",
        *,
        time: ArrayLike | None = None,
        frame: str = "inertial",
    ) -> xr.DataArray:
        """Return the change that the detectors cause in the energy density, shaped (time, x).

        For `Unruh` this is the Minkowski density on the slice t = 0, after an interaction from
        proper time −`time` to 0. The detector is then at x = 1/a, and x ≤ 0 is untouched.

        Args:
            x: One position or several.
            direction: "right", "left" or "total".
            time: One or several of the run's times, if not all are wanted.
            frame: "inertial", or "detector" for the density that a co-moving observer finds at
                the Rindler coordinate ξ = `x`. They differ only for `Unruh`.
        """
        if not isinstance(self.field, Field):
            raise ValueError(
                "energy_density is not supported for a Bath, which has no real space. "
                "Use run.energy for the energy that the bath has gained."
            )
        x = checks.points("x", x)
        signs = _SIGNS[checks.choice("direction", direction, list(_SIGNS))]
        inertial = checks.choice("frame", frame, ["inertial", "detector"]) == "inertial"
        times = self._problem.times if time is None else self._own_times(time)
        xi, factor = self.field.from_inertial(x) if inertial else (x, np.ones(1))
        modes, moments = self._solution.frame, self._solution.moments
        with one_thread():
            values = factor * sum(observables.density(modes, moments, xi, s, times) for s in signs)
        return self._labelled("energy_density", values, time=times, x=x)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file that `chainkit.load` reads. A failure keeps the old file."""
        from chainkit.results.storage import save

        save(self, path)

    def __repr__(self) -> str:
        last = self._problem.times.argmax()
        occupation = ", ".join(f"{n:.6g}" for n in np.atleast_1d(self.occupation.values[last]))
        lines = [
            *(f"detector    {one!r}" for one in self.detectors),
            f"field       {self.field!r}, "
            + ("untruncated" if self.modes is None else f"chain of {self.modes} modes"),
            f"method      {self.method}",
            f"error       {self.error:.1e} (tolerance {self.tolerance:g})",
            f"occupation  {occupation} at t = {self.times[last]:g}"
            + (f", the last of {len(self.times)} times" if len(self.times) > 1 else ""),
            *(f"note        {note}" for note in self.notes),
        ]
        wrapped = (textwrap.fill(f"  {line}", 96, subsequent_indent=14 * " ") for line in lines)
        return "\n".join(["Run", *wrapped])

    def _own_times(self, time: ArrayLike) -> Array:
        wanted, own = checks.times(time, "time"), self._problem.times
        nearest = own[np.abs(wanted[:, None] - own).argmin(axis=1)]
        absent = ~np.isclose(nearest, wanted, rtol=1e-9, atol=0)
        if absent.any():
            raise ValueError(f"time={wanted[absent][0]:g} is not among this run's times.")
        return nearest

    def _labelled(self, name: str, values: Array, **axes: Any) -> xr.DataArray:
        coords = {"time": self._problem.times.copy(), **axes}
        return xr.DataArray(values, coords, list(coords), name)
