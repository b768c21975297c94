"""Recomputing a few stored points, to learn whether the function still gives them.

Reading a function cannot show an edit to everything that it calls. Calling it can.
"""

from collections.abc import Callable, Hashable
from functools import partial
from time import monotonic
from typing import Any

import numpy as np
import xarray as xr

from chainkit.sweeps.points import SINGLE, PointResult, as_dataset, name_of
from chainkit.sweeps.store import Store
from chainkit.sweeps.workers import Points, outcomes

_ROUNDING = 1e-9  # Relative to the largest value of a variable, as is the next.
_NOTICEABLE = 1e-2
_SOLVER = 2e-4  # Two results, each within the default tolerance.
_REPEATS, _PATIENCE = 30, 2.0  # Calls and seconds spent on catching a function that is random.


def recheck(
    store: Store,
    function: Callable[..., Any],
    executor: Any,
    points: Points,
    kept: dict[int, PointResult],
) -> list[str]:
    """Refuse a store whose points `kept` are stale, and return the doubts that remain.

    If the user deleted the manifest to keep the points, the recomputed ones replace theirs in the
    store and in `kept`, and later checks use those.
    """
    own = {n: outcome for n, outcome in kept.items() if store.wrote(outcome)}
    chosen = _witnesses(store, own or kept)
    with outcomes(function, executor)({n: points[n] for n in chosen}) as finished:
        fresh = dict(sorted(finished, key=lambda item: item[0]))
    doubts = []
    for n, outcome in fresh.items():
        where = f"at {name_of(points[n])}"
        if outcome.data is None:
            doubts.append(f"{where} the function now fails with {outcome.failure}")
            continue
        stale, shifted = _judge(kept[n], outcome)
        if shifted:
            doubts.append(f"{where}, {_names(shifted)} changed with chainkit or the machine")
        if stale and not own:
            doubts.append(f"{where}, {_names(stale)} came out differently and was replaced")
        elif stale:
            varying = _varying(function, executor, points[n], outcome.data, stale)
            if not varying:
                raise store.refusal(f"{where}, {_names(stale)} now comes out differently")
            doubts.append(f"{where} the function does not reproduce {_names(varying)}")
            if steady := stale - varying:
                doubts.append(f"{where}, {_names(steady)} changed and looks STALE")
        if not own:
            store.put(n, outcome)
            kept[n] = outcome
    unchecked = (store.changed_objects(n, own[n]) for n in own.keys() - chosen)
    for name, position in sorted({place[:2] for changed in unchecked for place in changed}):
        doubts.append(f"grid[{name!r}][{position}] may have changed; one of its points was checked")
    if not store.same_code:
        doubts.append("the function's code differs, by an edit or by the version of Python")
    return doubts


def _witnesses(store: Store, kept: dict[int, PointResult]) -> set[int]:
    """Choose the largest result, as zeros hide edits, and a point with other parameters.

    Each object in the grid that may have changed gets a point too.
    """

    def size(n: int) -> float:
        data = kept[n].data
        assert data is not None
        return sum(_peak(variable.values) for variable in data.data_vars.values())

    order = sorted(kept, key=size, reverse=True)
    chosen: set[int] = set()
    covered: set[tuple[str, int, str]] = set()
    for n in order:
        if changed := store.changed_objects(n, kept[n]) - covered:
            chosen.add(n)
            covered |= changed
    first = min(chosen, default=order[0])
    if len(chosen) < 2:
        chosen |= {first, max(order, key=lambda n: len(store.places[n] - store.places[first]))}
    return chosen


def _judge(old: PointResult, new: PointResult) -> tuple[set[Hashable], set[Hashable]]:
    """Return the variables that are stale, and those that an upgrade may have visibly shifted."""
    assert old.data is not None and new.data is not None
    if old.origin.get("installation") == new.origin["installation"]:
        return _differing(old.data, new.data, _ROUNDING), set()
    # An upgrade changes a run's estimate of its error at will, and its values within that error.
    errors = [_peak(data["error"].values) for data in (old.data, new.data) if "error" in data]
    stale = _differing(old.data, new.data, _SOLVER, _SOLVER + sum(errors))
    words = {name for name, part in new.data.data_vars.items() if part.dtype.kind == "U"}
    shifted = _differing(old.data, new.data, _NOTICEABLE) - {"error"}
    return stale - words, shifted - (stale - words)


def _differing(
    old: xr.Dataset, new: xr.Dataset, relative: float, absolute: float = 0.0
) -> set[Hashable]:
    def agree(a: xr.Variable, b: xr.Variable) -> bool:
        if a.shape != b.shape or not {a.dtype.kind, b.dtype.kind} <= set("biufc"):
            return a.equals(b)
        allowed = max(relative * _peak(a.values), absolute)
        return a.dims == b.dims and np.allclose(a.values, b.values, 0, allowed, equal_nan=True)

    shared = old.variables.keys() & new.variables.keys()
    differing = {name for name in shared if not agree(old.variables[name], new.variables[name])}
    return differing | (old.variables.keys() ^ new.variables.keys())


def _peak(values: Any) -> float:
    if values.dtype.kind not in "biufc":
        return 0.0
    return float(np.abs(values[np.isfinite(values)]).max(initial=0))


def _varying(
    function: Callable[..., Any],
    executor: Any,
    point: dict[str, Any],
    first: xr.Dataset,
    suspects: set[Hashable],
) -> set[Hashable]:
    """Return the variables that differ from `first` when the function is called again."""
    names = list({*first.variables, *suspects})
    with outcomes(partial(_repeat, function, first, names, suspects), executor)({0: point}) as done:
        ((_, outcome),) = done
    if outcome.data is None:  # Failing only now and then is not reproducing itself either.
        return suspects
    return {name for name, flag in zip(names, outcome.data["varies"].values, strict=True) if flag}


def _repeat(
    function: Callable[..., Any],
    first: xr.Dataset,
    names: list[Hashable],
    suspects: set[Hashable],
    /,
    **point: Any,
) -> dict[str, list[bool]]:
    """Call at least twice in one worker: a generator arrives in each task in the same state."""
    start = monotonic()
    varying: set[Hashable] = set()
    for calls in range(1, _REPEATS + 1):
        varying |= _differing(first, as_dataset(function(**point)), _ROUNDING)
        if suspects <= varying or (calls > 1 and monotonic() - start > _PATIENCE):
            break
    return {"varies": [name in varying for name in names]}


def _names(variables: set[Hashable]) -> str:
    return ", ".join(sorted("the result" if name == SINGLE else str(name) for name in variables))
