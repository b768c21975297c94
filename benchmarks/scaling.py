"""Time and memory against N, t, λ and a, and the gain of a sweep from a second core."""

import os
from itertools import count
from typing import Any

import numpy as np

import chainkit as ck
from benchmarks.timing import heading, isolated, peak_megabytes, row, timed
from chainkit.support.warmup import compile_all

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


def _measure(kind: Any, settings: dict[str, Any]) -> tuple[str, str]:
    compile_all()
    first, _ = timed(lambda: solve(kind, **settings))  # This also builds the chain.
    seconds, _ = timed(lambda: solve(kind, **settings), 5 if first < 1 else 1)
    return f"{seconds:.2g}", f"{peak_megabytes():.0f}"


def runs() -> None:
    heading("Runs", "parameters", "two-level, s", "MB", "oscillator, s", "MB")
    for name, changes in CASES.items():
        results = (
            isolated(_measure, kind, PAPER | changes) for kind in (ck.TwoLevel, ck.Oscillator)
        )
        row(name, *(cell for result in results for cell in result))


def _new_chain(modes: int) -> tuple[str, str]:
    compile_all()
    betas = count(15.0, 0.01)
    seconds, _ = timed(lambda: ck.map_to_chain(ck.Thermal(next(betas)), modes), 3)
    return f"{seconds:.2g}", f"{peak_megabytes():.0f}"


def chains() -> None:
    heading("A new thermal chain", "N", "seconds", "MB")
    for modes in (250, 2500):
        row(f"{modes:,}", *isolated(_new_chain, modes))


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
