"""What a circular orbit at the speed v adds to the density of states of a detector at rest.

Along the orbit W = −1/4π²σ², with the squared interval σ² ∝ z² − v² sin² z. Here z = unit × Δτ,
and `unit` is half the angular velocity in proper time. With r = (v sin z / z)²,

    1/σ² ∝ 1/z² + r/z² + r²/(1 − r)z².

The first term leads to the resting ρ, and the Fourier transform of the second is a cubic in
κ = |k|/unit. The third falls as 1/z⁶ and is integrated numerically, on a line just short of its
first pole. That takes out its exponential fall with κ, and so keeps its digits.
"""

import math

import numpy as np
from scipy.optimize import brentq

from chainkit.numerics import fourier
from chainkit.numerics.panels import Panels, split
from chainkit.support.arrays import Array


def pole(v: float) -> float:
    """Return where σ² vanishes on the imaginary axis of z."""
    return float(brentq(lambda y: v * math.sinh(y) / y - 1, 1e-12, 700, xtol=1e-300))


def log_excess(k: Array, v: float, unit: float) -> Array:
    """Return the logarithm of what the orbit adds to ρ, which is even in k."""
    depth, kappa = 0.99 * pole(v), np.abs(k) / unit
    near = np.append(
        0, np.geomspace(0.01 * min(depth, 1), 1, 8 + int(-2 * min(math.log(depth), 0)))
    )
    far = split(
        np.array([1, 10 + 2 * depth, 150 + 60 * depth]),
        np.array([40 + 8 * depth, 100 + 40 * depth]),
    )
    line = Panels(np.union1d(near, far), 16)
    z = line.nodes - 1j * depth
    ripple = (v * np.sin(z) / z) ** 2
    rest = line.coefficients(ripple**2 / (1 - ripple) / z**2)[:, None]
    values, where = np.unique(np.minimum(kappa, 1500 / depth), return_inverse=True)
    higher = -2 * fourier.transform(line, rest, -values)[where, 0].real
    with np.errstate(divide="ignore"):
        first = np.log(np.pi * v**2 / 12 * (2 - kappa).clip(0) ** 3) + kappa * depth
    total = np.maximum(np.exp(first.clip(max=700)) + higher, 1e-300)
    scale = (1 - v**2) * unit / (8 * np.pi**3)
    return np.log(scale * k**2 * total) - kappa * depth
