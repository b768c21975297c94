"""Calling a user's function of numbers, whether it takes arrays or only scalars."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from chainkit.support import Array, checks


def sample(name: str, function: Callable[..., Any], *points: Array, kind: type = float) -> Array:
    """Return `function` at each of the flat `points`. Where it overflows, the value is NaN.

    The values are real and as precise as the points, unless `kind` is complex.
    """
    with np.errstate(all="ignore"):  # Unlike a filter of warnings, this holds for one thread only.
        values = _at_once(function, points)
        if values is None:
            each = zip(*(own.astype(float).tolist() for own in points), strict=True)
            values = np.array([_at_one(name, function, point) for point in each])
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    real = kind is not complex
    if values.shape != points[0].shape or values.dtype.kind not in ("biuf" if real else "biufc"):
        raise TypeError(f"{name} must return one {'real ' * real}number for each argument.")
    return values.astype(points[0].dtype if real else complex, copy=False)


def finite(name: str, function: Callable[[Any], Any], times: Array, where: str) -> Array:
    """Do as `sample` for a function of time that must be finite `where`."""
    values = sample(name, function, times)
    bad = ~np.isfinite(values)
    if bad.any():
        raise ValueError(
            f"{name} is {values[bad][0]} at t = {times[bad][0]:g}; it must be finite {where}."
        )
    return values


def _at_once(function: Callable[..., Any], points: tuple[Array, ...]) -> Array | None:
    for dtype in dict.fromkeys([points[0].dtype, np.dtype(float)]):
        try:
            values = np.asarray(function(*(own.astype(dtype) for own in points)))
        except Exception:  # A real fault shows again, with its argument, point by point.
            continue
        if values.shape == points[0].shape and values.dtype.kind in "biufc":
            return values
    return None


def _at_one(name: str, function: Callable[..., Any], point: tuple[float, ...]) -> Any:
    try:
        return function(*point)
    except OverflowError:
        return math.nan
    except Exception as error:
        place = ", ".join(f"{value:g}" for value in point)
        raise ValueError(
            f"{name} raised {type(error).__name__} at {place}: {error}. "
            "It must return a number there."
        ) from error


def landmarks_of(function: Callable[..., Any]) -> Array | None:
    """Return the times that the function's attribute `landmarks` points to, if it has one."""
    if (landmarks := getattr(function, "landmarks", None)) is None:
        return None
    if np.iterable(landmarks) and not (landmarks := list(landmarks)):
        return np.empty(0)
    return checks.points("landmarks", landmarks)


def matrices_at_once(function: Callable[[Any], Any], times: Array) -> Array | None:
    """Return a function's matrix at all `times` from one call, or None if it needs one each.

    That works for a formula such as `Z + np.cos(t) * X`, and is some fifty times faster.
    """
    with suppress(Exception), np.errstate(all="ignore"):  # A real fault shows again, one by one.
        if isinstance(result := function(_AllTimes(times[:, None, None])), _AllTimes):
            return result.stack + 0j
    return None


class _AllTimes(NDArrayOperatorsMixin):
    """A number or matrix at many times, which allows only what acts on each time alone.

    A plain array would not do: `np.any(abs(t - kicks) < width)` would silently mix the times.
    """

    def __init__(self, stack: Array) -> None:
        self.stack = stack

    def __bool__(self) -> bool:
        raise TypeError("The answer depends on the time.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        others = (one for one in inputs if not isinstance(one, _AllTimes))
        plain = all(
            np.isscalar(one) or (type(one) is np.ndarray and one.ndim < 3) for one in others
        )
        if method != "__call__" or ufunc.signature or options or not plain:
            return NotImplemented
        stack = ufunc(*(getattr(one, "stack", one) for one in inputs))
        if stack.dtype == bool and ufunc in (np.add, np.invert):
            return NotImplemented  # True + True is 2 in Python, and True in NumPy.
        return _AllTimes(stack)
