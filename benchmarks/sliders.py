"""How long the explorer and the chapters take from new slider values to a picture."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from time import perf_counter, sleep
from typing import Any
from unittest.mock import patch

import nbformat
import numpy as np
import psutil

import chainkit as ck
from benchmarks.drag import drag
from benchmarks.release import measured, versions
from benchmarks.timing import heading, row
from chainkit import view
from chainkit.cli import notebooks

POSITIONS, MOVES = 60, 500
DRAG = 2  # Seconds.
CORNER = {"coupling": 3.0, "gap": 3.0, "acceleration": 1.0, "time": 10.0}


def _move(explorer: Any, **position: Any) -> tuple[float, float]:
    """Move controls as the browser does. Return the seconds to the first picture and the last."""
    shown: list[float] = []
    canvas = getattr(explorer, "_canvas", None)  # Up to 8360ced the picture was a PNG.
    widget, trait = (canvas, "film") if canvas else (explorer.image, "value")
    widget.observe(note := lambda _: shown.append(perf_counter()), trait)
    start = perf_counter()
    explorer._move(position)
    explorer._worker.wait()
    widget.unobserve(note, trait)
    if explorer.error:
        raise explorer.error
    return shown[0] - start, shown[-1] - start


def _anywhere(rng: np.random.Generator) -> dict[str, Any]:
    return {
        "detector": str(rng.choice(["two-level", "oscillator"])),
        "coupling": rng.uniform(0, 3),
        "gap": rng.uniform(0.2, 3),
        "acceleration": rng.uniform(0, 1),
        "modes": int(rng.integers(10, 501)),
        "initial": int(rng.integers(2)),
        "time": rng.uniform(0, 10),
    }


def _seconds() -> dict[str, float]:
    explorer, rng = ck.explore(), np.random.default_rng(0)
    first, final = np.transpose([_move(explorer, **_anywhere(rng)) for _ in range(POSITIONS)])
    results = {
        f"{POSITIONS} random positions: median, first picture": np.median(first),
        "the same, final picture": np.median(final),
        "the same, slowest first picture": first.max(),
    }
    for modes in (30, 100):
        first, final = _move(explorer, **CORNER, modes=modes)
        results[f"worst corner, N = {modes}: first picture"] = first
        results[f"worst corner, N = {modes}: final picture"] = final
    return {name: float(value) for name, value in results.items()}


def _megabytes() -> dict[int, float]:
    """Return the resident memory along a random walk, which visits no position twice."""
    explorer, rng, sizes = ck.explore(), np.random.default_rng(1), {}
    position = _anywhere(rng)
    for move in range(1, MOVES + 1):
        name = str(rng.choice(["gap", "time", "detector", "acceleration", "modes"]))
        position |= {name: _anywhere(rng)[name], "coupling": rng.uniform(0, 1)}
        _move(explorer, **position)
        sizes[move] = psutil.Process().memory_info().rss / 1e6
    return {move: sizes[move] for move in range(100, MOVES + 1, 100)}


def _lives(path: Path) -> list[Any]:
    """Run a notebook up to its last sliders, and return all of them. Exercises are left out."""
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    last = max((n for n, cell in enumerate(cells) if "view.sliders" in cell), default=-1)
    lives, sliders, names = [], view.sliders, {"display": lambda *_, **__: None}

    def noting(*arguments: Any, **start: Any) -> Any:
        lives.append(sliders(*arguments, **start))
        return lives[-1]

    with patch.object(view, "sliders", noting), redirect_stdout(io.StringIO()):
        for cell in cells[: last + 1]:
            exec(cell, names)
    return lives


def _rate(live: Any) -> float:
    """Send the first slider over its range as a browser would. Return the pictures a second."""
    bars = (getattr(one, "slider", one) for one in live.controls.values())
    bar, shown = next(one for one in bars if hasattr(one, "step")), []
    live.image.observe(lambda _: shown.append(perf_counter()), "value")
    start = perf_counter()
    while (share := (perf_counter() - start) / DRAG) < 1:
        place = bar.min + bar.step * round(share * (bar.max - bar.min) / bar.step)
        bar.set_state({"value": bar.base**place if hasattr(bar, "base") else place})
        sleep(1 / 60)
    live._worker.wait()
    return sum(time < start + DRAG for time in shown) / DRAG


def _chapters() -> dict[str, list[float]]:
    def slides(live: Any) -> bool:
        return any(hasattr(getattr(one, "slider", one), "step") for one in live.controls.values())

    chapters = notebooks.packaged()[1:]
    return {path.stem: [*map(_rate, filter(slides, _lives(path)))] for path in chapters}


def chapters(release: str | None) -> None:
    heading(f"The chapters: pictures a second in a drag of {DRAG} s", "chapter", *versions(release))
    results = measured(release, _chapters)
    for name in results[-1]:
        row(name, *(", ".join(f"{rate:.1f}" for rate in one.get(name, [])) for one in results))
    row("median", *(f"{np.median(np.concatenate([*one.values()])):.1f}" for one in results))


def explorer(release: str | None) -> None:
    heading("The explorer", "measure", *versions(release))
    results = measured(release, _seconds)
    for name in results[0]:
        row(name, *(f"{seconds[name]:.3f} s" for seconds in results))
    walks = measured(release, _megabytes)
    moves = " / ".join(map(str, walks[0]))
    sizes = (" / ".join(f"{size:.0f}" for size in walk.values()) for walk in walks)
    row(f"MB after {moves} moves", *sizes)
    drag()
    chapters(release)
