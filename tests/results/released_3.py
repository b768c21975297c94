"""The runs whose files, as release 8360ced wrote them, are in tests/data/runs-format-3.

They were made by `python -m tests.results.released_3 FOLDER` on that release. `values.json` holds
what the same release gave on loading them. Never regenerate either.
"""

import numpy as np

import chainkit as ck
from tests.results import released
from tests.results.released import PLACES, X, Z, atom, ohmic, run, spring

LOWER, SHAPE = [[0, 1], [0, 0]], ck.Gaussian(1)
LEGS = [ck.Coupling(X, 0.3), ck.Coupling(Z, 0.2, position=1, switching=ck.Pulse(1, 1))]


def packet(x):
    return np.exp(-((x + 2) ** 2) / 2) * np.cos(x)


def two_ports(t, s):
    return np.exp(-((t - s) ** 2)) * np.array([[1, 0.5], [0.5, 1]])


RUNS = released.RUNS | {
    "wave": lambda: run(atom(), ck.Thermal(4, walls=[2]), incoming=ck.Wave(packet)),
    "beam": lambda: run(spring(), ck.Vacuum(), incoming=ck.Wave(np.cos, "left")),
    "photon": lambda: run(atom(), ck.Vacuum(), incoming=ck.Photon(packet)),
    "legs": lambda: run(ck.Emitter(Z, LEGS, [1, 0], smearing=SHAPE), ck.Vacuum()),
    "rotating-wave": lambda: run(ck.Emitter(X, LOWER, [0, 1]), ck.Bath(lambda w: 0.1, (-3, 3))),
    "two-fields": lambda: run(
        [atom(), atom()],
        [ck.Bath(ohmic, (0, 6)), ck.Unruh(1)],
        state=[0.6, 0, 0, 0.8],
        interaction=np.kron(X, X),
    ),
    "covariance": lambda: run(spring(), ck.Vacuum(), state=np.diag([1, 0.25])),
    "matrix-correlation": lambda: run([spring(), spring()], ck.Correlation(two_ports)),
}

OBSERVABLES = released.OBSERVABLES | {
    "mean_field": lambda run: run.mean_field(PLACES, "left"),
    "field_correlation": lambda run: run.field_correlation(PLACES, ("right", "left")),
    "detector_correlation": lambda run: run.detector_correlation(PLACES),
    "note_numbers": lambda run: [x for note in run.notes for x in note.numbers.values()],
}

if __name__ == "__main__":
    released.write(RUNS, OBSERVABLES)
