"""The reachable components against a full evolution."""

import numpy as np
import pytest
from scipy.linalg import expm

from chainkit.numerics.basis import pattern, reachable


@pytest.mark.parametrize("mixing", [0, 0.4])
def test_exactly_the_reachable_components_are_occupied(mixing):
    energy, operator = np.diag([0, 1, 2.5, 4]), np.diag([1.0, 1, 0], 1)  # Level 3 is cut off.
    energy[0, 1] = energy[1, 0] = mixing
    operator, lower = operator + operator.T, np.diag(np.sqrt([1, 2, 3]), 1)
    whole = np.kron(energy, np.eye(4)) + np.kron(operator, lower + lower.T)
    occupied = np.abs(expm(-1j * whole)[:, 0].reshape(4, 4)) > 1e-12
    even, odd = reachable(np.arange(4) == 0, pattern(energy), pattern(operator))
    assert np.array_equal(even, occupied[:, ::2].any(axis=1))
    assert np.array_equal(odd, occupied[:, 1::2].any(axis=1))


@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_a_pattern_covers_all_times_and_leaves_out_rounding(unit):
    values = unit * np.array([[[1, 1e-16], [0, 0]], [[0, 0], [1e-9, 0]]])
    assert pattern(values).tolist() == [[True, False], [True, False]]
