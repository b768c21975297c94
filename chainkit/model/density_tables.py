"""Reading a table of a spectral density, in the forms in which people have one."""

import re
from typing import Any

import numpy as np

from chainkit.correlations.spectral import ROUNDING
from chainkit.support import Array, checks

# How the names of the two columns usually start.
_FREQUENCY = re.compile(r"\W*(om|ω|freq|energ|wavenum|detun|(w|k|nu|ν|e|f|x)(?![a-z]))", re.I)
_DENSITY = re.compile(r"\W*(spectr|dens|(j|jw|sd|y)(?![a-z]))", re.I)
_EVEN = 1e-3  # Steps that differ by less than this share are equal, as printed digits go.


def read_table(
    name: str, value: Any, support: tuple[float, float], clipped: bool
) -> tuple[Array, Array]:
    """Return sorted ω and J. If the user has `clipped` it, nothing outside `support` is a fault."""
    omega, density = _columns(name, value)
    low, high = support
    if low >= 0 and omega.min() < 0:
        if not clipped:
            raise ValueError(
                f"{name} has the negative frequency {omega.min():g}. Give J for ω ≥ 0 only, or "
                "drop the other rows with support=(0, np.inf); beta supplies that side. For "
                "detunings, give a support that starts below 0."
            )
        omega, density = omega[omega >= 0], density[omega >= 0]
    negative = (density < -ROUNDING * density.max(initial=0)) & (omega >= low) & (omega <= high)
    if negative.any():
        place = omega[negative][density[negative].argmin()]
        raise ValueError(f"{name} is negative at ω = {place:g}; J must be ≥ 0.")
    omega, density = np.unique([omega, density.clip(0)], axis=1)
    repeated = omega[1:][np.diff(omega) == 0]
    if len(repeated):
        raise ValueError(f"{name} has two different values at ω = {repeated[0]:g}; keep one.")
    if len(omega) < 2:
        raise ValueError(f"{name} needs at least two different frequencies, or Bath.from_modes.")
    return omega, density


def _columns(name: str, value: Any) -> tuple[Array, Array]:
    """Return ω and J, in the order that their names give, or else in the order that they have."""
    checks.unmasked(name, value)
    names = getattr(getattr(value, "dtype", None), "names", None)
    names = value.keys() if hasattr(value, "keys") else getattr(value, "columns", names)
    try:
        if names is not None and len(names) == 2:
            omega, density = (value[key] for key in sorted(names, key=_rank))
        else:
            rows = value.to_numpy() if hasattr(value, "to_numpy") else value
            omega, density = rows if len(rows) == 2 else zip(*rows, strict=True)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a function of ω, a pair of arrays (ω, J) or an array of two columns."
        ) from None
    omega, density = checks.points(f"{name}'s ω", omega), checks.points(f"{name}'s J", density)
    if len(omega) != len(density):
        raise ValueError(f"{name} has arrays of unequal length: {len(omega)} and {len(density)}.")
    if len({*np.sign(np.diff(omega))} - {0}) > 1 and _is_grid(density):
        raise ValueError(f"{name} has a grid as its J and none as its ω. Swap the two columns.")
    return omega, density


def _rank(label: Any) -> int:
    return bool(_DENSITY.match(str(label))) - bool(_FREQUENCY.match(str(label)))


def _is_grid(values: Array) -> bool:
    """Return whether more than a few values are evenly spaced, on a linear or logarithmic scale."""
    steps = [np.diff(values), *([np.diff(np.log(values))] if values.min() > 0 else [])]
    return len(values) > 4 and any(np.ptp(own) < _EVEN * abs(own.mean()) for own in steps)
