"""Mass, walls and three dimensions, against limits, conservation and known results."""

import numpy as np
import pytest
from scipy.linalg import eigh_tridiagonal

import chainkit as ck
from chainkit.theory import perturbation
from tests.helpers import density_error, gauss

X = np.linspace(-5, 7, 25)


def total(run, low, high):
    x, weights = gauss(low, high, 30)
    return run.energy_density(x).values @ weights


@pytest.mark.parametrize("modes", [None, 150])
@pytest.mark.parametrize(
    ("field", "couples_to", "ends"),
    [
        (ck.Thermal(3, mass=0.7), "amplitude", (-15, 15)),
        (ck.Vacuum(mass=0.7, walls=[3]), "momentum", (-15, 3)),
        (ck.Thermal(3, walls=[-2]), "amplitude", (-2, 15)),
        (ck.Thermal(5, walls=[-2, 3.3]), "momentum", (-2, 3.3)),
        (ck.Vacuum(walls=[-3, 3], mass=0.4), "amplitude", (-3, 3)),
    ],
    ids=repr,
)
def test_the_density_integrates_to_the_fields_energy(field, couples_to, ends, modes):
    detector = ck.Oscillator(1.5, 0.3, 1, smearing=ck.Gaussian(0.7), couples_to=couples_to)
    run = ck.simulate(detector, field, [2, 5], modes=modes)
    np.testing.assert_allclose(run.energy.sum("part"), 1.5, atol=1e-5)
    np.testing.assert_allclose(total(run, *ends), run.energy.sel(part="field"), atol=1e-5)
    if field.walls:
        assert not run.energy_density(1.01 * field.walls[-1]).any()


@pytest.mark.parametrize("modes", [None, 150])
@pytest.mark.parametrize("couples_to", ["amplitude", "momentum"])
def test_so_it_does_in_three_dimensions(couples_to, modes):
    detector = ck.TwoLevel(
        1, 2, 1, smearing=ck.Gaussian(1), position=(1, 2, 3), couples_to=couples_to
    )
    run = ck.simulate(detector, ck.Thermal(5, dimensions=3, mass=0.3), 3, modes=modes)
    r, weights = gauss(0, 12, 8)
    density = run.energy_density(np.outer(r, [0.6, 0, 0.8]) + detector.position)
    np.testing.assert_allclose(density.x3, 3 + 0.8 * r)
    expected = run.energy.sel(part="field").item()
    assert density.values[0] @ (4 * np.pi * r**2 * weights) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "field",
    [
        ck.Vacuum(mass=1e-6),
        ck.Vacuum(walls=[-2e3]),
        ck.Vacuum(walls=[1e8]),
        ck.Vacuum(walls=[-900, 800]),
    ],
    ids=repr,
)
def test_a_tiny_mass_and_a_far_wall_change_nothing(field):
    run, plain = (ck.simulate(ck.TwoLevel(1, 1, 1), one, [2, 4]) for one in (field, ck.Vacuum()))
    np.testing.assert_allclose(run.occupation, plain.occupation, atol=1e-5)
    assert density_error(run.energy_density(X), plain.energy_density(X)) < 1e-4


def test_a_cavity_is_its_modes():
    """φ = Σ sin(kx) (b + b†) / √(kℓ), with the detector off the centre."""
    k = np.pi / 5 * np.arange(1, 30)
    modes = ck.Bath.from_modes(k, np.sin(2 * k) * np.exp(-k * k / 2) / np.sqrt(5 * k), beta=4)
    detector = ck.TwoLevel(1, 0.4, 1, smearing=ck.Gaussian(1), couples_to="amplitude")
    found, expected = (ck.simulate(detector, f, 12) for f in (ck.Thermal(4, walls=[-2, 3]), modes))
    np.testing.assert_allclose(found.occupation, expected.occupation, atol=1e-4)


def test_a_massive_chain_has_the_moments_of_its_weight():
    chain = ck.map_to_chain(ck.Vacuum(mass=2), 60, couples_to="amplitude")
    omega, vectors = eigh_tridiagonal(chain.frequencies, chain.hoppings[:-1])
    k, weights = gauss(0, 60, 60)
    for power in (0, 1, 9):
        expected = weights @ (np.exp(-2 * k) * np.hypot(k, 2) ** (power - 1)) / (2 * np.pi)
        assert chain.coupling**2 * vectors[0] ** 2 @ omega**power == pytest.approx(
            expected, rel=1e-10
        )


def test_tebd_runs_before_a_mirror_in_three_dimensions():
    problem = ck.TwoLevel(1, 2, 1), ck.Vacuum(dimensions=3, walls=[-1]), 1
    run = ck.simulate(*problem, modes=10, method=ck.TEBD(0.005), tolerance=1e-2)
    np.testing.assert_allclose(run.occupation, ck.simulate(*problem).occupation, atol=1e-4)


@pytest.mark.slow
def test_an_emitter_at_a_node_never_fully_decays():
    detector = ck.Oscillator(1, 0.25, 1, smearing=ck.Gaussian(0.3), position=10 * np.pi)
    rate = detector.coupling**2 * np.exp(-0.09)
    # The field shifts the level. The node belongs to the shifted frequency.
    k, weights = gauss(0, 25, 50)
    shift = (
        weights
        @ (np.exp(-0.09 * k * k) * (k * k - np.exp(0.09 * (k * k - 1))) / (k * k - 1))
        / np.pi
    )
    tuned = ck.Oscillator(
        1 + 0.05**2 * shift, 0.05, 1, smearing=detector.smearing, position=10 * np.pi
    )
    kept = ck.simulate(tuned, ck.Vacuum(walls=[0]), 800).occupation.item()
    assert kept == pytest.approx((1 + rate / 25 * 10 * np.pi) ** -2, abs=2e-3)


def test_harvesting_in_three_dimensions_meets_the_known_leading_order():
    """Point detectors, from Pozas-Kerstjens and Martín-Martínez, arXiv:1506.03081."""
    found = []
    for width in (0.08, 0.04):
        options = {"smearing": ck.Gaussian(width), "switching": ck.Pulse(4.5, 0.5**0.5)}
        pair = [ck.TwoLevel(1, 1, position=(0, y, 0), **options) for y in (0, 1)]
        found.append(perturbation.harvested_negativity(pair, ck.Vacuum(dimensions=3), 9).item())
    assert (4 * found[1] - found[0]) / 3 == pytest.approx(0.0506948243 - 0.0166190319, rel=1e-3)


def simulate(field, **options):
    return ck.simulate(ck.Oscillator(1, 0.3, **options), field, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ck.Vacuum(dimensions=2), "dimensions"),
        (lambda: ck.Vacuum(mass=-1), "mass"),
        (lambda: ck.Vacuum(walls=[0, 1, 2]), "walls"),
        (lambda: ck.Vacuum(walls=[1, 1]), "walls"),
        (lambda: ck.Vacuum(dimensions=3, walls=[0, 1]), "walls"),
        (lambda: ck.Thermal(1, mass=1).background, "massless"),
        (lambda: simulate(ck.Vacuum(walls=[0])), "position.*on or behind a wall"),
        (lambda: simulate(ck.Vacuum(walls=[1, 2])), "position.*on or behind a wall"),
        (lambda: simulate(ck.Vacuum(), couples_to="amplitude"), "couples_to.*mass, a wall"),
        (lambda: simulate(ck.Vacuum(), position=(0, 0, 1)), "position.*dimensions=3"),
        (lambda: simulate(ck.Vacuum(mass=1)).energy_density(0, "left"), "direction"),
        (lambda: simulate(ck.Vacuum(dimensions=3)).energy_density([[0, 1]]), r"\(n, 3\)"),
        (lambda: simulate(ck.Unruh(1, dimensions=3)).energy_density(0), "three dimensions"),
        (lambda: simulate(ck.Vacuum(walls=[-1, 1])).spectrum(1), "discrete"),
        (lambda: ck.theory.precise.precise_chain(ck.Vacuum(mass=1), 3), "massless"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
