"""A stationary field, and the detectors as its sources: where they are and what they emit.

Both the two-point function in `resting` and the energy density in `spaces` are made from these.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from chainkit.correlations.two_point import Port
from chainkit.correlations.weight import check_nodes, dispersion, log_thermal_factor, quarter_turns
from chainkit.support import Array

#: No wavenumber above this many inverse widths is looked at, however slowly F falls. Arbitrary.
HIGHEST = 1e7


class Medium:
    """A scalar field in the detector's frame: its modes, and how they are occupied."""

    beta: float
    dimensions: int = 1
    mass: float = 0.0
    walls: tuple[float, ...] = ()
    #: The wavenumbers other than 0 at which ρ is not smooth.
    kinks: Array = np.empty(0)
    #: Whether the detector's frame is the inertial one.
    at_rest: bool = True

    def log_density_of_states(self, k: Array) -> Array:
        """Return ln ρ per unit wavenumber, with negative k for the thermal double's other half.

        In one dimension ρ = ω / 2π(1 − exp(−βω)), and in three it is k²/2π times that.
        """
        omega = dispersion(k, self.mass)
        sphere = (self.dimensions - 1) * np.log(np.abs(k) / math.sqrt(2 * np.pi))
        return np.log(np.abs(omega) / (2 * np.pi)) + log_thermal_factor(omega, self.beta) + sphere

    @property
    def plain(self) -> bool:
        """Whether this is the paper's field: massless, in one dimension, and without walls."""
        return self.dimensions == 1 and not self.mass and not self.walls

    def from_inertial(self, x: Array) -> tuple[Array, Array]:
        """Return the detector-frame coordinate of `x`, and the factor that a density gains."""
        return x, np.ones_like(x)

    def to_inertial(self, xi: Array) -> Array:
        """Return the inertial position of the detector-frame coordinate `xi`."""
        return xi


class Sources:
    """Detectors at rest in a `field`, with the `images` of their `points` in its first wall.

    Each meets the mode q with the amplitude u: its smearing's F for a momentum coupling, and iF/ω
    for an `amplitude` coupling. A port in quadrature has the further factor i sgn ω.
    """

    def __init__(self, field: Medium, ports: Sequence[Port], duration: float) -> None:
        # A user's subclass may change after the run.
        ports = [replace(port, smearing=copy(port.smearing)) for port in ports]
        self.field, self.ports, self.duration = copy(field), tuple(ports), duration
        self.widths = np.array([port.smearing.width for port in ports])
        self.points = np.array([port.point for port in ports])
        default = "momentum" if field.dimensions == 1 else "amplitude"
        self.amplitude = np.array([(port.couples_to or default) == "amplitude" for port in ports])
        self._check()
        #: The step π/ℓ between a cavity's wavenumbers, or 0 for a continuum.
        self.spacing = math.pi / np.ptp(field.walls) if len(field.walls) == 2 else 0.0
        self.images = self.points.copy()
        if field.walls:
            self.images[:, 0] = 2 * field.walls[0] - self.points[:, 0]

    def _check(self) -> None:
        field = self.field
        if field.dimensions == 1 and any(np.ndim(port.position) for port in self.ports):
            raise ValueError("position must be one number unless the field has dimensions=3.")
        if field.plain and self.amplitude.any():
            raise ValueError(
                'couples_to="amplitude" diverges for a massless field in one dimension. Use '
                'couples_to="momentum", or a resting detector with a mass, a wall or dimensions=3.'
            )
        if field.walls and not self.inside(self.points[:, 0], strictly=True).all():
            raise ValueError(
                f"position puts a detector on or behind a wall (walls={list(field.walls)}). "
                "Place all detectors on one side of a single wall, or between two."
            )

    def inside(self, x: Array, strictly: bool = False) -> Array:
        """Return which places on the first axis the field reaches."""
        walls, first = self.field.walls, self.points[0, 0]
        if len(walls) == 1:
            walls = (walls[0], math.inf) if first > walls[0] else (-math.inf, walls[0])
        low, high = walls or (-math.inf, math.inf)
        return (x > low) & (x < high) if strictly else (x >= low) & (x <= high)

    def filters(self, q: Array) -> tuple[Array, Array]:
        """Return the logarithm of the largest |u|, and each u relative to it, shaped (q, a)."""
        omega = dispersion(q, self.field.mass)[:, None]
        with np.errstate(invalid="ignore"):
            logs = np.column_stack([port.smearing.log_transform(q) for port in self.ports])
        if (bad := (np.isnan(logs) | (np.abs(logs.imag) > 1)).any(axis=1)).any():
            raise ValueError(
                f"smearing has no real log_transform at k = {np.abs(q[bad]).min():.3g}. F(k) must "
                "stay positive, which rules out a box and other profiles with a sharp end. Use a "
                "Gaussian of the same width or, for the detector alone, a Bath with J = ρ F²."
            )
        logs = logs - self.amplitude * np.log(np.abs(omega))
        top = logs.max(axis=1)
        turns = np.add(self.amplitude, [port.quadrature for port in self.ports], dtype=int)
        return top, np.exp(logs - top[:, None]) * quarter_turns(turns, np.sign(q))

    def log_emission(self, q: Array, power: int = 1) -> Array:
        """Return ln ρ|u|^power of the strongest detector."""
        return self.field.log_density_of_states(q) + power * self.filters(q)[0]

    def edges(self, log_size: Callable[[Array], Array], depth: float, ratio: float) -> Array:
        """Return panels that follow `log_size` down to `depth` below its value at 1/width.

        They grow outwards by `ratio`. The size is scanned in steps of 5%, and once well below the
        first edge, where the weak side of a cold weight may be all that there is.
        """
        field, width = self.field, self.widths.max()
        # The thermal factor has poles 2π/β off the axis. Nearer than 1e-8/width they carry less
        # than the rounding error. The other scales are a band edge, whose phase q²t/2m must be
        # resolved, and an infrared tail, which is followed for an arbitrary five decades.
        scales = [1 / width, max(2 * math.pi / field.beta or math.inf, 1e-8 / width)]
        if field.mass:
            scales.append(min(field.mass, math.sqrt(field.mass / self.duration)) / 2)
        elif field.dimensions == 1 and self.amplitude.any():
            scales.append(1e-5 / width)
        first, floor = 2 * min(scales), log_size(np.array([1 / width]))[0] - depth
        scan = first * 1.05 ** np.arange(math.log(HIGHEST / self.widths.min() / first, 1.05))
        edges = np.zeros(1)
        for sign in (1, -1):
            alive = np.flatnonzero(log_size(sign * np.append(first / 100, scan)) > floor)
            if len(alive):
                reach = scan[min(alive[-1], len(scan) - 1)]
                count = math.ceil(math.log(reach / first, ratio))
                edges = np.union1d(edges, sign * np.geomspace(first, reach, count + 1))
        return np.union1d(edges, np.clip(field.kinks, edges[0], edges[-1]))

    def lines(self, band: Sequence[float]) -> Array:
        """Return the cavity's wavenumbers in `band`."""
        check_nodes((band[-1] - band[0]) / self.spacing)
        n = np.arange(math.ceil(band[0] / self.spacing), max(band[-1] // self.spacing, 1) + 1)
        return self.spacing * n[n != 0]
