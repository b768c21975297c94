"""Balanced truncation from samples, against systems that are known."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

from chainkit.numerics.realisation import Samples

DRIFT = np.array([[-0.3, 2, 0], [-2, -0.3, 0], [0, 0, -7]])
INPUTS, OUTPUTS = np.array([[1.0], [0], [2]]), np.array([[0.5, 1, 1]])


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_small_system_is_found_with_its_hankel_singular_values(unit):
    shift, omega = 0.05, np.geomspace(1e-3, 1e4, 600)
    values = (
        OUTPUTS @ np.linalg.inv((shift + 1j * omega)[:, None, None] * np.eye(3) - DRIFT) @ INPUTS
    )
    system = Samples(unit * omega, unit * shift, values).reduced(np.full(600, 1e-9), 1)
    poles = np.sort_complex(np.linalg.eigvals(system.drift / unit))
    np.testing.assert_allclose(poles, [-7, -0.3 - 2j, -0.3 + 2j], atol=1e-7)
    shifted = DRIFT - shift * np.eye(3)
    reach = solve_continuous_lyapunov(shifted, -INPUTS @ INPUTS.T)
    sight = solve_continuous_lyapunov(shifted.T, -OUTPUTS.T @ OUTPUTS)
    expected = np.sort(np.linalg.eigvals(reach @ sight).real)[::-1] ** 0.5
    np.testing.assert_allclose(system.strengths, expected, rtol=0.5)


@pytest.mark.parametrize("allowed", [1e-3, 1e-8])
def test_the_errors_hold_between_the_samples(allowed):
    def branch_cut(s):
        return (1 / np.sqrt(s) / (1 + s))[:, None, None]

    omega, between = np.geomspace(1e-4, 1e4, 300), 1e-3 + 1j * np.geomspace(1e-4, 1e4, 1999)
    system = Samples(omega, 1e-3, branch_cut(1e-3 + 1j * omega)).reduced(np.full(300, allowed), 1)
    resolvents = np.linalg.inv(between[:, None, None] * np.eye(len(system.drift)) - system.drift)
    error = np.abs(system.outputs @ resolvents @ system.inputs - branch_cut(between)).max()
    assert error < 1.1 * system.errors.max() <= 1.1 * allowed
    assert len(system.drift) < -2.2 * np.log(allowed)
