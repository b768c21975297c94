"""The sweeps whose stores, as release 636e8ed wrote them, are in tests/data/sweeps-format-2.

They were made by running this file on that release with Python 3.11, with the folder as argument.
`values.json` holds what that release gave on resuming them. A store holds a digest of the code
below, so leave its functions as they are.
"""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

import chainkit as ck

CALLS = []
TIMES = (0.5, 1)
SHAPE = ck.Gaussian(1)


def ohmic(w):
    return w * np.exp(-w)


def stationary(t, s):
    return np.exp(-((t - s) ** 2))


def in_setting(field):
    CALLS.append(field)
    detectors = [ck.Oscillator(1, 0.5, smearing=SHAPE)] * (1 + isinstance(field, ck.Wedges))
    return ck.simulate(detectors, field, TIMES, radiation=False).detector_state.values[:, 0, 0]


def of_detector(detector, modes):
    CALLS.append(detector)
    return ck.simulate(detector, ck.Vacuum(), TIMES, modes=modes, radiation=False)


def labelled(a):
    CALLS.append(a)
    ratio = ("x/L", [a, 2.5], {"units": "days since 2000-01-01"})
    return xr.Dataset({"E/L": ratio, "large": a > 1}, {"x/L": [0.5, 1.5]}, {"limits": (None, 1j)})


SWEEPS = {
    "settings": (
        in_setting,
        {
            "field": [
                ck.Vacuum(mass=0.5, walls=[-2]),
                ck.Thermal(5, dimensions=3),
                ck.Unruh(0.2, dimensions=3),
                ck.Circular(1, 0.5),
                ck.Worldline(np.tanh),
                ck.Collapse(1, 1),
                ck.Wedges(1, 1),
                ck.Bath(ohmic, (0, 8), 2),
                ck.Bath.from_modes([1, 2], [0.2, 0.1]),
                ck.Correlation(stationary),
            ]
        },
    ),
    "detectors": (
        of_detector,
        {
            "detector": [
                ck.TwoLevel(1, 0.5, 1, switching=ck.Pulse(0.5, 0.25), couples_to="momentum"),
                ck.Emitter(np.diag([0, 1]), [[0, 1j], [-1j, 0]], [0.6, 0.8], 0.4),
            ],
            "modes": [None, 4],
        },
    ),
    "labelled": (labelled, {"a": [1, 2, 3]}),
}


def values(result):
    data = result if isinstance(result, xr.Dataset) else result.to_dataset(name="result")
    return {name: part.values.tolist() for name, part in data.items()}


def write(sweeps):
    folder, found = Path(sys.argv[1]), {}
    with ThreadPoolExecutor(1) as executor:
        for name, (function, grid) in [*sweeps.items()] * 2:
            found[name] = values(ck.sweep(function, grid, executor=executor, store=folder / name))
    (folder / "values.json").write_text(json.dumps(found) + "\n")


if __name__ == "__main__":
    write(SWEEPS)
