"""Incoming light and the field's correlations against conservation laws and closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import chainkit as ck
from chainkit.engines.gaussian import GaussianEngine, LyapunovEngine
from tests.helpers import PAULI_X as X
from tests.helpers import density_error, gauss

LOWER, SHAPE = np.array([[0, 1], [0, 0]]), ck.Gaussian(0.7)
ROTATING = ck.Emitter(np.diag([0, 1]), LOWER, [1, 0], 0.6, smearing=SHAPE)


def pulse(centre=-7.0, width=1.5, carrier=1.0):
    return lambda x: np.exp(-(((x - centre) / width) ** 2) / 2) * np.cos(carrier * (x - centre))


@pytest.mark.parametrize(
    ("detectors", "field", "light"),
    [
        (ck.TwoLevel(1, 0.4, smearing=SHAPE), ck.Vacuum(), ck.Photon(pulse(7), "left")),
        (ck.Emitter(np.diag([0, 1]), X, [0.6, 0.8], 0.4), ck.Vacuum(walls=[1.5]), ck.Wave(pulse())),
        (
            ck.Oscillator(1, 0.5, 1, smearing=SHAPE),
            ck.Thermal(3),
            ck.Wave(lambda x: np.tanh(x + 6)),
        ),
        ([ck.Oscillator(1, 0.5, position=x) for x in (0, 2)], ck.Vacuum(), ck.Photon(pulse())),
        (ck.Oscillator(1, 0.2, couples_to="amplitude"), ck.Vacuum(walls=[2]), ck.Wave(pulse())),
        (ROTATING, ck.Vacuum(), ck.Wave(pulse())),
    ],
    ids=["photon", "wall", "step", "pair", "amplitude", "rotating"],
)
def test_the_energy_is_conserved_and_is_in_the_density_and_the_spectrum(detectors, field, light):
    run = ck.simulate(detectors, field, [0, 6, 9], incoming=light)
    np.testing.assert_allclose(run.energy.sum("part"), run.energy[0].sum(), atol=2e-4)
    gain = run.energy.sel(part="field").values
    assert np.abs(gain).max() > 5e-3
    (x, dx), (k, dk) = gauss(-60, field.walls[0] if field.walls else 60, 40), gauss(0, 9, 10)
    total = run.energy_density(x).values @ dx
    np.testing.assert_allclose(total - total[0], gain, atol=2e-4)
    np.testing.assert_allclose(run.spectrum(k).values @ (k * dk), gain, atol=2e-4)


def single_excitation(shape, coupling, times, x, smearing=SHAPE):
    """A rotating wave keeps one excitation. Return ⟨n⟩, and the two densities at the last time."""
    (k, dk), (y, dy) = gauss(0, 10, 30), gauss(-60, 0, 60)
    photon = np.sqrt(k * dk) * (np.exp(-1j * np.outer(k, y)) @ (shape(y) * dy))
    waves = np.sqrt(k * dk / (4 * np.pi))  # Of P, for each direction.
    g = np.tile(coupling * waves * np.exp(smearing.log_transform(k)), 2)
    h = np.diag(np.concatenate([[1], k, k]))
    h[0, 1:] = h[1:, 0] = g
    energies, vectors = np.linalg.eigh(h)
    start = np.concatenate([[0], photon / np.linalg.norm(photon), 0 * k])
    states = np.exp(-1j * np.outer(times, energies)) * (start @ vectors) @ vectors.T
    right, left = waves * states[-1, 1:].reshape(2, -1)
    phases = np.exp(1j * np.outer(x, k))
    return np.abs(states[:, 0]) ** 2, *(
        2 * abs(p) ** 2 for p in (phases @ right, phases.conj() @ left)
    )


@pytest.mark.parametrize("unit", [1e-5, 1, 1e4])
def test_a_photon_on_a_rotating_wave_in_any_unit(unit):
    times, x = np.array([5, 12]), np.linspace(-8, 8, 17)
    occupation, right, left = single_excitation(pulse(-10, 1.5, 0.7), 0.6, times, x)
    atom = ck.Emitter(np.diag([0, 1 / unit]), LOWER, [1, 0], 0.6, smearing=ck.Gaussian(0.7 * unit))
    photon = ck.Photon(lambda x: 1e-9 * unit * pulse(-10, 1.5, 0.7)(x / unit))
    run = ck.simulate(atom, ck.Vacuum(), unit * times, incoming=photon)
    np.testing.assert_allclose(run.occupation, occupation, atol=1e-4)
    for side, expected in (("right", right), ("left", left)):
        assert density_error(unit**2 * run.energy_density(unit * x, side)[-1], expected) < 1e-4


@pytest.mark.slow
def test_the_best_absorption_from_one_side_is_a_half(coupling=0.15):
    """That takes the time reverse of the emitted wave: it grows, and then ends in a kink."""
    rate, end = coupling**2 * np.exp(-0.49), 400 * np.pi
    atom = ck.Emitter(np.diag([0, 1]), LOWER, [1, 0], coupling, smearing=SHAPE)
    rising = ck.Photon(lambda x: np.exp(-rate * (x + end) / 2) * np.sin(x) * (x > -end))
    run = ck.simulate(atom, ck.Vacuum(), end, incoming=rising, radiation=False, tolerance=1e-3)
    assert 0.48 < run.occupation.item() < 0.5  # The Lamb shift detunes it a little.


@pytest.mark.parametrize("frequency", [0.7, 1.0])
def test_an_oscillator_scatters_a_beam_with_its_exact_amplitude(frequency, coupling=0.9):
    """It is iπJχ, with 1/χ = (Ω² − ω²)/2Ω − ∫ 2k J dk / (k² − ω² − i0)."""
    k, dk = gauss(0, 12, 600)
    density = coupling**2 * k / (2 * np.pi) * np.exp(-0.49 * k**2)
    here = coupling**2 * frequency / (2 * np.pi) * np.exp(-0.49 * frequency**2)
    shift = dk @ ((2 * k * density - 2 * frequency * here) / (k**2 - frequency**2))
    shift += here * np.log((12 - frequency) / (12 + frequency))
    reflection = 1j * np.pi * here / ((1 - frequency**2) / 2 - shift - 1j * np.pi * here)

    beam, x = ck.Wave(lambda x: np.sin(frequency * x)), np.linspace(5, 9, 9)
    run = ck.simulate(ck.Oscillator(1, coupling, smearing=SHAPE), ck.Vacuum(), 70, incoming=beam)
    outgoing = -frequency * np.exp(1j * frequency * (x - 70))
    assert density_error(run.mean_field(-x, "left"), (reflection * outgoing).real) < 1e-3
    assert density_error(run.mean_field(x), ((1 + reflection) * outgoing).real) < 1e-3
    np.testing.assert_allclose(
        run.mean_field(200 + x), [-frequency * np.cos(frequency * (130 + x))], atol=1e-6
    )


def test_a_qubit_reflects_a_weak_resonant_beam(coupling=0.3):
    """At weak coupling the amplitude is −Γ/2 / (Γ/2 − iΔ), and Δ is the small Lamb shift."""
    beam, x = ck.Wave(lambda x: 1e-3 * np.sin(x)), np.linspace(-10 - 2 * np.pi, -10, 41)
    atom = ck.TwoLevel(1, coupling, smearing=ck.Gaussian(1))
    run = ck.simulate(atom, ck.Vacuum(), 60, incoming=beam, tolerance=1e-2)
    rate = coupling**2 / np.e
    built_up = 1 - np.exp(-rate * (60 - 13) / 2)
    assert abs(run.mean_field(x, "left")).max() == pytest.approx(1e-3 * built_up, rel=0.05)


@pytest.mark.parametrize(
    ("shape", "slope"),
    [
        (lambda x: 0.3 * x + 7, lambda x: 0.3),
        (lambda x: 40 * np.sin(x / 50), lambda x: 0.8 * np.cos(x / 50) * np.exp(-0.49 / 5000)),
        (lambda x: 2.0 * (x < -3), lambda x: -2 * SHAPE.profile(x + 3)),
        (lambda x: 1e3 * (abs(x + 3) < 5e-4), lambda x: SHAPE.slope(x + 3)),
    ],
    ids=["ramp", "slow beam", "step", "needle"],
)
def test_a_strong_wave_at_weak_coupling_is_a_classical_drive(shape, slope, coupling=1e-4):
    """`slope` is the smeared one, whose negative is Φ."""
    path = solve_ivp(
        lambda t, psi: -1j * (np.diag([0, 1]) - slope(-t) * X) @ psi,
        (0, 8),
        [1 + 0j, 0],
        rtol=1e-9,
        atol=1e-9,
        max_step=0.2,
    )
    wave = ck.Wave(lambda x: shape(x) / coupling)
    atom = ck.TwoLevel(1, coupling, smearing=SHAPE)
    run = ck.simulate(atom, ck.Vacuum(), 8, incoming=wave, radiation=False)
    np.testing.assert_allclose(
        run.detector_state[0], np.outer(path.y[:, -1], path.y[:, -1].conj()), atol=1e-4
    )


@pytest.mark.parametrize("kind", [ck.Wave, ck.Photon])
def test_both_engines_give_switched_oscillators_the_same_mean(kind, tmp_path):
    pair = [ck.Oscillator(1, 0.5, switching=lambda t: t > 5), ck.Oscillator(1.3, 0.5, position=1)]
    problem = pair, ck.Vacuum(), [6, 10]
    window, memory = (
        ck.simulate(*problem, incoming=kind(pulse()), method=method, radiation=False)
        for method in (GaussianEngine(), LyapunovEngine())
    )
    dark = ck.simulate(*problem)
    memory.save(tmp_path / "run.nc")
    np.testing.assert_allclose(
        window.occupation, ck.load(tmp_path / "run.nc").occupation, atol=1e-4
    )
    np.testing.assert_allclose(window.detector_state, memory.detector_state, atol=1e-4)
    assert (window.occupation > dark.occupation + 1e-3).all()
    change = abs(window.detector_state - dark.detector_state).max()
    assert change < 1e-4 if kind is ck.Wave else change > 1e-2


@pytest.mark.parametrize(("field", "modes"), [(ck.Unruh(0.3), None), (ck.Thermal(4), 150)])
def test_a_gapless_detector_leaves_a_mixture_of_two_coherent_fields(field, modes):
    """X = ±1 displaces P by ±λ (f(x − t) − f(x))/2, at any temperature."""
    x, f = np.linspace(-2, 5, 15), ck.Lorentzian(1).profile
    atom = ck.Emitter(0 * X, X, [0.6, 0.8], 0.7)
    run, shift = ck.simulate(atom, field, 3, modes=modes), 0.7 * (f(x - 3) - f(x)) / 2
    left = 0.7 * (f(x + 3) - f(x)) / 2
    assert density_error(run.detector_correlation(x), shift) < 2e-4
    assert density_error(run.mean_field(x, "left"), 0.96 * left) < 2e-4
    found = run.field_correlation(x, ("right", "left"), time=3).values.ravel()
    assert density_error(found, np.outer(shift, left).ravel()) < 2e-4


def test_each_coupling_has_its_correlation():
    legs = [ck.Coupling(LOWER, 0.4), ck.Coupling(X, 0.3, position=2)]
    twice = [ck.Coupling(LOWER, 0.4), ck.Coupling(X, 0), legs[1]]
    found, more = (
        ck.simulate(ck.Emitter(np.diag([0, 1]), own, [0, 1]), ck.Vacuum(), 3).detector_correlation(
            [0, 2]
        )
        for own in (legs, twice)
    )
    assert found.dims == ("time", "x", "detector") and abs(found).min() > 1e-4
    np.testing.assert_allclose(more, found[:, :, [0, 1, 1]], atol=1e-5)
