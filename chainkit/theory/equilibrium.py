"""The state that a stable oscillator settles into, from the fluctuation-dissipation theorem."""

import numpy as np
from scipy.integrate import quad_vec
from scipy.optimize import brentq

from chainkit.model import checks
from chainkit.model.detectors import Oscillator
from chainkit.model.fields import Field, Vacuum
from chainkit.modes.weight import field_weight
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array


def occupation(detector: Oscillator, field: Field) -> float:
    """Return the late-time ⟨a†a⟩, at any stable coupling.

    With the susceptibility χ(ω) = 2Ω / (Ω² − ω² − 2Ωλ² Σ(ω)) and Σ = ∫ 2k J(k) / (k² − ω² − i0) dk,

        ⟨a†a⟩ + ½ = ∫₀^∞ (1 + ω²/Ω²) coth(βω/2) Im χ(ω) dω / 4π.

    >>> import chainkit as ck
    >>> weak = ck.Oscillator(gap=1, coupling=0.01)
    >>> round(occupation(weak, ck.Thermal(beta=np.log(2))), 3)  # Planck's law gives 1.
    1.0
    """
    checks.instance("detector", detector, Oscillator, "an Oscillator")
    checks.instance("field", field, Field, "Vacuum(), Thermal(...) or Unruh(...)")
    if detector.switching is not None or detector.coupling == 0:
        raise ValueError("detector needs a coupling above 0 and no switching to reach equilibrium.")
    gap, strength = detector.gap, 2 * detector.gap * detector.coupling**2
    weight = field_weight(Vacuum(), detector.smearing, 0)
    grid, top = Panels(weight.edges, 64), float(weight.edges[-1])
    on_grid = 2 * grid.nodes * np.exp(weight.log(grid.nodes))

    def denominator(omega: float) -> complex:
        here = float(np.exp(weight.log(np.array(omega))))
        # Subtracting the value at the pole leaves a smooth integrand and a known principal value.
        smooth = grid.weights @ ((on_grid - 2 * omega * here) / (grid.nodes**2 - omega**2))
        energy = smooth + here * (np.log((top - omega) / (top + omega)) + 1j * np.pi)
        return complex(gap**2 - omega**2 - strength * energy)

    def integrands(omega: float) -> Array:
        response = (2 * gap / denominator(omega)).imag / np.pi
        spread = (1 + (omega / gap) ** 2) / np.tanh(field.beta * omega / 2) / 4
        return response * np.array([spread, omega / gap])

    low, high = 1e-12 * gap, 0.99 * top
    if denominator(low).real <= 0:
        raise ValueError("The oscillator is unstable and has no equilibrium. Lower its coupling.")
    if denominator(high).real < 0:
        peak = brentq(lambda omega: denominator(omega).real, low, high, xtol=1e-15 * gap)
        offsets = peak * np.geomspace(1e-10, 0.9, 22)
        points = np.concatenate([peak - offsets, peak + offsets, weight.edges[1:-1]])
        value, sum_rule = quad_vec(integrands, low, high, points=points, epsrel=1e-9, limit=300)[0]
        if abs(sum_rule - 1) < 1e-6:
            return float(value / sum_rule - 0.5)
    raise ValueError(
        "The resonance is too narrow to integrate. Raise the coupling or lower the gap."
    )
