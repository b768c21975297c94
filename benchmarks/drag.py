"""Real drags and the play button in Chromium, on the page in every scene."""

from importlib.util import find_spec
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep
from typing import Any

from benchmarks.timing import heading, row

SECONDS = 3.0
_SETTLE = 10  # Seconds in which the server warms the next kernel.

# The page notes each frame of the large panel, each new curve by the change of its description,
# and when a key was last pressed or a mouse button released.
_WATCH = """canvas => {
    [window.drawn, window.loads] = [[], []];
    const pen = canvas.getContext("2d"), clear = pen.clearRect.bind(pen);
    pen.clearRect = (...box) => (drawn.push(performance.now()), clear(...box));
    new MutationObserver(([change]) => {
        if (change.oldValue != canvas.ariaLabel) loads.push(performance.now());
    }).observe(canvas, {attributeFilter: ["aria-label"], attributeOldValue: true});
    for (const type of ["mouseup", "keydown"])
        document.addEventListener(type, () => window.released = performance.now(), true);
}"""
_SHARE = "one => (one.ariaValueNow - one.ariaValueMin) / (one.ariaValueMax - one.ariaValueMin)"
_STILL = """!document.querySelector(".ck-outdated")
    && performance.now() - Math.max(released, ...drawn) > 700"""
_RATE = "1000 * (drawn.length - 1) / (drawn.at(-1) - drawn[0])"


def _drag(page: Any, label: str) -> float:
    """Drag a slider over its range and back to where it was. Return the new curves a second."""
    from benchmarks.browser import grab

    move = grab(page, label)
    before = float(page.locator(".noUi-active").evaluate(_SHARE))
    page.evaluate("loads = []")
    began = perf_counter()
    while (share := (perf_counter() - began) / SECONDS) < 1:
        move(share)
        sleep(1 / 60)
    during = page.evaluate("loads.length")
    move(before)
    page.mouse.up()
    page.wait_for_function(_STILL, polling=200)
    return float(during / SECONDS)


def _delay(page: Any, label: str) -> float:
    """Return the median seconds from one step of a slider to its curve."""
    delays = []
    for _ in range(5):
        page.evaluate("loads = []")
        page.get_by_role("slider", name=label).press("PageDown")
        page.wait_for_function(f"loads.length && {_STILL}", polling=200)
        delays.append(page.evaluate("loads[0] - released") / 1000)
    return float(median(delays))


def _page() -> None:
    from benchmarks.browser import browsing, opened, serving

    with (
        TemporaryDirectory() as folder,
        serving(Path(folder), ["explore"]) as url,
        browsing("about:blank") as page,
    ):
        for visit in ("a first visit", "a reload"):
            began = perf_counter()
            page.goto(url)
            canvas = opened(page)
            row(f"{visit}: until it plays", f"{perf_counter() - began:.1f} s")
            sleep(_SETTLE)
        canvas.evaluate(_WATCH)
        for n, scene in enumerate(page.locator(".ck-scenes button").all()):
            (scene if n else page.get_by_role("button", name="Play")).click()
            page.get_by_role("button", name="Pause").wait_for()
            sleep(1)
            page.evaluate("drawn = []")
            sleep(2)
            results = [f"play {page.evaluate(_RATE):.0f}"]
            page.get_by_role("slider", name="time t/L").fill("7")
            page.wait_for_function(_STILL, polling=200)
            for label in page.locator(".ck-sliders .widget-slider label").all_inner_texts():
                results.append(f"{label} {_drag(page, label):.1f}")
            row(f"{scene.inner_text().strip()}: pictures a second", ", ".join(results))
            if not n:
                row("from a step of λ to its curve", f"{_delay(page, 'coupling'):.2f} s")


def drag() -> None:
    heading("The page", "measure", "now")
    if find_spec("playwright") is None:
        return row("skipped: pip install playwright", "")
    from benchmarks.browser import BROWSER

    if BROWSER is None:
        return row("skipped: no chromium or google-chrome on the PATH", "")
    _page()


if __name__ == "__main__":
    drag()
