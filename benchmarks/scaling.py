"""Time and memory against N, t, λ and a, beside the release, and a sweep's gain from two cores."""

import os
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import chainkit as ck
from benchmarks.release import RELEASE, beside
from benchmarks.timing import heading, peak_megabytes, row, timed

PAPER = {"coupling": 2, "acceleration": 0, "time": 7, "modes": 250, "tolerance": 1e-4}
CASES: dict[str, dict[str, Any]] = {
    "the paper's": {},
    "aL = 0.4": {"acceleration": 0.4},
    "aL = 1": {"acceleration": 1},
    "λ = 0.5": {"coupling": 0.5},
    "λ = 3": {"coupling": 3},
    "N = 2,500": {"modes": 2500},
    "untruncated": {"modes": None},
    "untruncated, t = 15": {"modes": None, "time": 15},
    "untruncated, t = 20, tolerance 1e-3": {"modes": None, "time": 20, "tolerance": 1e-3},
    "untruncated, t = 30": {"modes": None, "time": 30},
    "untruncated, t = 100, λ = 1, aL = 1": {
        "modes": None,
        "time": 100,
        "coupling": 1,
        "acceleration": 1,
    },
    "N = 30, t = 10": {"modes": 30, "time": 10},
}
_COLUMNS = (f"{RELEASE}, s", "now, s", "ratio", f"{RELEASE}, MB", "now, MB", "ratio")


def solve(
    kind: type[ck.TwoLevel] | type[ck.Oscillator],
    coupling: float,
    acceleration: float,
    time: float,
    **options: Any,
) -> ck.Run:
    field = ck.Unruh(acceleration)
    run = ck.simulate(kind(coupling=coupling, initial=1), field, time, **options)
    run.energy_density(field.to_inertial(np.linspace(-3, time + 4, 400)), "right")
    return run


def _run(kind: str, settings: dict[str, Any]) -> tuple[float, float]:
    call = partial(solve, getattr(ck, kind), **settings)
    first, _ = timed(call)  # This also loads the kernels and builds the chain.
    return timed(call, 5 if first < 2 else 1)[0], peak_megabytes()


def _new_chain(modes: int) -> tuple[float, float]:
    ck.map_to_chain(ck.Thermal(10), 50)  # Loads the kernels.
    betas = count(15.0, 0.01)
    return timed(lambda: ck.map_to_chain(ck.Thermal(next(betas)), modes), 3)[0], peak_megabytes()


def _compared(measure: Callable[..., tuple[float, float]], *arguments: Any) -> list[str]:
    (old, was), (new, size) = beside(measure, *arguments)
    seconds = [f"{old:.3g}", f"{new:.3g}", f"{new / old:.2f}"]
    return [*seconds, f"{was:.0f}", f"{size:.0f}", f"{size / was:.2f}"]


def runs() -> None:
    for title, kind in (("a two-level detector", "TwoLevel"), ("an oscillator", "Oscillator")):
        heading(f"Runs of {title}", "parameters", *_COLUMNS)
        for name, changes in CASES.items():
            row(name, *_compared(_run, kind, PAPER | changes))


def chains() -> None:
    heading("A new thermal chain", "N", *_COLUMNS)
    for modes in (250, 2500):
        row(f"{modes:,}", *_compared(_new_chain, modes))


def _point(coupling: float, acceleration: float) -> Any:
    return solve(ck.TwoLevel, coupling, acceleration, 20, modes=None).occupation


def sweeps() -> None:
    heading("A sweep of 100 points, with the start of its workers", "cores", "seconds", "speed-up")
    grid = {"coupling": np.linspace(1.5, 2.5, 10), "acceleration": np.linspace(0, 0.5, 10)}
    seconds = []
    for cores in (1, 2):
        os.environ["LOKY_MAX_CPU_COUNT"] = str(cores)
        seconds.append(timed(lambda: ck.sweep(_point, grid))[0])
        row(cores, f"{seconds[-1]:.1f}", f"{seconds[0] / seconds[-1]:.2f}")
    del os.environ["LOKY_MAX_CPU_COUNT"]
