"""Calling a user's function of one variable, whether it takes arrays or only scalars."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from chainkit.support.arrays import Array


def sample(name: str, function: Callable[[Any], Any], points: Array) -> Array:
    """Return `function` at each of the flat `points`. Where it overflows, the value is NaN."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        values = _at_once(function, points)
        if values is None:
            values = np.array([_at_one(name, function, float(point)) for point in points])
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    if values.shape != points.shape or values.dtype.kind not in "biuf":
        raise TypeError(f"{name} must return one real number for each argument.")
    return values.astype(points.dtype)


def _at_once(function: Callable[[Any], Any], points: Array) -> Array | None:
    for dtype in dict.fromkeys([points.dtype, np.dtype(float)]):
        try:
            values = np.asarray(function(points.astype(dtype)))
        except Exception:  # A real fault shows again, with its argument, point by point.
            continue
        if values.shape == points.shape and values.dtype.kind in "biufc":
            return values
    return None


def _at_one(name: str, function: Callable[[Any], Any], point: float) -> Any:
    try:
        return function(point)
    except OverflowError:
        return math.nan
    except Exception as error:
        raise ValueError(
            f"{name} raised {type(error).__name__} at {point:g}: {error}. "
            "It must return a real number there."
        ) from error
