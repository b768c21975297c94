"""Calling a function for many points against calling it for each."""

import math

import numpy as np
import pytest

from chainkit.numerics.functions import (
    finite,
    landmarks_of,
    sample,
    sample_matrices,
)
from tests.helpers import PAULI_X, PAULI_Z

TIMES = np.array([0.0, 0.5, 2.0])


@pytest.mark.parametrize(
    "function", [np.cos, math.cos, lambda t: 3, lambda t: 1 if t > 1 else 0, lambda t: t + 0j]
)
def test_any_kind_of_function_gives_its_own_values(function):
    found = sample("f", function, TIMES)
    assert found.dtype == float
    np.testing.assert_allclose(found, [function(t) for t in TIMES], rtol=1e-15)


def test_faults_name_the_function_and_the_place():
    with pytest.raises(ValueError, match="f raised ValueError at 2"):
        sample("f", lambda t: math.sqrt(1 - t), TIMES)
    with pytest.raises(ValueError, match="f is nan at t = 2"):
        finite("f", lambda t: math.exp(1000 * t), TIMES, "in the run")
    with pytest.raises(TypeError, match="f must return one real number"):
        sample("f", lambda t: 1j * t, TIMES)


MANY = np.linspace(0, 5, 3001)


def spin(t):
    return PAULI_Z + np.cos(t) * PAULI_X


def only_arrays(t):
    result = np.zeros(len(t))
    result[t > 1] = t[t > 1]
    return result


def test_a_formula_is_called_far_less_often_than_it_has_points():
    calls = []
    found = sample_matrices("f", lambda t: calls.append(t) or (t > 0.2) * spin(t), 2, MANY)
    assert len(calls) < len(MANY) / 30
    np.testing.assert_allclose(found, [(t > 0.2) * spin(t) for t in MANY])


def test_a_function_of_arrays_alone_is_accepted():
    np.testing.assert_array_equal(sample("f", only_arrays, MANY), MANY * (MANY > 1))


@pytest.mark.parametrize(
    "function",
    [
        lambda w: w * np.all([w > 0.5, w < 3]),
        lambda w: w + np.all([w > 2.2, w < 2.203]),
        lambda w: w * np.any([abs(w - kick) < 0.01 for kick in (1, 2)]),
        lambda w: np.sum([1 / (1 + (w - line) ** 2) for line in (1, 2)]),
        lambda w: w * np.mean([w, 1 + 0 * w]),
        lambda w: w * np.max([w, 0 * w + 4.99]),
        lambda w: w / np.linalg.norm([w, 1 + 0 * w]),
        lambda w: (w > 0) + (w > 1),
    ],
)
def test_a_number_is_what_one_call_gives(function):
    expected = [function(w) for w in MANY.tolist()]
    for points in (MANY, MANY.astype(np.longdouble)):
        np.testing.assert_allclose(sample("f", function, points), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.dot(spin(t), spin(t)),
        lambda t: np.inner(spin(t), spin(t)),
        lambda t: spin(t) @ spin(t).T,
        lambda t: spin(t) / np.linalg.norm(spin(t)),
        lambda t: spin(t) * np.mean(spin(t)),
        lambda t: spin(t) * np.any(t > 1),
        lambda t: spin(t) * (1 if t > 1 else 0),
        lambda t: np.cos(t) * np.array([[0, np.exp(-1j * t)], [np.exp(1j * t), 0]]),
        lambda t: np.cos(t) * PAULI_X + np.diag([0, t]),
    ],
)
def test_a_matrix_is_what_one_call_gives(function):
    expected = [function(t) for t in MANY.tolist()]
    np.testing.assert_allclose(sample_matrices("f", function, 2, MANY), expected, atol=1e-14)


def test_an_outer_product_is_not_formed_between_all_points():
    sizes = []

    def product(t, s):
        sizes.append(np.size(t))
        return np.outer([np.exp(1j * t), t], np.conj([np.exp(1j * s), s]))

    found = sample_matrices("f", product, 2, MANY, MANY[::-1])
    assert max(sizes) < 10
    np.testing.assert_allclose(found[:, 1, 1], MANY * MANY[::-1])


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize(
    "function",
    [
        lambda t, s: np.array([[t, t * s], [0 * t, s]]),
        lambda t, s: [[math.cos(t), 1j], [s, 2]],
        lambda t, s: t * PAULI_Z + s * PAULI_X,
        lambda t, s: np.multiply.outer(t - s, [[1, 2], [3, 4]]),
    ],
)
def test_matrices_of_two_times_keep_their_axes(function, count):
    t, s = TIMES[:count], 1 + TIMES[:count] ** 2
    expected = [function(*pair) for pair in zip(t, s, strict=True)]
    np.testing.assert_allclose(sample_matrices("f", function, 2, t, s), expected)


def test_no_landmarks_differ_from_an_empty_list():
    def function(t):
        return t

    assert landmarks_of(function) is None
    for marks in ([], [1.0, 2.0]):
        function.landmarks = marks
        assert landmarks_of(function).tolist() == marks
