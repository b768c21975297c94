"""Recomputing a few stored points, to learn whether the function still gives them.

Reading a function cannot show an edit to everything that it calls. Calling it can.
"""

from collections.abc import Callable, Hashable, Iterator
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from chainkit.sweeps.points import SINGLE, Point, PointResult, as_dataset, name_of
from chainkit.sweeps.store import Store
from chainkit.sweeps.workers import Points, Runner

Names = set[Hashable]  # Of variables.
Results = dict[int, PointResult]

_ROUNDING = 1e-9  # Relative to the largest value of a variable, as is the next.
_NOTICEABLE = 1e-2
_SOLVER = 2e-4  # Two results, each within the default tolerance.
_REPEATS, _PATIENCE = 30, 2.0  # Calls and seconds spent on catching a function that is random.


def recheck(store: Store, run: Runner, points: Points, kept: Results) -> Iterator[str]:
    """Refuse a store whose points `kept` are stale, and yield what could not be confirmed.

    If the user deleted the manifest to keep the points, the recomputed ones replace theirs in the
    store and in `kept`, and later checks use those.
    """
    own = {n: result for n, result in kept.items() if store.wrote(result)}
    chosen = _witnesses(store, own or kept)
    for n, result in sorted(run(store.function, {n: points[n] for n in chosen})):
        where = f"at {name_of(points[n])}"
        if result.failure:
            yield f"{where} the function now fails with {result.failure}"
            continue
        stale, shifted = _judge(kept[n], result)
        if shifted:
            yield f"{where}, {_names(shifted)} changed with chainkit or the machine"
        if not own:
            kept[n] = result
            try:
                store.put(n, result)
            except OSError as error:
                yield f"{where} the new result could not be stored: {error}"
            if stale:
                yield f"{where}, {_names(stale)} came out differently and was replaced"
        elif stale:
            varying = _varying(store.function, run, points[n], result.data, stale)
            if not varying:
                raise store.refusal(f"{where}, {_names(stale)} now comes out differently")
            yield f"{where} the function does not reproduce {_names(varying)}"
            if steady := stale - varying:
                yield f"{where}, {_names(steady)} changed and looks STALE"
    unchecked = (store.changed_objects(n, own[n]) for n in own.keys() - chosen)
    for name, position in sorted({place[:2] for changed in unchecked for place in changed}):
        yield f"grid[{name!r}][{position}] may have changed; one of its points was checked"
    if not store.same_code:
        yield "the function's code differs, by an edit or by the version of Python"


def _witnesses(store: Store, kept: Results) -> set[int]:
    """Choose the largest result, as zeros hide edits, and a point with other parameters.

    Each object in the grid that may have changed gets its largest point too.
    """
    sizes = {n: sum(map(_peak, result.data.values())) for n, result in kept.items()}
    order = sorted(kept, key=lambda n: -sizes[n])
    largest = {change: n for n in reversed(order) for change in store.changed_objects(n, kept[n])}
    chosen = set(largest.values())
    first = min(chosen, default=order[0])
    if len(chosen) < 2:
        chosen |= {first, max(order, key=lambda n: len(store.places[n] - store.places[first]))}
    return chosen


def _judge(old: PointResult, new: PointResult) -> tuple[Names, Names]:
    """Return the variables that are stale, and those that an upgrade may have visibly shifted."""
    if old.origin.get("installation") == new.origin["installation"]:
        return _differing(old.data, new.data, _ROUNDING), set()
    # An upgrade changes a run's estimate of its error at will, and its values within that error.
    errors = [_peak(data["error"]) for data in (old.data, new.data) if "error" in data]
    words = {name for name, part in new.data.data_vars.items() if part.dtype.kind == "U"}
    stale = _differing(old.data, new.data, _SOLVER, _SOLVER + sum(errors)) - words
    return stale, _differing(old.data, new.data, _NOTICEABLE) - stale - {"error"}


def _differing(old: xr.Dataset, new: xr.Dataset, relative: float, absolute: float = 0.0) -> Names:
    def agree(a: xr.Variable, b: xr.Variable) -> bool:
        if a.shape != b.shape or not {a.dtype.kind, b.dtype.kind} <= set("biufc"):
            return a.equals(b)
        allowed = max(relative * _peak(a), absolute)
        return a.dims == b.dims and np.allclose(a.values, b.values, 0, allowed, equal_nan=True)

    shared = old.variables.keys() & new.variables.keys()
    differing = {name for name in shared if not agree(old.variables[name], new.variables[name])}
    return differing | (old.variables.keys() ^ new.variables.keys())


def _peak(part: xr.DataArray | xr.Variable) -> float:
    values = part.values if part.dtype.kind in "biufc" else np.zeros(0)
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _varying(
    function: Callable[..., Any], run: Runner, point: Point, first: xr.Dataset, suspects: Names
) -> Names:
    """Return the variables that differ from `first` when the function is called again."""

    def repeat() -> xr.Dataset:
        """Call at least twice in one worker: a generator arrives in each task in the same state."""
        start = monotonic()
        varying: Names = set()
        for calls in range(1, _REPEATS + 1):
            varying |= _differing(first, as_dataset(function(**point)), _ROUNDING)
            if suspects <= varying or (calls > 1 and monotonic() - start > _PATIENCE):
                break
        return xr.Dataset(attrs={"varying": varying})

    ((_, result),) = run(repeat, {0: {}})
    # Failing only now and then is not reproducing itself either.
    return suspects if result.failure else result.data.attrs["varying"]


def _names(variables: Names) -> str:
    return ", ".join(sorted("the result" if name == SINGLE else str(name) for name in variables))
