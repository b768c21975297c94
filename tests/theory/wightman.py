"""Detectors in the Minkowski vacuum, from its two-point function in closed form.

Nothing here comes from chainkit, and there are no modes. A path is the pair of functions U(τ) and
V(τ). They and the Gaussian profile are analytic, so the i0 of a two-point function is a shift of
the contour. Integrals over the run use the trapezoidal rule.
"""

import numpy as np
from scipy.integrate import solve_ivp

SHIFT = 0.3  # Of the contours, in proper time. No path here has a singularity as near.

#: The path with the rapidity arcsinh τ, through the origin at τ = 0.
ARCSINH = tuple(
    lambda t, sign=sign: (t * np.sqrt(1 + t**2) + np.arcsinh(t) + sign * t**2) / 2
    for sign in (-1, 1)
)


def hyperbola(a, rest):
    """Uniform acceleration, at rest at x = 1/a and t = 0 when τ = `rest`."""
    return (lambda t: -np.exp(-a * (t - rest)) / a), (lambda t: np.exp(a * (t - rest)) / a)


def slope(function, t, step=1e-5):
    return (function(t + step) - function(t - step)) / (2 * step)


def contour(t, width, shift):
    """Return points along the real axis + i·shift, and the rows that average them around each t."""
    step = SHIFT / 5
    p = np.arange(t.min() - 8 * width, t.max() + 8 * width, step) + 1j * shift
    return p, step * np.exp(-((t[:, None] - p) ** 2) / (2 * width**2)) / np.sqrt(2 * np.pi) / width


def smeared(point_function, t, width):
    """Return W between the times t, from that of point detectors."""
    p, rows = contour(t, width, -SHIFT)
    return rows @ point_function(p[:, None], p.conj()) @ rows.conj().T


def between(first, second, t, width):
    """Return W for detectors on two paths, from ⟨∂φ(Z) ∂φ(Z′)⟩ = −1/4π(Z − Z′ − i0)²."""

    def point_function(p, q):
        pairs = zip(first, second, strict=True)
        return -sum(slope(y, p) * slope(z, q) / (y(p) - z(q)) ** 2 for y, z in pairs) / (4 * np.pi)

    return smeared(point_function, t, width)


def until(t, ends):
    """Return rows that integrate the linear interpolant on the even grid t from 0 to each end."""
    step = t[1] - t[0]
    past = ((np.append(ends, 0)[:, None] - t) / step).clip(-1, 1)
    areas = step * (past - past * abs(past) / 2)  # Under each hat function, from its centre.
    return areas[:-1] - areas[-1]


def dyson(hamiltonian, operators, start, w, t):
    """Return the terms of order 1 and λ² in the state at t[-1]. `w` is shaped (a, b, t, s)."""
    size = len(start)
    flow = solve_ivp(
        lambda time, u: (-1j * hamiltonian(time) @ u.reshape(size, size)).ravel(),
        t[[0, -1]],
        np.eye(size, dtype=complex).ravel(),
        t_eval=t,
        rtol=1e-11,
        atol=1e-12,
    ).y.T.reshape(-1, size, size)
    x = np.array([flow.conj().transpose(0, 2, 1) @ one @ flow for one in operators])
    state, earlier = np.outer(start, start.conj()), until(t, t)
    echo = np.einsum("abts,bsij->atij", w * earlier, x) @ state
    half = np.einsum("t,atij->ij", earlier[-1], echo @ x - x @ echo)
    return [flow[-1] @ term @ flow[-1].conj().T for term in (state, half + half.conj().T)]


def oscillator_density(path, side, rays, ends, gap, coupling, quanta, width):
    """Return the change of ⟨(∂φ/∂Z)²⟩ on the `rays` Z, each after a coupling from 0 to its end.

    Z is U for `side` 0 and V for 1. This is exact at any coupling: a P that is linear in the field
    gains 2λ ∫ Im⟨PΦ(s)⟩ X(s) ds, and X = X₀ − 2λ ∫ sin Ω(t − s) Φ(s) ds with the full Φ.
    """
    ends = np.broadcast_to(ends, rays.shape)
    t = np.linspace(0, ends.max(), 1001)
    w, earlier, lag = between(path, path, t, width), until(t, t), t[:, None] - t
    pushed = -2 * coupling * np.sin(gap * lag) * earlier
    dressed = np.linalg.inv(np.eye(len(t)) - pushed @ (2 * coupling * w.imag * earlier))

    (q, rows), z = contour(t, width, SHIFT), path[side]
    mixed = -(slope(z, q) / (rays[:, None] - z(q)) ** 2) @ rows.T / (4 * np.pi)  # ⟨PΦ(s)⟩
    own = (2 * coupling * mixed.imag * until(t, ends)) @ dressed  # δP = own·X₀ + field·Φ
    field = own @ pushed
    square = (2 * quanta + 1) * (own @ np.cos(gap * lag)) * own + (field @ w.real) * field
    return (square + 2 * field * mixed.real).sum(axis=1)
