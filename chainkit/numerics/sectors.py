"""Finding the components that an evolution can reach, which is how parity is used."""

import numpy as np

from chainkit.numerics.floats import ROUNDING
from chainkit.support import Array


def pattern(values: Array, axes: int = 2) -> Array:
    """Return which entries on the last `axes` axes are ever more than rounding."""
    sizes = np.abs(values).reshape(-1, *values.shape[-axes:]).max(axis=0)
    return sizes > ROUNDING * sizes.max()


def reachable(start: Array, keeps: Array, flips: Array) -> tuple[Array, Array]:
    """Return which components can be occupied with an even and with an odd number of quanta.

    `start` marks those occupied with none. `keeps[i, j]` says that j feeds i, and `flips[i, j]`
    that it does so while the number changes by one.
    """
    even, odd, count = start, np.zeros_like(start), -1
    while count != (count := int(even.sum() + odd.sum())):
        even, odd = even | keeps @ even | flips @ odd, odd | keeps @ odd | flips @ even
    return even, odd
