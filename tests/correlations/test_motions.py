"""Moving detectors and the user's own two-point function, against limits and known results."""

import numpy as np
import pytest
from scipy.special import jv

import chainkit as ck
from chainkit.theory import perturbation
from tests.helpers import KINDS, PAULI_X, density_error, gauss
from tests.theory import wightman

XI, TIMES = np.linspace(-6, 6, 25), [2, 5]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("smearing", [ck.Lorentzian(1), ck.Gaussian(0.7)], ids=repr)
def test_a_linear_rapidity_is_uniform_acceleration(kind, smearing, a=0.6):
    detector = kind(1, 1, 1, smearing=smearing)
    run, unruh = (
        ck.simulate(detector, f, TIMES) for f in (ck.Worldline(lambda t: a * (t - 5)), ck.Unruh(a))
    )
    np.testing.assert_allclose(run.occupation, unruh.occupation, atol=1e-4)
    np.testing.assert_allclose(run.energy, unruh.energy, atol=1e-4)
    # At τ = 5 the detector is at rest, a distance (cosh 5a − 1)/a behind its start.
    x = np.exp(a * np.linspace(-4, 4, 25)) / a
    for side in ("left", "right"):
        own, expected = (r.energy_density(XI, side, frame="detector") for r in (run, unruh))
        assert density_error(own, expected) < 1e-4
        seen = run.energy_density(x - np.cosh(5 * a) / a, side, time=5)
        assert density_error(seen, unruh.energy_density(x, side, time=5)) < 1e-4
    assert not run.energy_density(-np.cosh(5 * a) / a - 0.1, "right", time=5).any()


@pytest.mark.parametrize("couples_to", ["amplitude", "momentum"])
def test_so_it_is_in_three_dimensions(couples_to):
    detector = ck.Oscillator(0.7, 2, couples_to=couples_to)
    fields = ck.Worldline(lambda t: 2 * t, dimensions=3), ck.Unruh(2, dimensions=3)
    found, expected = (ck.simulate(detector, field, TIMES).detector_state for field in fields)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_constant_rapidity_is_rest_with_a_doppler_shift(eta=0.8):
    run = ck.simulate(ck.TwoLevel(1, 1, 1), ck.Worldline(lambda t: eta), 4)
    rest = ck.simulate(ck.TwoLevel(1, 1, 1), ck.Vacuum(), (4 - XI * np.tanh(eta)).clip(0))
    np.testing.assert_allclose(run.occupation, rest.occupation[XI == 0], atol=1e-4)
    for side, shift in (("right", np.exp(eta)), ("left", np.exp(-eta))):
        seen = run.energy_density(4 * np.sinh(eta) + XI / np.cosh(eta), side)
        assert density_error(seen, shift**2 * np.diag(rest.energy_density(XI, side))) < 1e-4


@pytest.mark.parametrize(
    "field",
    [ck.Worldline(lambda t: np.clip(t - 1, 0, 2)), ck.Collapse(2, 2)],
    ids=["kinks", "collapse"],
)
def test_the_density_integrates_to_the_work_done(field):
    run, (xi, weights) = (
        ck.simulate(ck.Oscillator(1, 0.7, smearing=ck.Gaussian(1)), field, 5),
        gauss(-12, 12, 48),
    )
    found = run.energy_density(xi, frame="detector").values @ weights
    np.testing.assert_allclose(found, run.energy.sel(part="field"), atol=1e-4)
    assert run.energy.sum().item() == pytest.approx(0, abs=1e-5)


def test_late_in_a_collapse_half_of_the_field_is_thermal():
    """An oscillator's covariance is linear in the noise."""
    late, warm, cold = (
        ck.simulate(ck.Oscillator(0.6, 0.8), field, TIMES).detector_state
        for field in (ck.Collapse(1.5, -200), ck.Unruh(1.5), ck.Vacuum())
    )
    np.testing.assert_allclose(late, (warm + cold) / 2, atol=1e-5)


def test_the_wedges_are_each_thermal_and_never_signal():
    def second(initial):
        pair = [ck.Oscillator(1, 1, initial), ck.Oscillator(0.7, 0.8, smearing=ck.Gaussian(0.6))]
        return ck.simulate(pair, ck.Wedges(1.2, 2), TIMES).occupation[:, 1]

    alone = ck.simulate(ck.Oscillator(0.7, 0.8, smearing=ck.Gaussian(0.6)), ck.Unruh(1.2), TIMES)
    np.testing.assert_allclose([second(0), second(5)], [alone.occupation] * 2, atol=1e-5)


def orbit_rate(field, gap):
    """2π w(−gap) of a point detector."""
    chain = ck.map_to_chain(field, 1, ck.Gaussian(1))
    return 2 * np.pi * np.exp(gap**2) * (chain.coupling * chain.mode_functions(-gap)[0, 0]) ** 2


def test_the_circular_orbit_has_its_known_rates():
    assert orbit_rate(ck.Circular(0.5625, 0.6), 0.5) == pytest.approx(0.00513574066, rel=1e-8)
    fast = ck.Circular(0.99999**2 / (1 - 0.99999**2), 0.99999)
    assert orbit_rate(fast, 0.5) == pytest.approx(
        np.exp(-(3**0.5)) / (8 * 3**0.5 * np.pi), rel=1e-4
    )


@pytest.mark.parametrize(("speed", "gap"), [(0.02, 0.01), (0.05, 0.17), (0.3, 4.0), (0.7, 9.0)])
def test_the_orbits_rate_is_a_sum_over_harmonics(speed, gap):
    gamma, (c, weights) = (1 - speed**2) ** -0.5, gauss(0, 1, 8)
    n = np.arange(1, 700)[:, None]
    k = (n * speed - gap / gamma).clip(0)
    expected = (k * jv(n, k * np.sqrt(1 - c * c)) ** 2 @ weights).sum() / (2 * np.pi * gamma)
    assert orbit_rate(ck.Circular(1, speed), gap) == pytest.approx(expected, rel=1e-6)


def test_an_orbit_has_a_chain():
    problem = ck.Oscillator(0.5, 2), ck.Circular(1, 0.8), 4
    np.testing.assert_allclose(
        ck.simulate(*problem, modes=60).occupation, ck.simulate(*problem).occupation, atol=1e-6
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_users_function_can_hold_a_switching(kind):
    pulse = ck.Pulse(2, 1)
    own = ck.Correlation(lambda t, s: pulse(t) * pulse(s) / (2 * np.pi * (2 + 1j * (t - s)) ** 2))
    run, plain = (
        ck.simulate(kind(), own, TIMES),
        ck.simulate(kind(switching=pulse), ck.Vacuum(), TIMES),
    )
    np.testing.assert_allclose(run.detector_state, plain.detector_state, atol=1e-4)


SHAPE = ck.Gaussian(0.5)


def on_an_orbit(p, q, gamma=0.75**-0.5):
    """The point function of Circular(1, 0.5)."""
    interval = (gamma * (p - q)) ** 2 - (2 * np.sin(gamma * (p - q) / 4)) ** 2
    return -1 / (4 * np.pi**2 * interval)


def before_a_mirror(t):
    """W in Vacuum(mass=1, walls=[-1]), from the standing waves sin k(x + 1)."""
    k, weights = gauss(0, 14, 14)
    omega = np.hypot(k, 1)
    waves = np.exp(-1j * np.outer(t, omega) - (SHAPE.width * k) ** 2 / 2) * np.sin(k)
    return (waves * weights * omega / np.pi) @ waves.conj().T


def noise(t, s):
    return 0.1 * np.exp(-((t - s) ** 2) - 1j * (t - s))


def on_paths(*paths):
    return lambda t: [[wightman.between(a, b, t, SHAPE.width) for b in paths] for a in paths]


@pytest.mark.parametrize(
    ("field", "correlations"),
    [
        (ck.Worldline(np.arcsinh), on_paths(wightman.ARCSINH)),
        (ck.Collapse(1, 1), on_paths((lambda t: -np.log(1 + np.exp(1 - t)), lambda t: t))),
        (ck.Circular(1, 0.5), lambda t: [[wightman.smeared(on_an_orbit, t, SHAPE.width)]]),
        (ck.Correlation(noise), lambda t: [[noise(t[:, None], t)]]),
        (ck.Vacuum(mass=1, walls=[-1]), lambda t: [[before_a_mirror(t)]]),
        (ck.Wedges(1, 1), on_paths(wightman.hyperbola(1, 1), wightman.hyperbola(-1, 1))),
    ],
    ids=["Worldline", "Collapse", "Circular", "Correlation", "Vacuum", "Wedges"],
)
def test_a_dyson_series_is_off_by_the_fourth_power(field, correlations):
    t, x, start = np.linspace(0, 2, 401), np.array([[0, 1], [1, 1]]), np.array([0.6, 0.8])
    w = np.array(correlations(t))

    def drive(t):
        return np.array([[0, t / 9], [t / 9, 1]])

    if len(w) == 1:
        free, change = wightman.dyson(drive, [x], start, w, t)
    else:
        one, gap = np.eye(2), np.diag([0, 1])
        free, change = wightman.dyson(
            lambda t: np.kron(drive(t), one) + np.kron(one, gap),
            [np.kron(x, one), np.kron(one, PAULI_X)],
            np.kron(start, [1, 0]),
            w,
            t,
        )
    gaps = []
    for coupling in (0.1, 0.05):
        driven = ck.Emitter(drive, x, start, coupling, smearing=SHAPE)
        problem = [driven, ck.TwoLevel(1, coupling, smearing=SHAPE)][: len(w)], field, 2
        exact = ck.simulate(*problem, tolerance=1e-7, radiation=False).detector_state.values[0]
        gaps.append(abs(exact - free - coupling**2 * change).max())
    assert gaps[0] / gaps[1] == pytest.approx(16, rel=0.05)
    weak = perturbation.leading_order(*problem).detector_state.values[0]
    assert abs(weak - free - coupling**2 * change).max() < 1e-4 * coupling**2 * abs(change).max()


@pytest.mark.parametrize(("gravity", "age"), [(0.05, 20), (0.1, 20), (0.1, 0), (0.1, -1.5)])
def test_a_quick_narrow_probe_reads_the_hawking_flux(gravity, age):
    """The flux is −{U, τ}/24π, which tends to κ²/48π. `age` is κ(τ − time) during the probe.

    In a short time T, the field Φ kicks p by √2 λΦT. So ⟨p²⟩ gains 2λ²T² times the excess of ⟨Φ²⟩,
    and that is the flux, up to terms of order (κL)²/10.
    """
    probe = ck.Oscillator(1e-4, 1, smearing=SHAPE)
    warm, cold = (
        ck.simulate(probe, field, 1, tolerance=1e-8, radiation=False).detector_state.values[0, 1, 1]
        for field in (ck.Collapse(gravity, 0.5 - age / gravity), ck.Vacuum())
    )
    flux = gravity**2 / (48 * np.pi) * (1 - 1 / (1 + np.exp(age)) ** 2)
    assert (warm - cold) / 2 == pytest.approx(flux, rel=2e-3)


def simulate(field, detector=ck.Oscillator(1, 0.3), **options):  # noqa: B008
    return ck.simulate(detector, field, 2, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ck.Circular(1, 1), "speed"),
        (lambda: ck.Circular(0, 0.5), "radius"),
        (lambda: ck.Collapse(0, 1), "surface_gravity"),
        (lambda: ck.Wedges(-1, 1), "acceleration"),
        (lambda: ck.Worldline(0.5), "rapidity"),
        (lambda: ck.Correlation(1), "function"),
        (lambda: simulate(ck.Worldline(np.sqrt)), "rapidity is nan"),
        (lambda: simulate(ck.Worldline(lambda t: np.where(t > 1, np.inf, 0))), "rapidity is inf"),
        (lambda: simulate(ck.Worldline(lambda t: 1.0 * (t > 1))), "rapidity jumps at t = 1"),
        (lambda: simulate(ck.Worldline(np.tanh), modes=10), "stationary"),
        (lambda: simulate(ck.Worldline(np.tanh)).spectrum(1), "stationary"),
        (lambda: simulate(ck.Collapse(1, 1), ck.TwoLevel(position=1)), "position"),
        (lambda: simulate(ck.Collapse(1, 1), ck.TwoLevel(couples_to="amplitude")), "couples_to"),
        (lambda: simulate(ck.Circular(1, 0.5)).energy_density(0), "Circular"),
        (lambda: simulate(ck.Wedges(1, 1)), "two detectors"),
        (lambda: simulate(ck.Correlation(lambda t, s: t + 2 * s)), "Hermitian"),
        (lambda: simulate(ck.Correlation(lambda t, s: (t - s) ** 2)), "positive"),
        (lambda: simulate(ck.Correlation(lambda t, s: -1 / (t - s) ** 2)), "not finite"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
