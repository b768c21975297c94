"""Any spectral density: chain coefficients against closed forms, and dynamics against fields."""

import math
import re

import mpmath
import numpy as np
import pytest

import chainkit as ck
from chainkit.correlations import spectral
from tests.helpers import KINDS


def laguerre(s, scale, modes):
    n = np.arange(modes)
    norm = math.sqrt(scale ** (s + 1) * math.gamma(s + 1))
    return norm, scale * (2 * n + 1 + s), scale * np.sqrt((n + 1) * (n + 1 + s))


def jacobi(s, length, modes, start=0):
    n = np.arange(modes)
    m = s + 2 * n
    hoppings = length * (n + 1) * (n + 1 + s) / (m + 2) / np.sqrt((m + 1) * (m + 3))
    return (
        math.sqrt(length ** (s + 1) / (s + 1)),
        start + length / 2 * (1 + s * s / (m * (m + 2))),
        hoppings,
    )


def hermite(centre, width, modes):
    return (
        (2 * np.pi * width**2) ** 0.25,
        np.full(modes, centre),
        width * np.sqrt(np.arange(modes) + 1),
    )


CLOSED_FORMS = {
    "ohmic": (ck.Bath(lambda w: w * np.exp(-w)), laguerre(1, 1, 250)),
    "tiny scale": (ck.Bath(lambda w: w**0.1 * np.exp(-w / 1e-9)), laguerre(0.1, 1e-9, 60)),
    "huge scale": (ck.Bath(lambda w: w**3 * np.exp(-w / 1e12)), laguerre(3, 1e12, 60)),
    "scalars only": (ck.Bath(lambda w: math.exp(-w) / math.sqrt(w)), laguerre(-0.5, 1, 100)),
    "support": (ck.Bath(lambda w: w**0.3, support=(0, 1e6)), jacobi(0.3, 1e6, 250)),
    "hidden cutoff": (ck.Bath(lambda w: w if w < 3.3 else 0), jacobi(1, 3.3, 100)),
    "singular edge": (ck.Bath(lambda w: (w - 2) ** -0.5, support=(2, 5)), jacobi(-0.5, 3, 100, 2)),
    "band": (
        ck.Bath(lambda w: np.sqrt(np.maximum(1 - (w - 2) ** 2, 0))),
        (math.sqrt(math.pi / 2), np.full(80, 2), np.full(80, 0.5)),
    ),
    "narrow peak": (ck.Bath(lambda w: np.exp(-((w - 7) ** 2) / 2e-8)), hermite(7, 1e-4, 30)),
    "shuffled table": (ck.Bath(([1, 0, 0.5, 1], [1, 0, 0.5, 1])), jacobi(1, 1, 100)),
    "long table": (ck.Bath((np.linspace(2, 0, 5001),) * 2), jacobi(1, 2, 50)),
}


def assert_chain(bath, coupling, frequencies, hoppings):
    chain = ck.map_to_chain(bath, len(frequencies))
    assert chain.coupling == pytest.approx(coupling, rel=1e-10)
    np.testing.assert_allclose(chain.frequencies, frequencies, rtol=1e-10)
    np.testing.assert_allclose(chain.hoppings, hoppings, rtol=1e-10)


@pytest.mark.parametrize("kind", [np.longdouble, np.float64])
@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(name, kind, monkeypatch):
    """On Windows and Apple silicon a long double is a double, which underflows sooner."""
    monkeypatch.setattr(spectral, "EXTENDED", kind)
    bath, (coupling, frequencies, hoppings) = CLOSED_FORMS[name]
    modes = len(frequencies)
    if name == "ohmic" and np.finfo(kind).maxexp <= 1024:
        with pytest.raises(ValueError, match="underflows") as refusal:
            ck.map_to_chain(bath, modes)
        modes = int(re.search(r"at most (\d+) modes", str(refusal.value))[1])
        assert modes > 120
    assert_chain(bath, coupling, frequencies[:modes], hoppings[:modes])


def warm_sub_ohmic(n, s=0.1, beta=2):
    thermal = mpmath.zeta(n + 1 + mpmath.mpf(s), 1 + mpmath.mpf(1) / beta) / beta ** (
        n + 1 + mpmath.mpf(s)
    )
    return mpmath.gamma(n + 1 + mpmath.mpf(s)) * (1 + 2 * thermal * (n % 2 == 0))


@pytest.mark.parametrize(
    ("bath", "moment"),
    [
        (ck.Bath(lambda w: w**0.1 * np.exp(-w), beta=2), warm_sub_ohmic),
        (
            ck.Bath(lambda w: (w < 1) | (w > 2.5), (0, 3)),
            lambda n: (1 + 3 ** (n + 1) - mpmath.mpf(2.5) ** (n + 1)) / (n + 1),
        ),
        (
            ck.Bath(lambda w: w**3 / (np.exp(w) - 1)),
            lambda n: mpmath.gamma(n + 4) * mpmath.zeta(n + 4),
        ),
    ],
    ids=["warm sub-Ohmic", "gap in the support", "cancels near zero"],
)
def test_against_exact_moments(bath, moment, modes=25):
    with mpmath.workdps(120):
        values = [moment(n) for n in range(2 * modes + 1)]
        c = mpmath.cholesky(mpmath.matrix([values[i : i + modes + 1] for i in range(modes + 1)]))
        sums = [0.0] + [float(c[n + 1, n] / c[n, n]) for n in range(modes)]
        hoppings = [float(c[n + 1, n + 1] / c[n, n]) for n in range(modes)]
    assert_chain(bath, float(c[0, 0]), np.diff(sums), hoppings)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("beta", "modes", "unit"), [(np.inf, None, 1), (5, None, 1e9), (5, 12, 1e-6)]
)
def test_the_fields_own_density_gives_the_fields_dynamics(kind, beta, modes, unit):
    bath = ck.Bath(lambda w: w * np.exp(-2 * w / unit) / (2 * np.pi), beta=beta / unit)
    found = ck.simulate(kind(unit, 1.5, 1), bath, np.array([1, 5]) / unit, modes=modes)
    expected = ck.simulate(kind(1, 1.5, 1), ck.Thermal(beta), [1, 5], modes=modes)
    np.testing.assert_allclose(found.occupation, expected.occupation, atol=1e-4)


def test_dephasing_in_a_warm_sub_ohmic_bath():
    run = ck.simulate(ck.TwoLevel(0, 0.2), ck.Bath(lambda w: w**0.3 * np.exp(-w), beta=2), 3)
    # Substituting w = u^(10/3) removes the singularity at zero.
    photons = mpmath.quad(
        lambda u: (
            lambda w: 40 / 3 * mpmath.exp(-w) * mpmath.sin(1.5 * w) ** 2 / (w * mpmath.tanh(w))
        )(u ** (10 / 3)),
        np.linspace(0, 3.5, 15),
    )
    assert run.occupation.item() == pytest.approx((1 - math.exp(-0.08 * photons)) / 2, abs=1e-4)


def test_a_narrow_peak_is_a_single_mode():
    """A resonant mode swaps its excitation with a weakly coupled qubit at the rate g."""
    bath = ck.Bath(lambda w: np.exp(-((w - 1) ** 2) / 2e-8) / math.sqrt(2e-8 * math.pi))
    times = np.array([5, 20])
    run = ck.simulate(ck.TwoLevel(1, 0.02, 1), bath, times)
    np.testing.assert_allclose(run.occupation, np.cos(0.02 * times) ** 2, atol=5e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.sin,), "negative"),
        ((lambda w: np.sqrt(1 - w),), "NaN"),
        ((lambda w: w,), "not integrable"),
        ((lambda w: w / (1 + w * w),), "moments"),
        ((lambda w: np.exp(-w) / w,), "not integrable at ω = 0"),
        ((lambda w: np.exp(-w), (0, np.inf), 1), "not integrable at ω = 0"),
        ((lambda w: 1 / abs(w * w - 2), (0, 2)), "not integrable"),
        ((lambda w: w / (1 + w**4),), "moments"),
        ((lambda w: w * math.exp(-w),), "underflows"),
        ((lambda w: 0 * w,), "zero"),
        ((lambda w: [][0],), "raised IndexError"),
        ((([0, 1, 2], [0, 1]),), "unequal length"),
        ((([0, 1], [0, -1]),), "negative"),
        ((([0, 1], [0, np.nan]),), "nan"),
        ((([0, 1, 1], [0, 1, 2]),), "two different values"),
        ((3.0,), "function"),
        ((np.exp, (2, 1)), "support"),
    ],
)
def test_bad_densities_name_the_cause(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ck.map_to_chain(ck.Bath(*arguments), 250)


def total_weight(bath, gap=1.0):
    """∫ J dω, from the first instant of a decay."""
    run = ck.simulate(ck.Oscillator(gap, 1e-3), bath, 1e-3, tolerance=1e-9, radiation=False)
    return run.occupation.item() / 1e-12, run.notes


@pytest.mark.parametrize("support", [(0, 4), (0, np.inf)])
@pytest.mark.parametrize("place", [0.4321, 2.5, 3.00001])
def test_a_narrow_box_on_a_background_is_found(support, place):
    def density(w):
        return 0.01 * w * np.exp(-w) * (w < 4) + 5000 * (abs(w - place) < 2e-4)

    found, _ = total_weight(ck.Bath(density, support))
    assert found == pytest.approx(2 + 0.01 * (1 - 5 * np.exp(-4)), rel=1e-3)


def test_a_line_is_found_at_the_gap_or_at_a_landmark():
    def density(w):
        return 1e9 / np.sqrt(np.pi) * np.exp(-(((w - 2.345678) * 1e9) ** 2)) + w * np.exp(-w)

    assert total_weight(ck.Bath(density), 2.345678 + 1e-7)[0] == pytest.approx(2, rel=1e-3)
    density.landmarks = [2.345678]
    assert total_weight(ck.Bath(density))[0] == pytest.approx(2, rel=1e-3)


def test_a_line_near_the_searchs_resolution_gets_a_note():
    bath = ck.Bath(lambda w: 1e-8 / np.pi / ((w - 2.5) ** 2 + 1e-16), (2, 3))
    found, notes = total_weight(bath)
    assert found == pytest.approx(1, rel=1e-3)
    assert "landmarks" in notes[0] and "ω = 2.5" in notes[0]
