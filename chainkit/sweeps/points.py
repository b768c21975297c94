"""Evaluating one point of a sweep, wherever it runs."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from chainkit.results.run import Run
from chainkit.simulation import collecting_misses
from chainkit.support.progress import listening
from chainkit.support.threads import one_thread
from chainkit.sweeps.bytecode import installation
from chainkit.sweeps.shipping import pack

SINGLE = "single_result"  # The attribute that names a dataset's only variable, if it was an array.


@dataclass(frozen=True, eq=False)
class PointResult:
    """A point's result, or why there is none, the tolerances that it missed, and what made it."""

    data: xr.Dataset | None
    failure: str = ""
    misses: tuple[str, ...] = ()
    origin: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Task:
    """One call. It travels by value, so a function from a notebook cell reaches any executor."""

    function: Callable[..., Any]
    point: dict[str, Any]

    def __reduce__(self) -> tuple[type["Task"], tuple[Any, ...]]:
        return Task, (_unpack_and_call, {"payload": pack((self.function, self.point))})


def _unpack_and_call(payload: bytes) -> Any:
    """A worker that cannot unpack its task fails this one point, and says why."""
    try:
        function, point = pickle.loads(payload)
    except Exception as error:
        raise pickle.UnpicklingError(f"a worker could not load the function: {error!r}") from None
    return function(**point)


def evaluate(task: Task) -> PointResult:
    try:
        with one_thread(), listening(lambda: None), collecting_misses() as misses:
            data = as_dataset(task.function(**task.point))
        return PointResult(data, misses=tuple(misses), origin={"installation": installation()})
    except (Exception, SystemExit) as error:
        return PointResult(None, f"{type(error).__name__}: {error}")


def name_of(point: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items())


def as_dataset(value: Any) -> xr.Dataset:
    if isinstance(value, Run):
        value = {"occupation": value.occupation, "error": value.error}
    if isinstance(value, xr.Dataset):
        return value
    if isinstance(value, Mapping):
        return xr.Dataset({str(key): _as_array(item, f"{key}_") for key, item in value.items()})
    array = _as_array(value, "")
    name = str(array.name or SINGLE)
    return xr.Dataset({name: array}, attrs={SINGLE: name})


def _as_array(value: Any, prefix: str) -> xr.DataArray:
    if isinstance(value, xr.DataArray):
        return value
    values = np.asarray(value)
    if values.dtype.kind not in "biufcU":
        raise TypeError(f"function must return numbers, arrays or xarray objects, not {value!r}.")
    return xr.DataArray(values, dims=[f"{prefix}dim_{n}" for n in range(values.ndim)])
