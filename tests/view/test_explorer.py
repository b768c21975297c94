"""The explorer and its parts, without a browser."""

import gc
import threading

import numpy as np
import psutil
import pytest

import chainkit as ck
from chainkit import view
from chainkit.support.progress import progress
from chainkit.view import scene


def drag(control, value):
    """Change a value the way the browser does."""
    control.set_state({"value": value})


@pytest.fixture
def explorer():
    return ck.explore()


@pytest.fixture
def simulations(monkeypatch):
    calls = []
    monkeypatch.setattr(scene, "simulate", lambda *a, **k: calls.append(a) or ck.simulate(*a, **k))
    return calls


def test_it_starts_at_the_papers_parameters(explorer):
    assert explorer.run.detectors == (ck.TwoLevel(initial=1),) and explorer.run.modes == 250
    assert explorer.run.occupation.sel(time=7).item() == pytest.approx(0.1938232, abs=1e-3)
    assert {
        "image/png",
        "application/vnd.jupyter.widget-view+json",
    } <= explorer._repr_mimebundle_().keys()


def test_every_control_changes_the_picture(explorer):
    moves = {
        "coupling": 1,
        "gap": 2,
        "acceleration": 0.3,
        "modes": 30,
        "time": 5,
        "exact": True,
        "perturbative": True,
        "pin": True,
        "detector": "oscillator",
        "initial": 0,
        "observer": "co-moving",
        "view": "spacetime map",
    }
    assert moves.keys() == explorer.controls.keys()
    for name, value in moves.items():
        before = explorer.image.value
        explorer.controls[name].value = value
        assert explorer.image.value != before, name
    assert explorer.run.detectors == (ck.Oscillator(2, 1, 0),) and explorer.run.field == ck.Unruh(
        0.3
    )
    assert "too short" in explorer.status.value
    explorer.controls["modes"].untruncated.value = True
    assert explorer.run.modes is None and explorer.controls["modes"].slider.disabled


def test_time_view_and_old_positions_do_not_simulate(explorer, simulations):
    for name, value in [("coupling", 1), ("time", 3), ("view", "spacetime map"), ("coupling", 2)]:
        explorer.controls[name].value = value
    drag(explorer.play, 42)
    assert explorer.run and explorer.controls["time"].value == 4.2 and "time=4.2" in explorer.code
    assert len(simulations) == 1


def test_a_fast_drag_leaves_no_backlog_and_the_last_position_wins(explorer, simulations):
    for value in np.linspace(0.5, 1.5, 40):
        drag(explorer.controls["coupling"], float(value))
    assert explorer.run.detectors[0].coupling == 1.5
    assert len(simulations) < 20


def test_a_slow_position_says_so_and_gives_way():
    working = threading.Event()

    def draw(coupling):
        with progress("endless", 1) as step:
            while coupling == 3:
                step()
        return view.panels()[0], ck.simulate(ck.Oscillator(coupling=coupling), ck.Vacuum(), 1)

    live = view.sliders(draw, coupling=1)
    live.status.observe(lambda change: "Working" in change.new and working.set(), "value")
    drag(live.controls["coupling"], 3.0)
    assert working.wait(60)
    drag(live.controls["coupling"], 0.5)
    assert live.run.detectors[0].coupling == 0.5 and "Working" not in live.status.value


@pytest.mark.parametrize(
    "error", [ck.TooLargeError("too <large>"), ZeroDivisionError("too <large>")]
)
def test_a_failed_run_shows_its_message_and_keeps_the_picture(explorer, monkeypatch, error):
    def fail(*_, **__):
        raise error

    picture, run = explorer.image.value, explorer.run
    monkeypatch.setattr(scene, "simulate", fail)
    drag(explorer.controls["gap"], 2.0)
    assert explorer.run is run and explorer.image.value == picture
    assert explorer.error is error and "too &lt;large&gt;" in explorer.status.value
    monkeypatch.undo()
    drag(explorer.controls["gap"], 2.5)
    assert explorer.run is not run and explorer.error is None


@pytest.mark.parametrize("acceleration", [0, 0.3])
def test_the_code_shown_reproduces_the_curve(acceleration):
    explorer, names = ck.explore(acceleration=acceleration, modes=None, time=4), {}
    exec(explorer.code, names)
    np.testing.assert_array_equal(names["run"].occupation, explorer.run.occupation)
    shown, time = explorer._shown
    np.testing.assert_allclose(
        names["density"][0], shown.curve(time) * shown.doppler(True), atol=1e-9
    )


def test_the_picture_changes_smoothly_as_a_leaves_zero(explorer):
    heights = []
    for acceleration in (0, 0.001):
        explorer.controls["acceleration"].value = acceleration
        axes = explorer._stage.main
        heights.append(axes.transData.transform(axes.lines[-1].get_xydata()))
    assert np.abs(heights[1] - heights[0]).max() < 8  # Pixels.


def test_memory_stops_growing():
    explorer, sizes = ck.explore(detector="oscillator", modes=40), []
    for move in range(130):
        explorer.controls["coupling"].value = 0.2 + move / 100
        if move in (49, 129):
            gc.collect()
            sizes.append(
                (
                    sum(isinstance(o, ck.Run) for o in gc.get_objects()),
                    psutil.Process().memory_info().rss,
                )
            )
    assert sizes[1][0] <= sizes[0][0] and sizes[1][1] - sizes[0][1] < 20e6
