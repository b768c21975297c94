"""The sweeps whose stores, as release 0a1c6bb wrote them, are in tests/data/sweeps-format-1.

They were made by running this file on that release with Python 3.11, with the folder as argument.
A store holds a digest of the code below, so leave its functions as they are.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

import chainkit as ck

CALLS = []
TIMES = (0.5, 1)
DETECTOR = ck.Oscillator(1, 0.5)
OMEGA = np.arange(9) / 2
TABLE = np.array([0, 3, 4, 3, 2, 1, 1, 0.5, 0]) / 8


@dataclass
class Settings:
    gap: float = 1


def ohmic(w):
    """A docstring is part of the released digest."""
    return w * np.exp(-w)


def power(s):
    return lambda w: w**s * np.exp(-w)


def plain(a, word, scale=2):
    """Numbers and strings."""
    CALLS.append(a)
    return {"size": scale * len(word) * (a or 0), "row": [1j, len(word)]}


def in_field(field):
    CALLS.append(field)
    return ck.simulate(DETECTOR, field, TIMES).occupation


def of_detector(detector, field):
    CALLS.append(detector)
    return ck.simulate(detector, field, TIMES)


def of_kind(value):
    CALLS.append(value)
    return len(getattr(value, "__name__", type(value).__name__))


SWEEPS = {
    "plain": (plain, {"a": [1, 2.5, None], "word": ["E/L", "it's λ"]}),
    "fields": (
        in_field,
        {
            "field": [
                ck.Vacuum(),
                ck.Thermal(5),
                ck.Unruh(0.2),
                ck.Bath(ohmic, beta=2),
                ck.Bath(power(2)),
                ck.Bath(power(3)),
                ck.Bath((OMEGA, TABLE)),
            ]
        },
    ),
    "detectors": (
        partial(of_detector, field=ck.Thermal(5)),
        {
            "detector": [
                ck.TwoLevel(1, 0.5),
                ck.TwoLevel(1, 0.5, 1, smearing=ck.Gaussian(2), position=1),
                ck.Oscillator(1, 0.5, switching=ck.Pulse(0.5, 0.25)),
            ]
        },
    ),
    "others": (of_kind, {"value": [ck.TwoLevel, ck.TEBD(0.1), Settings(2), (1, "a"), OMEGA]}),
    "spline": (in_field, {"field": [ck.Bath(CubicSpline(OMEGA, TABLE + 0.1), (0, 4))]}),
}

if __name__ == "__main__":
    with ThreadPoolExecutor(1) as executor:
        for name, (function, grid) in SWEEPS.items():
            ck.sweep(function, grid, executor=executor, store=Path(sys.argv[1], name))
