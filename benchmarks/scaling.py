"""Time and memory against N, t, λ and a, and a sweep's gain from two cores."""

import math
import os
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

import chainkit as ck
from benchmarks.release import measured
from benchmarks.timing import heading, peak_megabytes, row, timed

Cost = tuple[float, float]  # Seconds, and the peak of memory in MB.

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


def _cost(call: Callable[[], object]) -> Cost:
    """Take the median of as many calls as fill half a second."""
    seconds, _ = timed(call)
    if seconds < 0.5:
        seconds, _ = timed(call, 1 + math.ceil(0.5 / seconds))
    return seconds, peak_megabytes()


def _run(settings: dict[str, Any]) -> list[Cost]:
    """Both kinds share a process. The oscillator, which needs less memory, goes first."""
    costs = []
    for kind in (ck.Oscillator, ck.TwoLevel):
        call = partial(solve, kind, **settings)
        timed(call)  # Loads the kernels and builds the chain.
        costs.append(_cost(call))
    return costs


def _new_chain(modes: int) -> Cost:
    ck.map_to_chain(ck.Thermal(10), 50)  # Loads the kernels.
    betas = count(15.0, 0.01)
    return _cost(lambda: ck.map_to_chain(ck.Thermal(next(betas)), modes))


def _columns(release: str | None) -> list[str]:
    if not release:
        return ["seconds", "MB"]
    return [f"{release}, s", "now, s", "ratio", f"{release}, MB", "now, MB", "ratio"]


def _cells(costs: list[Cost]) -> list[str]:
    """Fill `_columns` from the cost of each version."""
    cells = []
    for values, form in zip(zip(*costs, strict=True), (".3g", ".0f"), strict=True):
        cells += [f"{value:{form}}" for value in values]
        cells += [f"{values[-1] / old:.2f}" for old in values[:-1]]
    return cells


def runs(release: str | None) -> None:
    results = {name: measured(release, _run, PAPER | changes) for name, changes in CASES.items()}
    for kind, title in ((1, "a two-level detector"), (0, "an oscillator")):
        heading(f"Runs of {title}", "parameters", *_columns(release))
        for name, versions in results.items():
            row(name, *_cells([costs[kind] for costs in versions]))


def chains(release: str | None) -> None:
    heading("A new thermal chain", "N", *_columns(release))
    for modes in (250, 2500):
        row(f"{modes:,}", *_cells(measured(release, _new_chain, modes)))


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
