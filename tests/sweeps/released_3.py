"""The sweeps whose stores, as release 8360ced wrote them, are in tests/data/sweeps-format-3.

They were made as those of `released_2` were, by `python -m tests.sweeps.released_3 FOLDER`. Leave
the functions below as they are.
"""

import numpy as np

import chainkit as ck
from tests.sweeps import released_2


def packet(x):
    return np.exp(-((x + 2) ** 2) / 2) * np.cos(x)


def lit(incoming, detector):
    return ck.simulate(detector, ck.Vacuum(), 1, incoming=incoming, radiation=False)


LEGS = [ck.Coupling([[0, 1], [0, 0]], 0.3), ck.Coupling([[0, 1], [1, 0]], 0.2, position=1)]
SWEEPS = released_2.SWEEPS | {
    "light": (
        lit,
        {
            "incoming": [ck.Wave(np.cos, "left"), ck.Photon(packet)],
            "detector": [ck.Emitter(np.diag([0, 1]), LEGS, [1, 0])],
        },
    ),
    "tables": (released_2.in_setting, {"field": [ck.Bath(([2, 0, 1], [0, 0, 1]), (0, 1.5))]}),
}

if __name__ == "__main__":
    released_2.write(SWEEPS)
