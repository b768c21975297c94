"""Measuring for how long a linear system remembers a disturbance."""

import numpy as np

from chainkit.support.arrays import Array

_DECADES, _PER_DECADE = 12, 4  # Of the times at which the disturbance is looked at.


def disturbance(size: int) -> Array:
    """Return a unit vector without any symmetry, so that it has a part in every mode."""
    vector = np.random.default_rng(0).normal(size=size)
    return vector / np.linalg.norm(vector)


def probe_times(duration: float) -> Array:
    return duration * np.logspace(-_DECADES, 0, _DECADES * _PER_DECADE + 1)


def lifetime(times: Array, sizes: Array) -> float:
    """Return the integral of a disturbance's `sizes`, but no more than the last of the `times`.

    Each interval counts with the largest size from its start on, which bridges a beat.
    """
    envelope = np.maximum.accumulate(np.nan_to_num(sizes, nan=1).clip(max=1)[::-1])[::-1]
    return float(times[0] + np.diff(times) @ envelope[:-1])
