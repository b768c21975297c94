"""Laws that hold for any parameters, on seeded random samples."""

import numpy as np
import pytest

import chainkit as ck
from chainkit.engines.fock import FockEngine
from chainkit.engines.hierarchy import HierarchyEngine
from tests.helpers import KINDS, density_error, distance, gauss

X = np.linspace(-9, 9, 55)
seeds = pytest.mark.parametrize("seed", range(3))
kinds = pytest.mark.parametrize("kind", KINDS)


def draw(seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.2, 3), rng.uniform(0.2, 2.5), int(rng.integers(2)), rng.uniform(1, 6)


@seeds
@kinds
@pytest.mark.parametrize(
    ("field", "modes"), [(ck.Vacuum(), None), (ck.Thermal(9), None), (ck.Vacuum(), 15)]
)
def test_energy_is_conserved(kind, field, modes, seed):
    gap, coupling, initial, time = draw(seed)
    run = ck.simulate(kind(gap, coupling, initial), field, [0, time / 3, time], modes=modes)
    scale = np.abs(run.energy).max().item()
    np.testing.assert_allclose(run.energy.sum("part"), gap * initial, atol=1e-4 * scale)
    angles, weights = gauss(-np.pi / 2, np.pi / 2, 100)
    density = run.energy_density(3 * np.tan(angles)).values
    integral = density @ (3 * weights / np.cos(angles) ** 2)
    np.testing.assert_allclose(integral, run.energy.sel(part="field"), atol=1e-4 * scale)


@kinds
@pytest.mark.parametrize("options", [{}, {"switching": ck.Pulse(2, 1)}])
@pytest.mark.parametrize("field", [ck.Vacuum(), ck.Unruh(0.5)])
def test_no_coupling_changes_nothing(kind, field, options):
    run = ck.simulate(kind(1, 0, 1, **options), field, [0, 2, 5], modes=30)
    np.testing.assert_allclose(run.occupation, 1, atol=1e-13)
    assert not run.energy_density(X).any() and not run.chain_occupation.any()


@kinds
@pytest.mark.parametrize(("seed", "width"), [(0, 1e-7), (1, 2.5), (2, 1e6)])
@pytest.mark.parametrize("smearing", [ck.Lorentzian, ck.Gaussian])
@pytest.mark.parametrize("modes", [None, 12])
def test_results_scale_with_the_width(kind, smearing, modes, seed, width):
    gap, coupling, initial, time = draw(seed)
    one, scaled = (
        ck.simulate(
            kind(gap / L, coupling, initial, smearing=smearing(L)),
            ck.Unruh(0.2 / L),
            time * L,
            modes=modes,
        )
        for L in (1, width)
    )
    x = np.linspace(1, 15, 30)
    np.testing.assert_allclose(scaled.occupation, one.occupation, atol=1e-4)
    assert density_error(scaled.energy_density(x * width) * width**2, one.energy_density(x)) < 1e-4


@seeds
@kinds
def test_cold_and_slow_meet_the_vacuum(kind, seed):
    gap, coupling, initial, time = draw(seed)
    vacuum, cold, frozen, slow = (
        ck.simulate(kind(gap, coupling, initial), field, time)
        for field in (ck.Vacuum(), ck.Thermal(1e5), ck.Thermal(np.inf), ck.Unruh(1e-7))
    )
    assert distance(cold, vacuum, X) < 1e-4 and distance(frozen, vacuum, X) < 1e-12
    assert (
        density_error(slow.energy_density(1e7 + X, "left"), vacuum.energy_density(X, "left")) < 1e-4
    )


@seeds
@pytest.mark.parametrize("method", [FockEngine(), HierarchyEngine()], ids=["fock", "hierarchy"])
@pytest.mark.parametrize("beta", [np.inf, 8.0])
def test_a_gapless_qubit_follows_its_closed_form(beta, method, seed):
    """X is conserved, so the field is a coherent state for each of its two values."""
    _, coupling, initial, time = draw(seed)
    run = ck.simulate(ck.TwoLevel(0, coupling, initial), ck.Thermal(beta), time, method=method)
    k, weights = gauss(0, 30, 120)
    photons = weights @ (
        np.exp(-2 * k) * (1 - np.cos(k * time)) / (np.pi * k * np.tanh(beta * k / 2))
    )
    expected = (1 + (2 * initial - 1) * np.exp(-2 * coupling**2 * photons)) / 2
    assert run.occupation.item() == pytest.approx(expected, abs=1e-4)
    profile = ck.Lorentzian(1).profile
    wave = coupling / 2 * (profile(X) - profile(X - time))
    assert density_error(run.energy_density(X, "right"), wave**2) < 1e-4


@pytest.mark.parametrize("seed", range(40))
def test_tolerance_and_error_estimate_hold_across_the_sliders(seed):
    rng = np.random.default_rng([2024, seed])
    coupling = rng.uniform(0, 3) if seed % 4 else 10 ** rng.uniform(-4, -1)
    detector = KINDS[seed % 5 == 0](rng.uniform(0.2, 3), coupling, int(rng.integers(2)))
    field = ck.Unruh(rng.uniform(0, 1) * (seed % 3 > 0))
    modes = [None, int(rng.integers(10, 501)), int(rng.integers(10, 60))][rng.integers(3)]
    times = rng.uniform(0.5, 10) * np.array([0.1, 0.5, 1])
    run, tight = (
        ck.simulate(detector, field, times, modes=modes, tolerance=t) for t in (1e-4, 1e-6)
    )
    error = distance(run, tight, field.to_inertial(np.linspace(-1, 1, 201) * (times[-1] + 1)))
    assert error < 1e-4 and error < 3 * run.error + 1e-12


def test_the_two_qubit_engines_agree_in_the_hottest_corner():
    problem = ck.TwoLevel(0.2, 3, 1), ck.Thermal(2 * np.pi), [4, 7]
    fock, hierarchy = (ck.simulate(*problem, method=m) for m in (FockEngine(), HierarchyEngine()))
    assert distance(fock, hierarchy, X) < 1e-4


@kinds
def test_position_shifts_the_density(kind):
    here, there = (ck.simulate(kind(position=p), ck.Vacuum(), 3) for p in (0, 40))
    assert (
        density_error(there.energy_density(X + 40, "left"), here.energy_density(X, "left")) < 1e-9
    )


@pytest.mark.parametrize("modes", [None, 100])
def test_far_points_do_not_alias(modes):
    run = ck.simulate(ck.Oscillator(initial=1), ck.Thermal(7), 4, modes=modes)
    far = np.geomspace(200, 1e9, 500)
    assert np.abs(run.energy_density(np.append(far, -far))).max() < 1e-8


def test_many_times_give_what_single_times_do():
    run = ck.simulate(ck.Oscillator(initial=1), ck.Vacuum(), np.linspace(0, 6, 61))
    x = np.linspace(-9, 9, 200)
    assert density_error(run.energy_density(x)[37], run.energy_density(x, time=3.7)) < 1e-9
