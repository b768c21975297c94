"""Every value of the independent solver in data/reference.json."""

import numpy as np
import pytest
from scipy.linalg import expm

import chainkit as ck
from chainkit.engines.fock import FockEngine
from tests.helpers import REFERENCE, density_error, laguerre_profiles, solve


def cases(kind=None, topics=None):
    return [
        pytest.param(case, id=f"{n}-{case['topic']}")
        for n, case in enumerate(REFERENCE["runs"])
        if kind in (None, case["detectors"][0]["kind"]) and (not topics or case["topic"] in topics)
    ]


def compare(run, case, allowed, points=slice(None), peak=None):
    assert np.abs(run.occupation.values - case["occupation"]).max() < allowed
    for side in {"right", "left"} & case.keys():
        found = run.energy_density(case["x"], side).values
        difference = np.abs(found - case[side])[:, points].max(axis=1)
        assert (difference < allowed * (peak or np.abs(case[side]).max(axis=1))).all()
    if "negativity" in case:
        assert np.abs(run.negativity.values - case["negativity"]).max() < allowed


PAPER = ("vacuum", "truncated", "thermal", "unruh")


@pytest.mark.parametrize("case", REFERENCE["chains"], ids=lambda case: f"beta={case['beta']:.3g}")
def test_chain(case):
    chain = ck.map_to_chain(ck.Thermal(case["beta"]), 250)
    assert chain.coupling == pytest.approx(case["coupling"], rel=1e-11)
    np.testing.assert_allclose(chain.frequencies[case["n"]], case["frequencies"], rtol=1e-11)
    np.testing.assert_allclose(chain.hoppings[case["n"]], case["hoppings"], rtol=1e-11)


@pytest.mark.parametrize("case", cases())
def test_run_at_the_default_tolerance(case):
    compare(solve(case), case, 1e-4 + case["uncertainty"] * (case["topic"] not in PAPER))


@pytest.mark.parametrize("case", cases("TwoLevel", PAPER))
def test_fock_engine_alone(case):
    compare(solve(case, method=FockEngine()), case, 1e-4)


@pytest.mark.parametrize("case", cases("Oscillator", PAPER))
def test_oscillator_at_a_tight_tolerance(case):
    # On 250 sites the reference is off by 6e-7 at the detector's centre, far outside its stated
    # uncertainty. The next test settles that point with a matrix exponential.
    centre = 1 / case["field"].get("acceleration", np.inf)
    points = ~np.isclose(case["x"], centre) if case["modes"] == 250 else slice(None)
    # At aL = 0.4 it also has an offset of 5e-11, which the Doppler factor enlarges 600 times near
    # the horizon. Its uncertainty holds there only of the larger direction's peak.
    fast = case["field"].get("acceleration") == 0.4
    compare(solve(case, tolerance=1e-8), case, 1e-7, points, np.max(case["left"]) if fast else None)


def test_the_tail_near_the_horizon_meets_a_very_long_chain():
    whole, chain = (
        ck.simulate(ck.Oscillator(), ck.Unruh(0.4), 7, modes=modes, tolerance=1e-8)
        for modes in (None, 1200)
    )
    x = np.geomspace(0.1, 60, 17)
    assert density_error(whole.energy_density(x, "right"), chain.energy_density(x, "right")) < 1e-8


@pytest.mark.parametrize("field", [ck.Vacuum(), ck.Unruh(0.4)], ids=repr)
def test_oscillator_on_250_sites_meets_the_matrix_exponential(field):
    detector, chain, x = ck.Oscillator(initial=1), ck.map_to_chain(field, 250), np.arange(-2.0, 11)
    links = np.diag(np.append(0, chain.hoppings[:-1]), 1)
    kinetic = np.diag(np.append(detector.gap, chain.frequencies)) + links + links.T
    potential = kinetic.copy()
    potential[0, 1] = potential[1, 0] = 2 * detector.coupling * chain.coupling
    flow = expm(7 * np.block([[0 * kinetic, kinetic], [-potential, 0 * kinetic]]))
    variances = np.tile(np.append(1.5, np.full(250, 0.5)), 2)
    excess = flow * variances @ flow.T - np.eye(502) / 2
    u = np.pad(laguerre_profiles(x, 250) if field.at_rest else chain.profiles(x), [(0, 0), (1, 0)])
    momentum = np.sqrt(2) * np.hstack([u.real, -u.imag])

    run = ck.simulate(detector, field, 7, modes=250, tolerance=1e-8)
    found = run.energy_density(x, "right", frame="detector")
    assert density_error(found, (momentum @ excess * momentum).sum(axis=1)) < 1e-7
    occupations = (np.diag(excess)[:251] + np.diag(excess)[251:]) / 2
    np.testing.assert_allclose(run.chain_occupation[0], occupations[1:], atol=1e-9)
    own = excess[np.ix_([0, 251], [0, 251])] + np.eye(2) / 2
    np.testing.assert_allclose(run.detector_state[0], own, atol=1e-9)
