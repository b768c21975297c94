"""Finding the scales, edges, peaks and singularities of a user's spectral density."""

import math
from functools import lru_cache, partial

import numpy as np

from chainkit.correlations.reservoir import Density, not_integrable
from chainkit.correlations.weight import ORDER
from chainkit.numerics.panels import Panels
from chainkit.numerics.search import Scan, search, search_grid
from chainkit.numerics.tables import Function, Table, resolve
from chainkit.support.arrays import Array

#: A chain probes J where a double underflows. On some platforms this type is only a double.
EXTENDED: type = np.longdouble
ROUNDING = 1e-7  # A negative J below this share of the peak is read as 0.
_DECADES = 30  # A function is searched from 1e-30 to 1e30.
_SAMPLES_PER_DECADE = 3000
# Relative distances from a mark, in steps of 1%: a line is found if it is wider than about 1/1000
# of its distance. Further than the last, the logarithmic grid is the finer one.
_APPROACH = np.geomspace(1e-12, 0.1, 2500)
_THINNING, _ROUGH = 30, 1e-9  # One sample in 30 is kept, or each whose fourth difference is above.
_BULK = 1e-6  # The even search goes on until J per unit ln ω has fallen to this share of its peak,
_BULK_SCALES = 30  # but no further than this many times the frequency of that peak.
# The grid stops between these shares of ω from an end of the support: 2,000 to 500,000 roundings.
_NEAREST, _FURTHEST = 2.0**-41, 2.0**-33
_WIDEST = 2.0**-10  # Of the support's length, in case that is only a few roundings.
_UNRESOLVED = 1e-3  # The phase across a sliver during the run. Its square is the error.
_UNDERFLOW = -650.0  # A density that ends below exp(-650) has underflowed rather than been cut.


def survey_table(function: Function, omega: Array, support: tuple[float, float]) -> Density | None:
    """Return the density of a table at the frequencies `omega`, or None if it is zero."""
    edges = np.unique(np.clip(omega, *support))
    if len(edges) < 2 or not function(edges).any():
        return None
    start = edges[0] or edges[1] * 2.0**-60
    doubling = start * 2.0 ** np.arange(math.ceil(math.log2(edges[-1] / start)))
    return Density(function, np.union1d(edges[edges > 0], doubling), support)


def _checked(omega: Array, values: Array, rounding: float) -> Array:
    if np.isfinite(values).all() and values.min(initial=0) >= -rounding:
        return values.clip(0)
    for bad, fault in (
        (np.isnan(values), "NaN"),
        (np.isinf(values), "infinite, and not integrable numerically,"),
        (values < -rounding, "negative"),
    ):
        if bad.any():
            raise ValueError(
                f"spectral_density is {fault} at ω = {omega[bad][0]:.6g}. "
                "J must be finite and ≥ 0: mend it, or narrow the support."
            )
    raise AssertionError


def _widened(density: Function, kind: type, omega: Array) -> Array:
    return density(omega.astype(kind, copy=False))


def _sound(density: Function, rounding: float, omega: Array) -> Array:
    return _checked(omega, density(omega), rounding)


@lru_cache(2)
def _logarithmic(low: float, high: float) -> Array:
    top = high if math.isfinite(high) else max(low, 1.0) * 10.0**_DECADES
    bottom = low or min(top, 1.0) * 10.0**-_DECADES
    count = max(int(_SAMPLES_PER_DECADE * math.log10(top / bottom)), 1) + 2
    return np.geomspace(bottom, top, count)[1:-1]


def _thinned(omega: Array, values: Array) -> tuple[Array, Array]:
    """Return the samples of a smooth grid at which J is rough, and a few of the others."""
    keep = np.zeros(len(omega), bool)
    keep[::_THINNING] = keep[-1:] = True
    keep[2:-2] |= np.abs(np.diff(values, 4)) > _ROUGH * np.abs(values[2:-2])
    return omega[keep], values[keep]


def _scan(function: Function, low: float, high: float, marks: Array) -> tuple[Array, Array, bool]:
    """Sample J across the support, and say whether its lowest frequencies were left out.

    A sound formula can overflow far out, or cancel to 0/0 near zero. Such an end is left out if J
    has died away before it. The samples close in on each of the `marks` from both sides.
    """
    omega = _logarithmic(low, high)
    values, trimmed = function(omega), False
    if not (finite := np.isfinite(values)).all():
        first = int(finite.argmax())
        last = first + int(np.append(finite[first:], False).argmin())
        masses = (values * omega)[first:last]
        trimmed = first > 0 and masses[0] < 1e-15 * masses.max()
        died = len(masses) > 0 and masses[-1] < 1e-100 * masses.max()
        kept = slice(first if trimmed else 0, last if died else None)
        omega, values = omega[kept], values[kept]
        _checked(omega, values, math.inf)
        low, high = omega[0] if trimmed else low, omega[-1] if died else high
    grids = [mark * (1 + side * _APPROACH) for mark in marks for side in (1, -1)]
    grids += [search_grid(low, high)] if math.isfinite(high) else []
    inside = (
        grid[(grid > low * (1 + _FURTHEST)) & (grid < high * (1 - _FURTHEST))] for grid in grids
    )
    parts = [_thinned(omega, values), *(_thinned(w, function(w)) for w in inside if len(w))]
    omega, order = np.unique(np.concatenate([part[0] for part in parts]), return_index=True)
    return omega, np.concatenate([part[1] for part in parts])[order], bool(trimmed)


def _band_edge(function: Function, outside: float, inside: float) -> float | None:
    """Return where J sets in between two samples, if it diverges there."""
    before = function(np.array([inside]))[0]
    while (middle := (outside + inside) / 2) not in (outside, inside):
        if function(np.array([middle]))[0] > 0:
            inside = middle
        else:
            outside = middle
    return outside if function(np.array([inside]))[0] > 10 * before else None


def _narrowed(function: Function, omega: Array, values: Array) -> list[float | None]:
    """Return the places at which J starts and ends with a singularity, or None."""
    first, last = np.flatnonzero(values)[[0, -1]]
    return [
        _band_edge(function, omega[n + step], omega[n])
        if 0 <= n + step < len(omega) and first < last and values[n] > values[n - step]
        else None
        for n, step in ((first, -1), (last, 1))
    ]


def survey(
    density: Function, support: tuple[float, float], modes: int, duration: float, marks: Array
) -> Density | None:
    """Return J resolved for a chain of `modes` sites, or None if it is zero.

    With `modes` = 0 it is resolved for the detectors, which need only ∫ J/ω dω to exist at high
    frequencies, and it is returned as a table. It is searched most closely at the `marks`.
    """
    (low, high), kind = support, EXTENDED if modes else float
    raw = partial(_widened, density, kind)
    omega, values, trimmed = _scan(raw, low, high, marks)
    rounding = ROUNDING * max(float(values[(values * omega).argmax()]), 0.0)
    values = _checked(omega, values, rounding)
    if not values.any():
        return None
    if any(ends := _narrowed(raw, omega, values)):
        return survey(density, (ends[0] or low, ends[1] or high), modes, duration, marks)
    function = partial(_sound, raw, rounding)
    with np.errstate(divide="ignore"):
        logs, log_omega = np.log(values).astype(float), np.log(omega)
    # A tail as slow as Drude's has no total mass, so the scale comes from a lower moment.
    tilt = 1.0
    tail = [int(np.searchsorted(omega, omega[-1] / 1e6)), -1]
    if math.isinf(high) and values[tail].all():
        tilt = min(-float(np.diff(logs[tail])[0] / np.diff(log_omega[tail])[0]) - 0.2, 1)
    if tilt < 0.05:
        raise ValueError(
            "spectral_density is not integrable at high frequencies, where it must fall faster "
            "than ω^(−1/4). Give it a cutoff, or a finite support."
        )
    peak = (logs + tilt * log_omega).argmax()
    scale, total = omega[peak], logs[peak] + log_omega[peak]
    if not low and scale < 2 * omega[0]:
        raise not_integrable(0.0)
    # The mean frequency, which a narrow peak below a broad band does not pull down.
    reach = max(scale, omega[(logs + 2 * log_omega).argmax()]) if modes else scale
    if modes:
        alive = logs + log_omega + 2 * modes * np.log1p(4 * omega / reach) > total - 100
    else:
        alive = logs + np.minimum(log_omega, log_omega[peak]) > total - 34
    last = np.flatnonzero(alive)[-1]
    if modes and math.isinf(high) and (tilt < 1 or omega[last] > 1e12 * scale):
        raise ValueError(
            f"spectral_density falls too slowly for a chain of {modes} modes: its higher moments "
            "are not integrable. Give it a finite support, or simulate with modes=None."
        )
    ended = last + 1 == len(omega) or values[last + 1] == 0
    open_end = bool(ended and logs[last] < _UNDERFLOW)
    if last + 1 == len(omega) and math.isfinite(high) and not open_end:
        stop = high - _margin(high, high - low, duration)
        graded = high - (high - stop) * 2.0 ** np.arange(-math.log2(_NEAREST) + 1)
    else:
        # Denormal numbers have lost digits, so an underflowing tail ends a little before them.
        sound = np.flatnonzero(values > values[last] * 1e22)
        stop = omega[sound[-1] if open_end and len(sound) else min(last + 1, len(omega) - 1)]
        graded = np.array([stop])
    octaves = 1 if modes else 2
    start = (
        low + _margin(low, stop - low, duration) if low else 2.0 ** (-60 if modes else -44) * scale
    )
    start = max(start, 1e6 * omega[0] * trimmed)
    growing = 2.0 ** np.arange(0, math.log2(stop / (start - low)) + 1, octaves)
    edges = np.unique(np.clip(np.append(low + (start - low) * growing, graded), start, stop))

    denormal = 1e-320 * bool(logs[values > 0].min() > -746)  # Unless J has the extended range.

    def allowed(size: Array, centre: Array, width: Array) -> Array:
        # Rounding a node shifts it by a part of its panel, and below the peak only mass counts.
        floor = np.where((centre <= reach) | (not modes), 1e-16 * math.exp(total) / width, 0)
        return size * (1e-10 + 1e-14 * centre / width) + floor + denormal

    def fit(scan: Scan, known: Array) -> Array:
        panels = Panels(np.union1d(edges, known), ORDER)
        return resolve("spectral_density", function, panels, scan, allowed)

    bulk = omega[logs + log_omega > total + math.log(_BULK)][-1]
    span = start, min(stop, high if math.isfinite(high) else _BULK_SCALES * scale, 2 * bulk)
    used = omega[(omega > start) & (omega < stop)]
    edges, notes = search("spectral_density", function, fit, span, marks, used, "ω")
    found = Panels(edges, ORDER)
    # Halving stops at a jump, which holds no mass, and at a pole, which does.
    stuck = found.centres[found.half_widths < 1e-13 * found.centres]
    poles = stuck
    if len(stuck):
        beside = np.maximum(*(function(stuck * (1 + side * _FURTHEST)) for side in (1, -1)))
        poles = stuck[function(stuck) > np.maximum(1e3 * math.exp(total) / stuck, 2 * beside)]
    if len(poles):
        raise ValueError(
            f"spectral_density diverges at ω = {poles[0]:.6g}, inside the support, where it is "
            "not integrable numerically. Broaden the peak, or end the support there."
        )
    kept = function if modes else Table(found, function(found.nodes), notes)
    return Density(kept, found.edges, support, open_end or not ended, open_end)


def _margin(end: float, length: float, duration: float) -> float:
    """Return the width of the sliver beside a nonzero `end` of the support.

    One mode stands for the sliver, so the run must be too short to resolve it. Its mass assumes a
    power law, whose error grows with the width, while that from rounding ω falls. The two meet at
    the geometric mean of the support's `length` and the rounding.
    """
    wanted = min(_FURTHEST * end, math.sqrt(math.ulp(end) * length), _UNRESOLVED / duration)
    return min(max(wanted, _NEAREST * end), _WIDEST * length)
