"""Calling a user's function, which means what it returns for one number.

A call with all points at once is some fifty times faster, but may mix them, as `np.any` or `np.dot`
would. So it is used only if it agrees with plain calls.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from chainkit.support import Array, checks, matrices

Points = tuple[Array, ...]  # One flat array for each argument of a function.
_SAME = 1e-10  # Two calls may round differently, and a table keeps only nine digits.
_GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly, and share no period with a grid.


@np.errstate(all="ignore")  # Unlike a filter of warnings, this holds for one thread only.
def sample(name: str, function: Callable[..., Any], *points: Array, kind: type = float) -> Array:
    """Return `function` at each of the flat `points`. Where it overflows, the value is NaN.

    The values are real and as precise as the points, unless `kind` is complex.
    """
    values = _at_once(function, points, ())
    if values is None:
        values = np.array(list(_one_by_one(name, function, points)))
    if values.dtype.kind == "c" and not values.imag.any():
        values = values.real
    real = kind is not complex
    if values.size != points[0].size or values.dtype.kind not in ("biuf" if real else "biufc"):
        raise TypeError(f"{name} must return one {'real ' * real}number for each argument.")
    return values.ravel().astype(points[0].dtype if real else complex, copy=False)


def finite(
    name: str, function: Callable[[Any], Any], points: Array, where: str, variable: str = "t"
) -> Array:
    """Do as `sample` for a function that must be finite `where`."""
    values = sample(name, function, points)
    if (bad := ~np.isfinite(values)).any():
        place = f"{variable} = {points[bad][0]:g}"
        raise ValueError(f"{name} is {values[bad][0]} at {place}; it must be finite {where}.")
    return values


@np.errstate(all="ignore")
def sample_matrices(name: str, function: Callable[..., Any], size: int, *points: Array) -> Array:
    """Do as `sample` for a matrix of the given `size`, shaped (point, row, column)."""
    shape = len(points[0]), size, size
    if (stack := _at_once(function, points, shape[1:])) is not None:
        return stack + 0j
    stack = np.empty(shape, complex)
    for n, value in enumerate(_one_by_one(name, function, points)):
        matrix = np.full(shape[1:], value) if value is np.nan else matrices.dense(name, value)
        if matrix.shape != shape[1:]:
            raise ValueError(
                f"{name} at t = {points[0][n]:g} has the size {len(np.atleast_1d(matrix))} and the "
                f"shape {matrix.shape}. It must return a {size} × {size} matrix."
            )
        stack[n] = matrix
    return stack


def _at_once(function: Callable[..., Any], points: Points, shape: tuple[int, ...]) -> Array | None:
    """Return values of this `shape` from one call with arrays, if that can be trusted.

    The points may broadcast against a matrix, as in `Z + np.cos(t) * X`, or be its first or its
    last axis, as in `np.array([[t, 0 * t], [0 * t, t]])`.
    """
    for spare, axis in [(2, 0), (0, 0), (0, -1)] if shape else [(0, 0)]:
        call = partial(_stacked, function, shape, spare, axis)
        with suppress(Exception):  # A real fault shows again, with its argument, point by point.
            # A few points first, since an outer product of them all would not fit in memory.
            call([own[:3].astype(float) for own in points])
            watched = [own.astype(float).view(_Watched) for own in points]
            values = call(watched)
            for n in _telling(values, [test for own in watched for test in own.tests]):
                try:
                    plain = _filled(function(*(np.float64(own[n]) for own in points)))
                except Exception:  # It takes only arrays.
                    plain = call([own[[n]].astype(float) for own in points])[0]
                if not _agree(np.reshape(plain, shape), values[n]):
                    raise ValueError
            with suppress(Exception):  # Extended precision, if the function can work in it.
                return values if points[0].dtype == float else call([*map(np.copy, points)])
            return values
    return None


def _stacked(
    function: Callable[..., Any], shape: tuple[int, ...], spare: int, axis: int, points: list[Any]
) -> Array:
    """Call with points that have `spare` more axes, and find them along `axis` of the result."""
    values = function(*(own.reshape(-1, *[1] * spare) for own in points))
    values = np.moveaxis(np.asarray(_filled(values)), axis, 0)
    if values.shape != (len(points[0]), *shape) or values.dtype.kind not in "biufc":
        raise ValueError
    return values


def _filled(value: Any) -> Any:
    """What is masked has no value, whatever lies under the mask."""
    return np.ma.filled(value + 0.0, np.nan) if isinstance(value, np.ma.MaskedArray) else value


def _agree(one: Array, other: Array) -> bool:
    one, other = one + 0.0, other + 0.0
    close = np.abs(one - other) <= _SAME * np.abs(one).max()
    return bool((close | (one == other) | (np.isnan(one) & np.isnan(other))).all())


def _telling(values: Array, tests: list[Array]) -> Array:
    """Return some √n of n points, and those beside each change of one of the function's `tests`.

    Evenly spread points would miss a narrow range, which `np.all([w > a, w < b])` loses.
    """
    count = len(values)
    chosen = [(np.arange(math.isqrt(count) + 2) * _GOLDEN % 1 * count).astype(int)]
    for test in (test.reshape(count, -1) for test in tests if test.shape[:1] == (count,)):
        changes = np.flatnonzero((test[1:] != test[:-1]).any(axis=1))
        chosen += [changes, changes + 1]
    return np.unique(np.concatenate(chosen))


class _Watched(np.ndarray):
    """Points that keep the outcome of each comparison that is made with them, in `tests`."""

    def __array_finalize__(self, parent: Any) -> None:
        self.tests: list[Array] = getattr(parent, "tests", [])

    def __array_wrap__(self, result: Any, context: Any = None, scalar: bool = False, /) -> Any:
        if result.dtype == bool:
            if context and context[0] is np.add:
                raise ValueError("True + True is 2 for one number, and True for arrays.")
            self.tests.append(np.asarray(result))
        return super().__array_wrap__(result, context, scalar)


def _one_by_one(name: str, function: Callable[..., Any], points: Points) -> Iterator[Any]:
    for point in zip(*(own.astype(float).tolist() for own in points), strict=True):
        try:
            yield _filled(function(*point))
        except OverflowError:
            yield np.nan
        except Exception as error:
            place = ", ".join(f"{value:g}" for value in point)
            fault = f"{type(error).__name__} at {place}: {error}"
            raise ValueError(f"{name} raised {fault}. It must have a value there.") from error


def landmarks_of(function: Callable[..., Any]) -> Array | None:
    """Return the times that the function's attribute `landmarks` points to, if it has one."""
    if (landmarks := getattr(function, "landmarks", None)) is None:
        return None
    if np.iterable(landmarks) and not (landmarks := list(landmarks)):
        return np.empty(0)
    return checks.points("landmarks", landmarks)
