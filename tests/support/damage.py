"""Copies of a file's bytes with one wrong bit."""

import numpy as np


def flips(whole, count):
    """Yield the place and the bytes of `count` random flips, and of some in the seal at the end."""
    bits = 8 * len(whole)
    places = np.random.default_rng(0).choice(bits, count, replace=False)
    for place in {*places, *range(bits - 1, bits - 700, -97)}:
        flipped = bytearray(whole)
        flipped[place // 8] ^= 1 << place % 8
        yield place, flipped
