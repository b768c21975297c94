"""Finding the scales, edges, peaks and singularities of a user's spectral density."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from chainkit.model.weight import ORDER, Weight, log_thermal_factor
from chainkit.numerics.panels import Panels
from chainkit.numerics.tables import Function, Table, resolve
from chainkit.support.arrays import Array

#: A chain probes J where a double underflows. On some platforms this type is only a double.
EXTENDED: type = np.longdouble
ROUNDING = 1e-7  # A negative J below this share of the peak is read as 0.
NOTHING_THERE = (
    "spectral_density is zero wherever it was sampled. "
    "If it is one very narrow peak, set support to a range around that peak."
)
_DECADES = 30  # A function is searched from 1e-30 to 1e30.
_SAMPLES_PER_DECADE = 3000
_UNDERFLOW = -650.0  # A density that ends below exp(-650) has underflowed rather than been cut.


@dataclass(frozen=True, eq=False)
class Density:
    """J, with the `edges` between which it is smooth.

    They stop just short of an end of the `support` at which J may be singular. `cut` says that J
    goes on past the last, and `open_end` that it underflows there.
    """

    function: Function
    edges: Array
    support: tuple[float, float]
    cut: bool = False
    open_end: bool = False

    def weight(self, beta: float) -> Weight:
        """Return w(k) = sgn(k) J(|k|) / (1 − exp(−βk))."""
        (start, stop), signs = self.edges[[0, -1]], (1,) if math.isinf(beta) else (1, -1)
        log = partial(self._log, beta)
        slivers = [
            _sliver(log, sign * end, sign * edge)
            for end, edge in zip(self.support, (start, stop), strict=True)
            for sign in signs
            if 0 < abs(edge - end) < 1e-9 * (edge if end else stop)
        ]
        edges = np.unique(np.concatenate([[0.0], *(sign * self.edges for sign in signs)]))
        places, masses = np.array(slivers).reshape(-1, 2).T
        cuts = tuple(sign * stop for sign in signs if self.cut)
        order = ORDER if len(self.edges) < 2000 else 8
        return Weight(log, edges, order, (places, masses), cuts, self.open_end)

    def _log(self, beta: float, k: Array) -> Array:
        result = np.full(len(k), -np.inf)
        inside = (np.abs(k) > self.edges[0]) & (np.abs(k) < self.edges[-1])
        if inside.any():
            with np.errstate(divide="ignore"):
                result[inside] = np.log(self.function(np.abs(k[inside])).clip(0))
        return result + log_thermal_factor(k, beta)


def _sliver(log: Function, end: float, edge: float) -> tuple[float, float]:
    """Return an atom for the weight between `edge` and the `end` of the support.

    The weight follows a power law there, so the masses of halving intervals form a geometric
    series, and the series converges exactly if the weight is integrable.
    """
    panels = [Panels(np.sort(end + (edge - end) * np.array([f, 2 * f])), ORDER) for f in (1, 2)]
    near, far = (float(np.logaddexp.reduce(log(p.nodes) + np.log(p.weights))) for p in panels)
    if not (math.isfinite(near) and math.isfinite(far)):
        return edge, -math.inf
    power = (far - near) / math.log(2)
    if power < 1e-4:
        raise _singular(abs(end))
    return end + (edge - end) * power / (power + 1), near - math.log(math.expm1(far - near))


def _singular(omega: float) -> ValueError:
    return ValueError(
        f"spectral_density is not integrable at ω = {omega:g}. J must grow more slowly than "
        "1/ω there, and at finite temperature it must vanish at ω = 0. Narrow the support."
    )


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
def _samples(low: float, high: float) -> Array:
    top = high if math.isfinite(high) else max(low, 1.0) * 10.0**_DECADES
    bottom = low or min(top, 1.0) * 10.0**-_DECADES
    omega = np.geomspace(bottom, top, int(_SAMPLES_PER_DECADE * math.log10(top / bottom)) + 2)
    if math.isfinite(high):
        omega = np.union1d(omega, np.linspace(low, high, 20_001))
    return omega[1:-1]


def _scan(function: Function, low: float, high: float) -> tuple[Array, Array, bool]:
    """Sample J across the support, and say whether its lowest frequencies were left out.

    A sound formula can overflow far out, or cancel to 0/0 near zero. Such an end is left out if J
    has died away before it. Where J is smooth, only every thirtieth sample is returned.
    """
    omega = _samples(low, high)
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
    keep = np.zeros(len(omega), bool)
    keep[::30] = keep[-1] = True
    if math.isinf(high):  # Only then are the samples evenly spaced, in the logarithm.
        rough = np.abs(np.diff(values, 4)) > 1e-9 * np.abs(values[2:-2])
        keep[2:-2] |= rough
    else:
        keep[omega > 1e-4 * high] = True
    return omega[keep], values[keep], bool(trimmed)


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


def survey(density: Function, support: tuple[float, float], modes: int) -> Density | None:
    """Return J resolved for a chain of `modes` sites, or None if it is zero.

    With `modes` = 0 it is resolved for the detectors, which need only ∫ J/ω dω to exist at high
    frequencies, and it is returned as a table.
    """
    (low, high), kind = support, EXTENDED if modes else float
    raw = partial(_widened, density, kind)
    omega, values, trimmed = _scan(raw, low, high)
    rounding = ROUNDING * max(float(values[(values * omega).argmax()]), 0.0)
    values = _checked(omega, values, rounding)
    if not values.any():
        return None
    if any(ends := _narrowed(raw, omega, values)):
        return survey(density, (ends[0] or low, ends[1] or high), modes)
    function = partial(_sound, raw, rounding)
    with np.errstate(divide="ignore"):
        logs, log_omega = np.log(values).astype(float), np.log(omega)
    # A tail as slow as Drude's has no total mass, so the scale comes from a lower moment.
    tilt = 1.0
    if math.isinf(high) and values[-1] and values[len(values) * 9 // 10]:
        tail = [len(values) * 9 // 10, -1]
        tilt = min(-float(np.diff(logs[tail])[0] / np.diff(log_omega[tail])[0]) - 0.2, 1)
    if tilt < 0.05:
        raise ValueError(
            "spectral_density is not integrable at high frequencies, where it must fall faster "
            "than ω^(−1/4). Give it a cutoff, or a finite support."
        )
    peak = (logs + tilt * log_omega).argmax()
    scale, total = omega[peak], logs[peak] + log_omega[peak]
    if not low and scale < 2 * omega[0]:
        raise _singular(0.0)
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
        stop = high - _margin(high, high - low)
        graded = high - (high - stop) * 2.0 ** np.arange(34)
    else:
        # Denormal numbers have lost digits, so an underflowing tail ends a little before them.
        sound = np.flatnonzero(values > values[last] * 1e22)
        stop = omega[sound[-1] if open_end and len(sound) else min(last + 1, len(omega) - 1)]
        graded = np.array([stop])
    octaves = 1 if modes else 2
    start = low + _margin(low, stop - low) if low else 2.0 ** (-60 if modes else -44) * scale
    start = max(start, 1e6 * omega[0] * trimmed)
    growing = 2.0 ** np.arange(0, math.log2(stop / (start - low)) + 1, octaves)
    edges = np.unique(np.clip(np.append(low + (start - low) * growing, graded), start, stop))

    denormal = 1e-320 * bool(logs[values > 0].min() > -746)  # Unless J has the extended range.

    def allowed(size: Array, centre: Array, width: Array) -> Array:
        # Rounding a node shifts it by a part of its panel, and below the peak only mass counts.
        floor = np.where((centre <= reach) | (not modes), 1e-16 * math.exp(total) / width, 0)
        return size * (1e-10 + 1e-14 * centre / width) + floor + denormal

    used = (omega > start) & (omega < stop)
    scan = omega[used], values[used]
    found = Panels(
        resolve("spectral_density", function, Panels(edges, ORDER), scan, allowed), ORDER
    )
    # Halving stops at a jump, which holds no mass, and at a pole, which does.
    stuck = found.centres[found.half_widths < 1e-13 * found.centres]
    poles = stuck[function(stuck) * stuck > 1e3 * math.exp(total)] if len(stuck) else stuck
    if len(poles):
        raise ValueError(
            f"spectral_density diverges at ω = {poles[0]:.6g}, inside the support, where it is "
            "not integrable numerically. Broaden the peak, or end the support there."
        )
    kept = function if modes else Table(found, function(found.nodes))
    return Density(kept, found.edges, support, open_end or not ended, open_end)


def _margin(end: float, length: float) -> float:
    """Return how closely the grid approaches a nonzero `end` of the support."""
    return min(end * 2.0**-33, length * 2.0**-10)
