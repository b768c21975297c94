"""Switching functions and two detectors."""

import math

import numpy as np
import pytest
from scipy.special import wofz

import chainkit as ck
from chainkit.engines.fock import FockEngine
from chainkit.engines.hierarchy import HierarchyEngine
from chainkit.theory.perturbation import harvested_negativity
from tests.helpers import KINDS, density_error, distance, gauss

X = np.linspace(-8, 10, 61)
kinds = pytest.mark.parametrize("kind", KINDS)


@kinds
@pytest.mark.parametrize("field", [ck.Vacuum(), ck.Thermal(6)], ids=repr)
def test_a_sudden_window_is_a_delayed_run(kind, field):
    on, off, end = 0.731, math.pi, 5.0
    boxed = ck.simulate(
        kind(initial=1, switching=lambda t: 1 if on < t < off else 0), field, [0.5, end]
    )
    plain = ck.simulate(kind(initial=1), field, off - on)
    np.testing.assert_allclose(boxed.occupation, [1, plain.occupation.item()], atol=1e-4)
    moved = plain.energy_density(X - (end - off), "right")
    assert density_error(boxed.energy_density(X, "right", time=end), moved) < 1e-4


@pytest.mark.parametrize(
    ("switching", "area"),
    [
        (ck.Pulse(2.345, 1e-5), 1e-5 * math.sqrt(2 * math.pi)),
        (lambda t: max(0, 1 - abs(t - 3.21) / 2e-3), 2e-3),
    ],
)
def test_a_short_kick_is_not_missed(switching, area):
    run = ck.simulate(ck.TwoLevel(0, 2 / area, switching=switching), ck.Vacuum(), 5)
    photons = 4 / (8 * np.pi)
    assert run.occupation.item() == pytest.approx((1 - np.exp(-2 * photons)) / 2, abs=1e-4)


@kinds
def test_a_constant_switching_rescales_the_coupling(kind):
    halved = ck.simulate(kind(coupling=3, switching=lambda t: 0.5), ck.Unruh(0.3), 4, modes=40)
    assert distance(halved, ck.simulate(kind(coupling=1.5), ck.Unruh(0.3), 4, modes=40), X) < 1e-4


@pytest.mark.parametrize(
    ("switching", "message"),
    [
        (lambda t: {}["missing"], "switching raised KeyError"),
        (lambda t: np.sqrt(1 - t), "switching is nan"),
        (lambda t: 1j * t, "switching must return one real"),
        (lambda t: None, "switching must return one real"),
        (lambda t: 1e15 * np.sin(t) % 0.7, "switching is too rough"),
    ],
)
def test_bad_switchings_are_named(switching, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ck.simulate(ck.TwoLevel(switching=switching), ck.Vacuum(), 2)


@kinds
@pytest.mark.parametrize("active", [0, 1])
def test_a_pair_with_one_coupling_off_is_a_single_detector(kind, active):
    one = kind(0.9, 1.2, 1, smearing=ck.Gaussian(0.7), position=1.5)
    idle = kind(2.0, 0, 1, position=-2)
    pair = ck.simulate([one, idle] if active == 0 else [idle, one], ck.Thermal(8), [1, 4])
    single = ck.simulate(one, ck.Thermal(8), [1, 4])
    np.testing.assert_allclose(pair.occupation[:, active], single.occupation, atol=1e-4)
    np.testing.assert_allclose(pair.occupation[:, 1 - active], 1, atol=1e-12)
    for side in ("left", "right"):
        assert density_error(pair.energy_density(X, side), single.energy_density(X, side)) < 1e-4


@kinds
def test_unequal_detectors_conserve_energy_and_can_be_swapped(kind):
    pair = [
        kind(1, 0.8, 1, position=-1),
        kind(1.6, 0.5, 0, smearing=ck.Gaussian(0.6), position=1.2),
    ]
    run, swapped = (ck.simulate(order, ck.Vacuum(), [2, 4]) for order in (pair, pair[::-1]))
    np.testing.assert_allclose(run.energy.sum("part"), 1, atol=1e-4)
    order = [0, 2, 1, 3] if kind is ck.TwoLevel else [2, 3, 0, 1]
    np.testing.assert_allclose(
        run.detector_state, swapped.detector_state[:, order, order], atol=1e-4
    )
    assert density_error(run.energy_density(X, "left"), swapped.energy_density(X, "left")) < 1e-4


@kinds
def test_weak_negativity_meets_the_leading_order_integrals(kind):
    """For Gaussian pulses of width 1 the time integrals have closed forms."""
    gap, separation, coupling = 1.5, 1.2, 0.02
    k, weights = gauss(0, 30, 60)
    weights = coupling**2 * weights * k * np.exp(-2 * k) / (2 * np.pi)
    noise = 2 * np.pi * weights @ np.exp(-((gap + k) ** 2))
    both = 2 * np.pi * np.exp(-(gap**2)) * weights @ (np.cos(k * separation) * wofz(-k))
    pair = [kind(gap, coupling, switching=ck.Pulse(7, 1), position=x) for x in (0, separation)]
    expected = abs(both) - noise
    assert harvested_negativity(pair, ck.Vacuum(), 14).item() == pytest.approx(expected, rel=1e-7)
    assert ck.simulate(pair, ck.Vacuum(), 14).negativity.item() == pytest.approx(expected, rel=1e-3)


def test_a_mirror_symmetric_pair_keeps_the_states_above_forbidden_ones():
    """An even and an odd photon never come alone, but do come with a third."""
    options = {"smearing": ck.Gaussian(0.5), "switching": ck.Pulse(4, 1)}
    pair = [ck.TwoLevel(1.5, 1, position=x, **options) for x in (0, 2.5)]
    fock, hierarchy = (
        ck.simulate(pair, ck.Vacuum(), 8, method=method, tolerance=1e-5, radiation=False)
        for method in (FockEngine(), HierarchyEngine())
    )
    np.testing.assert_allclose(fock.detector_state, hierarchy.detector_state, atol=1e-5)
