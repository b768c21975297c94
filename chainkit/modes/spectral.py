"""Finding the scales, edges, peaks and singularities of a user's spectral density."""

import math
from functools import partial

import numpy as np
from scipy.special import logsumexp

from chainkit.model.bath import Bath
from chainkit.model.fields import log_thermal_factor
from chainkit.modes.weight import ORDER, Weight
from chainkit.numerics.panels import Panels, resolve
from chainkit.support.arrays import Array

_DECADES = 30  # A function is searched from 1e-30 to 1e30.
_SAMPLES_PER_DECADE = 3000
_UNDERFLOW = -650.0  # A density that ends below exp(-650) has underflowed rather than been cut.


def bath_weight(bath: Bath, modes: int) -> Weight:
    """Return w(k) = sgn(k) J(|k|) / (1 − exp(−βk)), resolved for a chain of `modes` modes.

    With `modes` = 0 only the total weight needs to exist.
    """
    if callable(bath.spectral_density):
        edges, cut, open_end = _function_edges(bath, modes)
    else:
        edges, cut, open_end = _table_edges(bath), False, False
    start, stop = edges[0], edges[-1]

    def log_weight(k: Array) -> Array:
        result = np.full(len(k), -np.inf)
        inside = (np.abs(k) > start) & (np.abs(k) < stop)
        if inside.any():
            with np.errstate(divide="ignore"):
                result[inside] = np.log(_density(bath, np.abs(k[inside])))
        return result + log_thermal_factor(k, bath.beta)

    low, high = bath.support
    slivers = [
        (end, edge)
        for end, edge in ((low, start), (high, stop))
        if 0 < abs(edge - end) < 1e-9 * stop
    ]
    signs = (1,) if math.isinf(bath.beta) else (1, -1)
    both = np.unique(np.concatenate([[0.0], *(sign * edges for sign in signs)]))
    plain = Weight(log_weight, both, ORDER if len(edges) < 2000 else 8)
    atoms = np.array([_sliver(plain, s * end, s * edge) for end, edge in slivers for s in signs])
    places, masses = atoms.reshape(-1, 2).T
    cuts = tuple(sign * stop for sign in signs if cut)
    return Weight(log_weight, both, plain.order, (places, masses), cuts, open_end)


def _density(bath: Bath, omega: Array) -> Array:
    """Return J in extended precision, whose range keeps exponential tails from underflowing."""
    return _checked(omega, bath.density(omega.astype(np.longdouble)))


def _checked(omega: Array, values: Array) -> Array:
    for bad, fault in (
        (np.isnan(values), "NaN"),
        (np.isinf(values), "infinite, and not integrable numerically,"),
        (values < 0, "negative"),
    ):
        if bad.any():
            raise ValueError(
                f"spectral_density is {fault} at ω = {omega[bad][0]:.6g}. "
                "J must be finite and ≥ 0: mend it, or narrow the support."
            )
    return values


def _sliver(weight: Weight, end: float, edge: float) -> tuple[float, float]:
    """Return an atom for the weight between `edge` and the `end` of the support.

    The weight follows a power law there, so the masses of halving intervals form a geometric
    series, and the series converges exactly if the weight is integrable.
    """
    panels = [Panels(np.sort(end + (edge - end) * np.array([f, 2 * f])), ORDER) for f in (1, 2)]
    near, far = (float(logsumexp(weight.log(p.nodes) + np.log(p.weights))) for p in panels)
    if not (math.isfinite(near) and math.isfinite(far)):
        return end, -math.inf
    power = (far - near) / math.log(2)
    if power < 1e-4:
        raise _singular(abs(end))
    return end + (edge - end) * power / (power + 1), near - math.log(math.expm1(far - near))


def _singular(omega: float) -> ValueError:
    return ValueError(
        f"spectral_density is not integrable at ω = {omega:g}. J must grow more slowly than "
        "1/ω there, and at finite temperature it must vanish at ω = 0. Narrow the support."
    )


def _nothing_there() -> ValueError:
    return ValueError(
        "spectral_density is zero wherever it was sampled. "
        "If it is one very narrow peak, set support to a range around that peak."
    )


def _table_edges(bath: Bath) -> Array:
    omega = bath.spectral_density[0]
    edges = np.unique(np.clip(omega, *bath.support))
    if len(edges) < 2 or not bath.density(edges).any():
        raise _nothing_there()
    start = edges[0] or edges[1] * 2.0**-60
    doubling = start * 2.0 ** np.arange(math.ceil(math.log2(edges[-1] / start)))
    return np.union1d(edges[edges > 0], doubling)


def _scan(bath: Bath) -> tuple[Array, Array, bool]:
    """Sample J across the support, and say whether its lowest frequencies were left out.

    A sound formula can overflow far out, or cancel to 0/0 near zero. Such an end is left out if J
    has died away before it.
    """
    low, high = bath.support
    top = high if math.isfinite(high) else max(low, 1.0) * 10.0**_DECADES
    bottom = low or min(top, 1.0) * 10.0**-_DECADES
    omega = np.geomspace(bottom, top, int(_SAMPLES_PER_DECADE * math.log10(top / bottom)) + 2)
    if math.isfinite(high):
        omega = np.union1d(omega, np.linspace(low, high, 20_001))
    omega = omega[1:-1]
    values = bath.density(omega.astype(np.longdouble))
    finite = np.isfinite(values)
    first = int(finite.argmax())
    last = first + int(np.append(finite[first:], False).argmin())
    masses = (values * omega)[first:last]
    trimmed = first > 0 and masses[0] < 1e-15 * masses.max()
    died = len(masses) > 0 and masses[-1] < 1e-100 * masses.max()
    kept = slice(first if trimmed else 0, last if died else None)
    if not _checked(omega[kept], values[kept]).any():
        raise _nothing_there()
    return omega[kept], values[kept], bool(trimmed)


def _function_edges(bath: Bath, modes: int) -> tuple[Array, bool, bool]:
    """Return edges on which J is smooth, whether J goes on past them, and if it underflows."""
    low, high = bath.support
    omega, values, trimmed = _scan(bath)
    with np.errstate(divide="ignore"):
        log_mass = np.log(values * omega).astype(float)  # Per logarithmic interval.
    scale, total = omega[log_mass.argmax()], log_mass.max()
    if not low and scale < 2 * omega[0]:
        raise _singular(0.0)
    if math.isinf(high) and log_mass[-1] > total - 10:
        raise ValueError(
            "spectral_density is not integrable: it falls no faster than 1/ω at high frequencies. "
            "Give it a cutoff, or a finite support."
        )
    # The mean frequency, which a narrow peak below a broad band does not pull down.
    reach = max(scale, omega[(log_mass + np.log(omega)).argmax()]) if modes else scale
    lifted = log_mass + 2 * modes * np.log1p(4 * omega / reach)
    last = np.flatnonzero(lifted > total - (100 if modes else 36))[-1]
    if modes and math.isinf(high) and omega[last] > 1e12 * scale:
        raise ValueError(
            f"spectral_density falls too slowly for a chain of {modes} modes: its higher moments "
            "are not integrable. Give it a finite support, or simulate with modes=None."
        )
    ended = last + 1 == len(omega) or values[last + 1] == 0
    open_end = bool(ended and np.log(values[last]) < _UNDERFLOW)
    if last + 1 == len(omega) and math.isfinite(high) and not open_end:
        stop = high - _margin(low, high)
        graded = high - (high - stop) * 2.0 ** np.arange(34)
    else:
        # Denormal numbers have lost digits, so an underflowing tail ends a little before them.
        sound = np.flatnonzero(values > values[last] * 1e22)
        stop = omega[sound[-1] if open_end and len(sound) else min(last + 1, len(omega) - 1)]
        graded = np.array([stop])
    if low:
        start = low + _margin(low, stop)
    else:
        start = max(2.0**-60 * scale, 1e6 * omega[0] * trimmed)
    doubling = low + (start - low) * 2.0 ** np.arange(math.log2(stop / (start - low)) + 1)
    edges = np.unique(np.clip(np.concatenate([doubling, graded]), start, stop))

    def allowed(size: Array, centre: Array, width: Array) -> Array:
        # Rounding a node shifts it by a part of its panel, and below the peak only mass counts.
        rounding = 1e-14 * centre / width
        floor = np.where(centre <= reach, 1e-16 * math.exp(total) / width, 0)
        return size * (1e-10 + rounding) + floor

    used = (omega > start) & (omega < stop)
    panels, scan = Panels(edges, ORDER), (omega[used], values[used])
    found = Panels(
        resolve("spectral_density", partial(_density, bath), panels, scan, allowed), ORDER
    )
    # Halving stops at a jump, which holds no mass, and at a pole, which does.
    stuck = found.centres[found.half_widths < 1e-13 * found.centres]
    poles = stuck[_density(bath, stuck) * stuck > 1e3 * math.exp(total)] if len(stuck) else stuck
    if len(poles):
        raise ValueError(
            f"spectral_density diverges at ω = {poles[0]:.6g}, inside the support, where it is "
            "not integrable numerically. Broaden the peak, or end the support there."
        )
    return found.edges, open_end or not ended, open_end


def _margin(low: float, high: float) -> float:
    """Return how closely the grid approaches a nonzero end of the support."""
    return min(high * 2.0**-33, (high - low) * 2.0**-10)
