"""How long the explorer takes from new slider values to the finished picture."""

from functools import partial
from time import perf_counter

import numpy as np
import psutil

import chainkit as ck
from benchmarks.timing import heading, isolated, row, timed

MOVES = 250


def _moves() -> list[tuple[str, str]]:
    start = perf_counter()
    explorer = ck.explore()
    results = [("first picture, after importing chainkit", f"{perf_counter() - start:.2f} s")]
    rng, memory = np.random.default_rng(0), []
    for detector in ("two-level", "oscillator"):
        seconds = []
        for _ in range(MOVES):
            position = explorer._request() | {
                "detector": detector,
                "coupling": rng.uniform(0, 3),
                "gap": rng.uniform(0.2, 3),
                "acceleration": rng.uniform(0, 1),
                "modes": int(rng.integers(10, 501)),
                "initial": int(rng.integers(2)),
                "time": rng.uniform(0, 10),
            }
            seconds.append(timed(partial(explorer._update, position))[0])
            memory.append(psutil.Process().memory_info().rss / 1e6)
        spread = " / ".join(f"{value:.2f}" for value in np.percentile(seconds, [50, 95, 100]))
        results.append(
            (f"{detector}, {MOVES} random positions: median / 95% / worst", f"{spread} s")
        )
    frames = [
        timed(partial(explorer._update, position | {"time": t}))[0] for t in np.linspace(0, 10, 21)
    ]
    sizes = " / ".join(f"{memory[n - 1]:.0f}" for n in (100, 250, 400, 500))
    return [
        *results,
        ("a new time", f"{np.median(frames):.2f} s"),
        ("memory after 100 / 250 / 400 / 500 moves", f"{sizes} MB"),
    ]


def explorer() -> None:
    heading("The explorer", "measure", "result")
    for result in isolated(_moves):
        row(*result)
