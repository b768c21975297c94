"""Chain coefficients and profiles, against closed forms and the high-precision route."""

import mpmath
import numpy as np
import pytest

import chainkit as ck
from chainkit.theory import precise
from tests.helpers import gauss, laguerre_profiles


@pytest.mark.parametrize(("modes", "width"), [(1, 1), (2, 1e-6), (250, 3.7), (2500, 1)])
def test_vacuum_chain_is_laguerres(modes, width):
    chain, j = ck.map_to_chain(ck.Vacuum(), modes, ck.Lorentzian(width)), np.arange(modes)
    assert chain.coupling * width == pytest.approx((8 * np.pi) ** -0.5, rel=1e-12)
    np.testing.assert_allclose(chain.frequencies * width, j + 1, rtol=1e-11)
    np.testing.assert_allclose(chain.hoppings * width, np.sqrt((j + 1) * (j + 2)) / 2, rtol=1e-11)


def test_profiles_hold_at_any_distance():
    x = [-1e6, -300, -5, 0, 1e-12, 0.3, 7, 50, 1e3]
    found = ck.map_to_chain(ck.Vacuum(), 250).profiles(x)
    np.testing.assert_allclose(found, laguerre_profiles(x, 250), rtol=0, atol=1e-11)


@pytest.mark.parametrize("field", [ck.Vacuum(), ck.Thermal(0.3), ck.Thermal(20)], ids=repr)
def test_gaussian_chain_modes_are_orthonormal(field):
    k, weights = gauss(-30, 30, 600)
    modes = ck.map_to_chain(field, 100, ck.Gaussian(0.8)).mode_functions(k)
    np.testing.assert_allclose(modes.T * weights @ modes, np.eye(100), atol=1e-10)


def test_long_thermal_chain_starts_like_a_short_one():
    long, short = (ck.map_to_chain(ck.Unruh(1), modes) for modes in (2500, 400))
    np.testing.assert_allclose(long.hoppings[:400], short.hoppings, rtol=1e-11)
    np.testing.assert_allclose(long.frequencies[:400], short.frequencies, rtol=1e-11)


@pytest.mark.parametrize(
    ("field", "modes", "width", "x"),
    [
        (ck.Unruh(0.4), 120, 1, [7.0]),
        (ck.Unruh(0.1), 30, 1, [-1, 3, 10, 25]),
        (ck.Thermal(0.7), 40, 0.3, [-2, 0, 5]),
        (ck.Vacuum(), 60, 2, [-2, 0, 5]),
    ],
)
def test_double_precision_meets_the_papers_route(field, modes, width, x):
    exact = precise.precise_chain(field, modes, ck.Lorentzian(width))
    chain = ck.map_to_chain(field, modes, ck.Lorentzian(width))
    assert chain.coupling == pytest.approx(exact.coupling, rel=1e-11)
    np.testing.assert_allclose(chain.frequencies, exact.frequencies, rtol=1e-11)
    np.testing.assert_allclose(chain.hoppings, exact.hoppings, rtol=1e-11)
    xi, factor = field.from_inertial(np.array(x, float))
    found = np.sqrt(factor)[:, None] * chain.profiles(-xi)
    np.testing.assert_allclose(found, exact.profiles(x, "left"), atol=1e-11 * np.abs(found).max())
    assert mpmath.mp.dps == 15


def test_a_shared_chain_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        ck.map_to_chain(ck.Vacuum(), 5).hoppings[0] = 0


@pytest.mark.parametrize("beta", [130, 600, 1e4, 1e7, 1e10])
def test_a_cold_chain_keeps_its_negative_frequencies(beta):
    exact = precise.precise_chain(ck.Thermal(beta), 30)
    bath = ck.Bath(lambda w: w * np.exp(-2 * w) / (2 * np.pi), beta=beta)
    for chain in (ck.map_to_chain(ck.Thermal(beta), 250), ck.map_to_chain(bath, 100)):
        np.testing.assert_allclose(chain.frequencies[:30], exact.frequencies, rtol=1e-11)
        np.testing.assert_allclose(chain.hoppings[:30], exact.hoppings, rtol=1e-11)


@pytest.mark.parametrize("beta", [0.01, 3, 200, 3000])
def test_a_gaussian_chain_meets_the_same_weight_as_a_bath(beta):
    """The two find their ranges and panels by unrelated routes."""
    field = ck.map_to_chain(ck.Thermal(beta), 150, ck.Gaussian(1))
    bath = ck.map_to_chain(ck.Bath(lambda w: w * np.exp(-w * w), (0, 25), beta), 150)
    np.testing.assert_allclose(field.hoppings, bath.hoppings, rtol=1e-10)
    np.testing.assert_allclose(field.frequencies, bath.frequencies, rtol=1e-10, atol=1e-11)
