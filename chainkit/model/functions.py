"""Calling a user's function of numbers, whether it takes arrays or only scalars."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from chainkit.support.arrays import Array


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


def search_times(function: Callable[[Any], Any], duration: float, count: int) -> Array:
    """Return `count` evenly spaced times, and those that the function's `landmarks` point to."""
    landmarks = np.clip(getattr(function, "landmarks", []), 0, duration)
    return np.union1d(np.linspace(0, duration, count), landmarks)
