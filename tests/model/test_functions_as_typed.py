"""A user's function gives the result of its plainest spelling, or a message with the cause."""

import numpy as np
import pytest

import chainkit as ck
from chainkit.model.smearings import Smearing
from tests.helpers import PAULI_X as X
from tests.helpers import PAULI_Z as Z

ATOM = ck.TwoLevel(1, 1, 1)


@pytest.mark.slow
def test_numpys_all_is_pythons():
    runs = [
        ck.simulate(ATOM, ck.Bath(lambda w, every=every: 0.1 * w * every([w > 0.5, w < 3])), 5)
        for every in (np.all, all)
    ]
    assert [run.occupation.item() for run in runs] == pytest.approx([0.1385] * 2, abs=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_a_ports_unit_does_not_matter(unit):
    def state(unit):
        def function(t, s):
            first, second = 1 / (2 * np.pi * (0.2 + 1j * (t - s)) ** 2), np.exp(-0.3j * (t - s))
            return np.array([[first, 0 * t], [0 * t, 0.01 * unit**2 * second]])

        legs = [ck.Coupling(0.5 * X), ck.Coupling(Z, strength=1 / unit)]
        run = ck.simulate(ck.Emitter(Z / 2, legs, [0.6, 0.8]), ck.Correlation(function), 2)
        return run.detector_state

    np.testing.assert_allclose(state(unit), state(1), atol=1e-6)


@pytest.mark.parametrize("time", [600, 2000])
def test_an_overflow_where_the_function_has_died_away_is_zero(time):
    def textbook(t, s):
        return -1 / (16 * np.pi**2 * np.sinh((t - s - 0.2j) / 2) ** 2)

    def careful(t, s):
        small = np.exp(-np.where(t < s, -1, 1) * (t - s - 0.2j))
        return -small / (4 * np.pi**2 * (1 - small) ** 2)

    one, other = (ck.simulate(ATOM, ck.Correlation(w), time) for w in (textbook, careful))
    assert one.occupation.item() == pytest.approx(other.occupation.item(), abs=1e-6)


def test_a_value_that_is_lost_while_it_matters_is_refused():
    with pytest.raises(ValueError, match="not finite"):
        ck.simulate(ATOM, ck.Correlation(lambda t, s: np.where(t - s > 2, np.nan, 1.0)), 5)


def test_a_run_with_an_endless_beam_never_changes(tmp_path):
    size = 0.1
    run = ck.simulate(ATOM, ck.Vacuum(), 3, incoming=ck.Wave(lambda x: size * np.cos(x)))
    before = run.mean_field([1, 90])
    size = 5
    run.save(tmp_path / "run.nc")
    for one in (run, ck.load(tmp_path / "run.nc")):
        np.testing.assert_allclose(one.mean_field([1, 90]), before, rtol=1e-9)
        with pytest.raises(ValueError, match=r"x asks .* only from -108 to 105"):
            one.mean_field([1, 200])


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_photons_size_does_not_matter(size):
    def occupation(size):
        photon = ck.Photon(lambda x: size * np.exp(-((x + 8) ** 2) / 8) * np.cos(x))
        return ck.simulate(ck.TwoLevel(1, 0.6), ck.Vacuum(), 12, incoming=photon).occupation.item()

    assert occupation(size) == pytest.approx(occupation(1), abs=1e-9)


def test_a_brief_gate_has_a_field():
    """It flips a ground state that is not yet coupled, so the run is that of an excited one."""

    def hamiltonian(t):
        return np.diag([0, 1]) + X * np.pi / 2e-4 * (0.5 < t < 0.5001)

    gated = ck.Emitter(hamiltonian, X, [1, 0], coupling=0.5, switching=lambda t: t > 1)
    x = np.linspace(-4, 4, 9)
    found = ck.simulate(gated, ck.Vacuum(), 3, radiation=True).energy_density(x)
    expected = ck.simulate(ck.TwoLevel(1, 0.5, 1), ck.Vacuum(), 2).energy_density(x)
    np.testing.assert_allclose(found, expected, atol=2e-4 * expected.max().item())


def test_single_precision_is_refused_by_name_unless_it_only_steps():
    with pytest.raises(ValueError, match="switching is computed in float32"):
        ck.simulate(ck.TwoLevel(switching=lambda t: np.sin(np.float32(t))), ck.Vacuum(), 3)
    stepped = ck.TwoLevel(1, 1, 1, switching=lambda t: np.float32(0.5) * np.float32(t < 4))
    expected = ck.simulate(ck.TwoLevel(1, 0.5, 1), ck.Vacuum(), 3).occupation
    np.testing.assert_allclose(ck.simulate(stepped, ck.Vacuum(), 3).occupation, expected, atol=1e-4)


@pytest.mark.parametrize("kind", [float, complex])
def test_a_transform_that_changes_sign_is_named(kind):
    class Box(Smearing):
        profile = slope = np.zeros_like

        def log_transform(self, k):
            return np.log(np.sinc(k / np.pi).astype(kind))

    with pytest.raises(ValueError, match=r"smearing .* must stay positive"):
        ck.simulate(ck.TwoLevel(smearing=Box()), ck.Vacuum(), 2)
