"""What several test modules share."""

import json
from pathlib import Path

import numpy as np

import chainkit as ck

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "reference.json").read_text())
KINDS = [ck.TwoLevel, ck.Oscillator]


def density_error(found, expected):
    """The largest difference, relative to the peak at the same time."""
    found, expected = np.atleast_2d(found), np.atleast_2d(expected)
    return (np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max()


def distance(run, other, x):
    """The error in the sense of `tolerance`, at the positions x."""
    return max(
        np.abs(run.occupation.values - other.occupation.values).max(),
        *(
            density_error(run.energy_density(x, s), other.energy_density(x, s))
            for s in ("left", "right")
        ),
    )


def laguerre_profiles(x, modes):
    """The paper's closed form for u_j(x) in the vacuum, with positive hoppings."""
    z, j = 1j * np.asarray(x, float)[:, None], np.arange(modes)
    return np.sqrt((j + 1) / (2 * np.pi)) * ((1 + z) / (1 - z)) ** j / (1 - z) ** 2


def gauss(low, high, panels, order=20):
    """Nodes and weights of a composite Gauss-Legendre rule."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = (high - low) / panels / 2
    centres = low + half * (2 * np.arange(panels) + 1)
    return (centres[:, None] + half * nodes).ravel(), np.tile(half * weights, panels)
