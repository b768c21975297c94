"""How a picture follows the hand, and what its status line says."""

import io
import re
import threading
import time

import numpy as np
from PIL import Image

import chainkit as ck
from chainkit import view
from chainkit.support.progress import progress
from chainkit.view.live import Live, Picture
from chainkit.view.status import Status


def drag(control, value):
    """Change a value the way the browser does."""
    control.set_state({"value": value})


def lead(live):
    return re.search(r"<b.*?>(.*)</b>", live.status.value)[1]


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


def solve(until):
    """Take a solver's steps for as long as `until()` is false."""
    with progress("solver", 1) as step:
        deadline = time.monotonic() + 60
        while not until():
            assert time.monotonic() < deadline
            time.sleep(0.002)
            step()


class Slow:
    """A picture that is finished when the test says so, and whose bytes name its position."""

    def __init__(self):
        self.finished, self.shown, self.failure = threading.Event(), [], None
        self.finished.set()
        controls = {name: view.slider(name, 0, 0, 9, step=1) for name in "xt"}
        self.live = Live(self.render, controls, cheap="t", sketch=self.sketch)
        self.live.image.observe(lambda change: self.shown.append(bytes(change.new)), "value")
        self.finished.clear()

    def render(self, x, t):
        solve(self.finished.is_set)
        if self.failure:
            raise self.failure
        return Picture(b"final %d %d" % (x, t), None, Status())

    def sketch(self, x, t):
        return Picture(b"rough %d %d" % (x, t), None, Status())

    def drag(self, name, value, expecting):
        drag(self.live.controls[name], value)
        solve(lambda: expecting in self.shown)

    def finish(self):
        self.finished.set()
        assert self.live.run is None


def test_sketches_follow_the_hand_until_the_last_position_is_finished():
    slow = Slow()
    slow.drag("x", 1, b"rough 1 0")
    slow.drag("x", 2, b"rough 2 0")
    slow.drag("t", 5, b"rough 2 5")
    slow.finish()
    assert slow.shown == [b"rough 1 0", b"rough 2 0", b"rough 2 5", b"final 2 5"]


def test_python_takes_over_from_a_drag_and_gets_the_final_picture():
    slow = Slow()
    slow.drag("x", 1, b"rough 1 0")
    threading.Timer(0.5, slow.finished.set).start()
    slow.live.controls["x"].value = 3
    assert slow.shown[-1] == b"final 3 0" and b"rough 3 0" not in slow.shown


def test_a_sketch_that_cannot_be_refined_is_called_rough():
    slow = Slow()
    slow.drag("x", 1, b"rough 1 0")
    slow.failure = ck.TooLargeError("no room")
    slow.finish()
    assert lead(slow.live) == "Not updated; this is a rough picture."


def test_a_long_drag_shows_pictures_on_the_way_and_builds_no_queue():
    drawn = []

    def draw(coupling):
        end = time.monotonic() + 0.05
        solve(lambda: time.monotonic() > end)
        drawn.append(coupling)
        figure, axes = view.panels()
        axes.plot([0, 10 ** (2 * coupling)])
        axes.ticklabel_format(style="plain")
        return figure

    live, sent = view.sliders(draw, coupling=0), 0
    assert live.controls["coupling"].continuous_update
    while len(drawn) < 4:
        drag(live.controls["coupling"], (sent := sent + 1) / 1e4)
        assert sent < 1e4
        time.sleep(0.005)
    drag(live.controls["coupling"], 3.0)
    assert live.run is None and drawn[-1] == 3 and len(drawn) <= 7 < sent
    # The last picture is laid out for its own, wider tick labels.
    assert live.image.value == draw(3.0).tidy().png()


def test_a_slow_position_says_so_and_gives_way():
    def draw(coupling):
        solve(lambda: coupling != 3)
        return view.panels()[0], ck.simulate(ck.Oscillator(coupling=coupling), ck.Vacuum(), 1)

    live = view.sliders(draw, coupling=1)
    drag(live.controls["coupling"], 3.0)
    solve(lambda: "Working" in live.status.value)
    drag(live.controls["coupling"], 0.5)
    assert live.run.detectors[0].coupling == 0.5 and "Working" not in live.status.value


def test_a_chapters_status_leads_with_a_short_chain():
    def draw(modes):
        return view.panels()[0], ck.simulate(ck.Oscillator(), ck.Vacuum(), 5, modes=modes)

    live = view.sliders(draw, modes=200)
    assert (
        lead(live).startswith("Estimated solver error") and "error-color" not in live.status.value
    )
    live.controls["modes"].value = 10
    assert lead(live) == "The chain is too short for this picture."
    assert "error-color" in live.status.value and "solver error" in live.status.value


def test_a_miss_leads_though_its_run_is_not_the_one_returned():
    def draw(coupling):
        detector = ck.Oscillator(coupling=coupling)
        ck.simulate(detector, ck.Vacuum(), 1, tolerance=1e-18)
        return view.panels()[0], ck.simulate(detector, ck.Vacuum(), 1)

    assert lead(view.sliders(draw, coupling=1)) == "A calculation missed its tolerance."


def test_only_a_move_in_the_browser_is_drawn_in_the_background():
    threads = []

    def draw(coupling):
        threads.append(threading.current_thread())
        return view.panels()[0]

    live = view.sliders(draw, coupling=1)
    live.controls["coupling"].value = 2
    drag(live.controls["coupling"], 0.5)
    assert live.run is None  # This waits for the picture.
    assert [thread is threading.current_thread() for thread in threads] == [True, True, False]
