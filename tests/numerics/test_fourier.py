"""Fourier integrals against closed forms."""

import numpy as np
from scipy.special import spherical_jn

from chainkit.numerics import fourier
from chainkit.numerics.panels import Panels


def test_each_legendre_polynomial_gives_a_bessel_function():
    x, degrees = np.r_[0, np.geomspace(1e-12, 1e6, 400), np.pi, 32], np.arange(32)
    found = fourier.transform(Panels(np.array([-1.0, 1.0]), 32), np.eye(32), x)
    assert np.abs(found - 2 * 1j**degrees * spherical_jn(degrees, x[:, None])).max() < 1e-14


def test_a_damped_wave_does_not_alias_at_any_distance():
    panels, far = Panels(np.array([0.0, 1, 3, 8, 20, 40]), 24), np.geomspace(1e-3, 1e9, 600)
    x, values = np.r_[-far, far], np.exp((0.5j - 1) * panels.nodes)
    exact = 1 / (1 - 0.5j - 1j * x)
    found = fourier.transform(panels, panels.coefficients(values[:, None]), x)
    np.testing.assert_allclose(found[:, 0], exact, rtol=1e-6, atol=0)
    np.testing.assert_allclose(found[:, 0], exact, rtol=0, atol=1e-13)
    np.testing.assert_allclose(fourier.weights(panels, x) @ values, exact, rtol=0, atol=1e-13)
