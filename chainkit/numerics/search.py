"""Searching a function of time for its features, however narrow, fast or faint they are."""

import math

import numpy as np

from chainkit.support.arrays import Array

#: Every feature that is at least this share of the range is met.
RESOLUTION = 5e-5
# Each point is moved by up to this share of a step. It is irrational, and so then is the step.
_JITTER = 1 / (3 * math.pi)


def search_grid(start: float, stop: float, resolution: float = RESOLUTION) -> Array:
    """Return sorted points from `start` to `stop`, with no gap above `resolution` of the range.

    An even grid sees a wave whose period divides its step as a constant. This one has no period,
    and it is the same at every call.
    """
    step = resolution / (1 + _JITTER)
    count = math.ceil(1 / step)
    shares = step * (np.arange(1, count) + _JITTER * np.random.default_rng(0).random(count - 1))
    return np.concatenate([[start], start + (stop - start) * shares[shares < 1], [stop]])
