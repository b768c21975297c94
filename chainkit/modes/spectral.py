"""Finding the scales, edges, peaks and singularities of a user's spectral density."""

import math

import numpy as np
from scipy.special import logsumexp

from chainkit.arrays import Array
from chainkit.model.bath import Bath
from chainkit.model.fields import log_thermal_factor
from chainkit.modes.panels import Panels, resolve
from chainkit.modes.weight import ORDER, Weight

_DECADES = 30  # A function is searched from 1e-30 to 1e30.
_SAMPLES_PER_DECADE = 3000
_UNDERFLOW = -650.0  # A density that ends below exp(-650) has underflowed rather than been cut.


def bath_weight(bath: Bath, modes: int) -> Weight:
    """Return w(k) = sgn(k) J(|k|) / (1 − exp(−βk)), resolved for a chain of `modes` modes.

    With `modes` = 0 only the total weight needs to exist.
    """
    if callable(bath.spectral_density):
        edges, open_end = _function_edges(bath, modes)
    else:
        edges, open_end = _table_edges(bath), False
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
    return Weight(log_weight, both, plain.order, (places, masses), open_end)


def _density(bath: Bath, omega: Array) -> Array:
    """Return J in extended precision, whose range keeps exponential tails from underflowing."""
    return _checked(omega, bath.density(omega.astype(np.longdouble)))


def _checked(omega: Array, values: Array) -> Array:
    for bad, fault in (
        (np.isnan(values), "NaN"),
        (np.isinf(values), "infinite, and so not integrable,"),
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
        raise ValueError(
            f"spectral_density is not integrable at ω = {abs(end):g}. J must grow more slowly than "
            "1/ω there, and at finite temperature it must vanish at ω = 0. Narrow the support."
        )
    return end + (edge - end) * power / (power + 1), near - math.log(math.expm1(far - near))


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


def _scan(bath: Bath) -> tuple[Array, Array]:
    """Sample J across the support, and drop the far tail if the formula breaks down there."""
    low, high = bath.support
    top = high if math.isfinite(high) else max(low, 1.0) * 10.0**_DECADES
    bottom = low or min(top, 1.0) * 10.0**-_DECADES
    omega = np.geomspace(bottom, top, int(_SAMPLES_PER_DECADE * math.log10(top / bottom)) + 2)
    if math.isfinite(high):
        omega = np.union1d(omega, np.linspace(low, high, 20_001))
    omega = omega[1:-1]
    values = bath.density(omega.astype(np.longdouble))
    broken = np.flatnonzero(~np.isfinite(values))
    if len(broken) and broken[0] > 0 and values[broken[0] - 1] < 1e-100 * values[: broken[0]].max():
        omega, values = omega[: broken[0]], values[: broken[0]]
    if not _checked(omega, values).any():
        raise _nothing_there()
    return omega, values


def _function_edges(bath: Bath, modes: int) -> tuple[Array, bool]:
    """Return edges on which J is smooth, and whether its tail was lost to underflow."""
    low, high = bath.support
    omega, values = _scan(bath)
    with np.errstate(divide="ignore"):
        log_mass = np.log(values * omega).astype(float)  # Per logarithmic interval.
    scale, total = omega[log_mass.argmax()], log_mass.max()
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
    start = low + _margin(low, stop) if low else min(scale, 1 / bath.beta) * 2.0**-60
    if not low and scale < 2 * omega[0]:
        start = stop * 2.0**-60  # J diverges at zero; the sliver there reports it.
    doubling = low + (start - low) * 2.0 ** np.arange(math.log2(stop / (start - low)) + 1)
    edges = np.unique(np.clip(np.concatenate([doubling, graded]), start, stop))

    def allowed(size: Array, centre: Array, width: Array) -> Array:
        # Rounding a node shifts it by a part of its panel, and below the peak only mass counts.
        rounding = 1e-14 * centre / width
        floor = np.where(centre <= reach, 1e-16 * math.exp(total) / width, 0)
        return size * (1e-10 + rounding) + floor

    used = (omega > start) & (omega < stop)
    panels, scan = Panels(edges, ORDER), (omega[used], values[used])
    return resolve("spectral_density", lambda w: _density(bath, w), panels, scan, allowed), open_end


def _margin(low: float, high: float) -> float:
    """Return how closely the grid approaches a nonzero end of the support."""
    return min(high * 2.0**-33, (high - low) * 2.0**-10)
