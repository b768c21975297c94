"""The explorer, without a browser."""

import gc

import numpy as np
import psutil
import pytest

import chainkit as ck
from chainkit.view import live
from chainkit.view.explorer import charts, scene
from chainkit.view.explorer.stage import Stage
from tests.view.test_live import drag, lead, pixels


@pytest.fixture
def explorer():
    return ck.explore()


@pytest.fixture
def simulations(monkeypatch):
    calls = []
    monkeypatch.setattr(scene, "simulate", lambda *a, **k: calls.append(a) or ck.simulate(*a, **k))
    return calls


@pytest.fixture
def drawn(monkeypatch):
    """The arguments of each picture: the large chart, the small one and the mark."""
    calls, draw = [], Stage.draw
    monkeypatch.setattr(Stage, "draw", lambda self, *a: calls.append(a) or draw(self, *a))
    return calls


def test_it_starts_at_the_papers_parameters(explorer):
    assert explorer.run.detectors == (ck.TwoLevel(initial=1),) and explorer.run.modes == 250
    assert explorer.run.occupation.sel(time=7).item() == pytest.approx(0.1938232, abs=1e-3)
    assert {
        "image/png",
        "application/vnd.jupyter.widget-view+json",
    } <= explorer._repr_mimebundle_().keys()


def test_an_unknown_argument_is_named():
    with pytest.raises(TypeError, match=r"no argument 'copling'.*coupling"):
        ck.explore(copling=1)


def test_every_control_changes_the_picture_and_leaves_no_trace_of_the_last(drawn):
    explorer = ck.explore()
    moves = [
        *{"coupling": 1, "gap": 2, "acceleration": 0.3, "modes": 30, "time": 5}.items(),
        *{"exact": True, "perturbative": True, "pin": True, "detector": "oscillator"}.items(),
        *{"initial": 0, "observer": "co-moving"}.items(),
        *(("view", name) for name in reversed(charts.VIEWS)),
    ]
    assert dict(moves).keys() == explorer.controls.keys()
    for name, value in moves:
        before = explorer.image.value
        explorer.controls[name].value = value
        assert explorer.image.value != before, name
        assert explorer.image.value == Stage().draw(*drawn[-1]), (name, value)
    assert explorer.run.detectors == (ck.Oscillator(2, 1, 0),)
    assert explorer.run.field == ck.Unruh(0.3)
    explorer.controls["view"].value = "chain"
    explorer.controls["modes"].untruncated.value = True
    assert explorer.run.modes is None and explorer.controls["modes"].slider.disabled
    assert "untruncated" in drawn[-1][0].message


def test_only_new_physics_is_simulated_and_nothing_is_replayed(explorer, simulations):
    for name, value in [("coupling", 1), ("time", 3), ("view", "spacetime map"), ("coupling", 2)]:
        explorer.controls[name].value = value
    drag(explorer.play, 42)
    assert explorer.run and explorer.controls["time"].value == 4.2
    assert [call[0].coupling for call in simulations] == [1, 2]


def test_a_fast_drag_leaves_no_backlog_and_the_last_position_wins(explorer, simulations):
    for value in np.linspace(0.5, 1.5, 40):
        drag(explorer.controls["coupling"], float(value))
    assert explorer.run.detectors[0].coupling == 1.5 and explorer.run.tolerance == 1e-3
    assert len(simulations) < 20


def test_a_rough_picture_is_marked_with_its_error_and_then_refined(drawn, monkeypatch):
    explorer, seen = ck.explore(gap=3, acceleration=1, time=9, modes=None), []
    monkeypatch.setattr(live, "_PROMPT", 0)
    explorer.status.observe(lambda _: seen.append((lead(explorer), explorer._picture.run)), "value")
    drag(explorer.controls["coupling"], 3.0)
    final = explorer.run
    words, rough = next(one for one in seen if one[0].startswith("Rough"))
    assert "%" in words and "%" in drawn[-2][2] and rough.times[-1] == 9
    assert lead(explorer).startswith("Estimated") and not drawn[-1][2] and final.error <= 1e-3
    x = np.linspace(-12, 12, 97)
    near, exact = (run.energy_density(x, time=9, frame="detector") for run in (rough, final))
    assert abs(near - exact).max() <= rough.error * abs(exact).max()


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


def test_the_status_leads_with_the_chain_once_its_echo_is_in_the_picture():
    explorer, x = ck.explore(modes=130, time=3), np.linspace(-12, 12, 97)
    whole = ck.simulate(*explorer.run.detectors, ck.Vacuum(), [3, 10])
    for time, spoilt in ((3, False), (10, True)):
        explorer.controls["time"].value = time
        cut, exact = (run.energy_density(x, time=time) for run in (explorer.run, whole))
        assert (abs(cut - exact).max() > 0.01 * exact.max()) == spoilt
        assert lead(explorer).startswith("The chain is too short") == spoilt
        assert "too short" in explorer.status.value


@pytest.mark.parametrize("acceleration", [0, 0.3])
def test_the_code_shown_reproduces_the_curve(acceleration):
    explorer, names = ck.explore(acceleration=acceleration, modes=None, time=4), {}
    exec(explorer.code, names)
    np.testing.assert_array_equal(names["run"].occupation, explorer.run.occupation)
    axes = explorer._stage.main
    heights = axes.lines[-1].get_ydata()
    # Read the curve against the top tick, as a reader would.
    top = float(axes.get_yticklabels()[np.argmax(axes.get_yticks())].get_text())
    values = np.sinh(heights) * top / np.sinh(axes.get_yticks().max())
    shown = np.isfinite(values)
    assert shown.mean() > 0.5
    np.testing.assert_allclose(names["density"][0][shown], values[shown], atol=1e-9)


def test_the_code_shown_runs_for_each_view():
    explorer = ck.explore(detector="oscillator", modes=20, acceleration=0.2)
    for view in charts.VIEWS:
        explorer.controls["view"].value = view
        exec(explorer.code, names := {})
        assert list(names.values())[-1].dims[0] == "time"


def height(chart, line, x):
    """Return the share of the axis that a line has reached at `x`."""
    return np.interp(x, *chart.lines[line][:2]) / chart.y.high


def test_the_picture_changes_smoothly_as_a_leaves_zero(drawn):
    ck.explore().controls["acceleration"].value = 0.001
    before, after = (chart.lines[-1][1] for chart, *_ in drawn)
    assert abs(after / after.max() - before / before.max()).max() < 0.03


def test_both_pulses_show_under_a_strong_doppler_shift(drawn):
    ck.explore(acceleration=1, modes=None, time=7)
    chart = drawn[-1][0]
    assert 0.7 < height(chart, -2, -6) < 1 and height(chart, -1, 6) > 0.2
    assert height(chart, -1, 11) < 0.02
    assert np.isnan(height(chart, -1, -11)), "The solver's error is drawn as radiation."


def test_the_axis_follows_an_unstable_oscillator(drawn):
    explorer = ck.explore(detector="oscillator", coupling=3, gap=0.5, modes=None)
    for time in (2, 4, 7, 10):
        explorer.controls["time"].value = time
        assert 0.7 < height(drawn[-1][0], -1, np.linspace(-12, 12, 481)).max() < 1
        main, side = explorer._stage.main, explorer._stage.side
        for axes, edge in ((main, 0), (side, main.bbox.x1)):
            assert min(label.get_window_extent().x0 for label in axes.get_yticklabels()) > edge


def test_a_weak_detectors_spectrum_is_a_line_at_the_gap_that_holds_its_photon(drawn):
    explorer = ck.explore(coupling=0.3, gap=1, time=10, modes=None)
    explorer.controls["view"].value = "spectrum"
    chart = drawn[-1][0]
    k, heights, _ = chart.lines[-1]
    photons = np.interp(heights, chart.y.ticks, [float(name) for name in chart.y.names])
    assert k[heights.argmax()] == pytest.approx(1, abs=0.15)
    assert np.trapezoid(photons, k) == pytest.approx(
        1 - explorer.run.occupation.values[-1], rel=0.15
    )


def test_the_buttons_save_new_files(explorer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "explorer-1.nc").write_text("mine")
    drag(explorer.controls["coupling"], 1.0)
    for button in explorer.buttons.values():
        button.click()
    assert (tmp_path / "explorer-1.nc").read_text() == "mine"
    saved = ck.load(tmp_path / "explorer-2.nc")
    assert saved.detectors[0].coupling == 1 and "explorer-2.nc" in explorer._saved.value
    np.testing.assert_array_equal(saved.occupation, explorer.run.occupation)
    picture = explorer.image.value
    assert len(pixels((tmp_path / "explorer-1.png").read_bytes())) > 1.9 * len(pixels(picture))
    for time in (3, 7):
        explorer.controls["time"].value = time
    assert explorer.image.value == picture


def test_a_failed_save_says_so(explorer, tmp_path, monkeypatch):
    (folder := tmp_path / "gone").mkdir()
    monkeypatch.chdir(folder)
    folder.rmdir()
    explorer.buttons["run"].click()
    assert "Not saved" in explorer._saved.value


def test_memory_stops_growing():
    explorer, sizes = ck.explore(detector="oscillator", modes=40), []
    for move in range(70):
        explorer.controls["coupling"].value = 0.2 + move / 100
        if move in (9, 69):
            gc.collect()
            runs = sum(isinstance(one, ck.Run) for one in gc.get_objects())
            sizes.append((runs, psutil.Process().memory_info().rss))
    assert sizes[1][0] <= sizes[0][0] and sizes[1][1] - sizes[0][1] < 20e6
