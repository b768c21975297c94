"""Bad input is named, ordinary forms work, and limits are enforced before work is done."""

import _thread
import signal
import subprocess
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import chainkit as ck
from chainkit.engines.fock import FockEngine
from tests.helpers import KINDS

PAIR = [ck.Oscillator(coupling=1), ck.Oscillator(coupling=1, position=2)]
OHMIC = ck.Bath(lambda w: 0.1 * w * np.exp(-w))


def simulate(detector=PAIR[0], field=ck.Vacuum(), times=1, **options):  # noqa: B008
    return ck.simulate(detector, field, times, **options)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1, "2", None, 1j, True, [1, 2]])
@pytest.mark.parametrize(
    ("call", "name"),
    [
        *((kind, name) for kind in KINDS for name in ("gap", "coupling", "initial")),
        (ck.Lorentzian, "width"),
        (ck.Gaussian, "width"),
        (ck.Unruh, "acceleration"),
        (ck.TEBD, "dt"),
        (simulate, "tolerance"),
    ],
)
def test_bad_numbers_are_named(call, name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        call(**{name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ck.TwoLevel(initial=2), "initial"),
        (lambda: ck.Oscillator(initial=0.5), "initial"),
        (lambda: ck.Oscillator(gap=0), "gap"),
        (lambda: ck.TwoLevel(smearing=1), "smearing"),
        (lambda: ck.TwoLevel(switching=1), "switching"),
        (lambda: ck.TwoLevel(position=np.nan), "position"),
        (lambda: ck.Thermal(0), "beta"),
        (lambda: ck.Thermal(np.nan), "beta"),
        (lambda: ck.Pulse(1, 0), "width"),
        (lambda: ck.map_to_chain(ck.Vacuum(), 0), "modes"),
        (lambda: ck.map_to_chain(ck.Vacuum(), 10**7), "modes.*limit"),
        (lambda: simulate(modes=0), "modes"),
        (lambda: simulate(modes=2.5), "modes"),
        (lambda: simulate(times=[]), "times"),
        (lambda: simulate(times=[1, -1]), "times"),
        (lambda: simulate(times=[1, np.nan]), "times"),
        (lambda: simulate(times=[[1, 2]]), "times"),
        (lambda: simulate(times="7"), "times"),
        (lambda: simulate(times=1e6, radiation=True), "times.*limit"),
        (lambda: simulate(ck.Oscillator(gap=1e9), radiation=True), "gap"),
        (lambda: simulate(ck.TwoLevel), "detector"),
        (lambda: simulate([]), "detector"),
        (lambda: simulate(field=ck.Vacuum), "field"),
        (lambda: simulate(method="tebd"), "method"),
        (lambda: simulate(method=ck.TEBD(0.1)), "modes"),
        (lambda: simulate(PAIR, method=ck.TEBD(0.1)), "TEBD.*two detectors"),
        (lambda: simulate(PAIR, method=ck.TEBD(0.1), modes=10), "TEBD.*two detectors"),
        (lambda: simulate(PAIR, modes=10), "pair.*modes"),
        (lambda: simulate(PAIR, ck.Unruh(0.1)), "pair.*Unruh"),
        (lambda: simulate(PAIR, OHMIC), "pair.*Bath"),
        (lambda: simulate([PAIR[0], ck.TwoLevel()]), "TwoLevel and an Oscillator"),
        (lambda: simulate(PAIR[1], ck.Unruh(0.1)), "position"),
        (lambda: simulate().energy_density(0, "up"), "direction"),
        (lambda: simulate().energy_density([np.nan]), "x must"),
        (lambda: simulate().energy_density(0, time=0.5), "time=0.5"),
        (lambda: simulate(field=OHMIC).energy_density(0), "Bath"),
        (lambda: simulate().chain_occupation, "modes"),
        (lambda: simulate().negativity, "pair"),
        (lambda: simulate([PAIR[0], ck.Oscillator(initial=1)]).negativity, "Gaussian"),
    ],
)
def test_refusals_say_why(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("kind", KINDS)
def test_ordinary_forms(kind):
    detector = kind(np.float32(1), np.array(1.5), np.int64(1))
    ordered = simulate(detector, times=[0, 1, 3], modes=250)
    mixed = simulate(detector, ck.Thermal(np.inf), (3, 0, 1, 3), modes=250.0)
    assert list(mixed.occupation.time) == [3, 0, 1, 3]
    np.testing.assert_allclose(mixed.occupation, ordered.occupation[[2, 0, 1, 2]], atol=1e-12)
    np.testing.assert_allclose(
        mixed.energy_density(0.5), ordered.energy_density([0.5])[[2, 0, 1, 2]]
    )
    assert mixed.energy_density(0.5).dims == ("time", "x")
    assert simulate(detector, times=np.float64(3)).occupation.shape == (1,)
    assert "occupation" in repr(mixed) and "250 modes" in repr(mixed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("switching", [None, np.cos])
@pytest.mark.parametrize("modes", [None, 1])
def test_time_zero_alone(kind, switching, modes):
    run = simulate(kind(initial=1, switching=switching), times=0, modes=modes)
    assert run.occupation.item() == pytest.approx(1, abs=1e-14)
    assert not run.energy_density([-1, 0, 1]).any()


def test_nothing_reaches_behind_the_horizon():
    assert not simulate(field=ck.Unruh(0.3)).energy_density([-5, -1e-9, 0]).any()


@pytest.mark.parametrize(("time", "modes"), [(500, None), (500, 250), (150, None)])
def test_a_huge_fock_basis_is_refused_before_it_is_allocated(time, modes):
    tracemalloc.start()
    with pytest.raises(ck.TooLargeError, match="shorter times"):
        simulate(ck.TwoLevel(coupling=3), ck.Unruh(1), time, modes=modes, method=FockEngine())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6


def test_a_missed_tolerance_warns_and_reports_what_was_reached():
    with pytest.warns(ck.ToleranceWarning, match="misses tolerance=1e-08"):
        run = simulate(
            ck.TwoLevel(initial=1),
            times=7,
            tolerance=1e-8,
            method=FockEngine(memory=8e6),
            radiation=True,
        )
    assert run.error > 1e-8 and abs(run.occupation.item() - 0.1938232462) < run.error


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"detector": ck.Oscillator()}, ["unstable: above λ = 1.987"]),
        ({"detector": ck.Oscillator(coupling=1.98)}, []),
        ({"detector": ck.Oscillator(coupling=1.7), "field": OHMIC}, []),
        ({"detector": ck.Oscillator(coupling=1.8), "field": OHMIC}, ["unstable: above λ = 1.772"]),
        ({"detector": [ck.Oscillator(coupling=1.5)] * 2}, ["unstable"]),
        ({"field": ck.Unruh(0.4)}, ["not small"]),
        ({"times": 7, "modes": 60}, ["too short"]),
        ({"times": 7, "modes": 250}, []),
    ],
)
def test_notes(arguments, expected):
    notes = simulate(**arguments).notes
    assert len(notes) == len(expected)
    assert all(part in note for part, note in zip(expected, notes, strict=True))


def test_an_interrupted_run_leaves_everything_usable():
    # A background job inherits an ignored SIGINT, and would then never be interrupted.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.5, _thread.interrupt_main)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            simulate(ck.TwoLevel(coupling=3), ck.Unruh(1), 10, modes=60, tolerance=1e-8)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert simulate(ck.TwoLevel(initial=1), times=7).occupation.item() == pytest.approx(
        0.193823, abs=1e-4
    )


def test_import_and_simulate_leave_no_trace():
    script = """
import sys, warnings, numpy as np, scipy.linalg, threadpoolctl
state = lambda: (np.geterr(), [pool["num_threads"] for pool in threadpoolctl.threadpool_info()])
before = state()
import chainkit as ck
ck.simulate(ck.TwoLevel(), ck.Vacuum(), 1).energy_density(0)
assert state() == before
assert not {"quimb", "matplotlib", "ipywidgets"} & sys.modules.keys()
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
