"""The two-point function of a stationary field at detectors that rest in it.

    W_ab(t, s) = ∫ dq ρ(q) u_a u_b* S_ab exp(−iω(t − s))

Here u is the smearing's F for a momentum coupling and iF/ω for an amplitude coupling. S is cos qr
or sin qr / qr of the distance, less the same at the distance to a wall's mirror image.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erfc

from chainkit.correlations.spaces import Rays, Waves
from chainkit.correlations.two_point import Port, TwoPoint
from chainkit.correlations.weight import Weight, check_nodes, dispersion, finer, graded_edges
from chainkit.support.arrays import Array

if TYPE_CHECKING:
    from chainkit.model.fields import Field

_TAPER = 12  # A far image fades out around 6 × this / distance, and is gone at twice that.


class Resting(TwoPoint):
    def __init__(self, field: "Field", ports: Sequence[Port], duration: float) -> None:
        # A user's subclass may change after the run, or hold more than its equality compares.
        ports = [replace(port, smearing=copy(port.smearing)) for port in ports]
        self.field, self.ports, self.duration = copy(field), tuple(ports), duration
        parts = field, *(port.smearing for port in ports)
        if all(type(part).__module__.startswith("chainkit.") for part in parts):
            self.key = field, self.ports
        self.widths = np.array([port.smearing.width for port in ports])
        self.points = np.array([port.point for port in ports])
        default = "momentum" if field.dimensions == 1 else "amplitude"
        self.amplitude = np.array([(port.couples_to or default) == "amplitude" for port in ports])
        self._check()
        self.images = self.points.copy()
        if field.walls:
            self.images[:, 0] = 2 * field.walls[0] - self.points[:, 0]
        if field.dimensions == 1 and not field.mass:
            self.space = Rays(self)
        elif field.at_rest:
            self.space = Waves(self)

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

    @property
    def spacing(self) -> float:
        """The step π/ℓ between a cavity's wavenumbers, or 0 for a continuum."""
        walls = self.field.walls
        return math.pi / (walls[1] - walls[0]) if len(walls) == 2 else 0.0

    def filters(self, q: Array) -> tuple[Array, Array]:
        """Return the logarithm of the largest |u|, and each u relative to it, shaped (q, a)."""
        omega = dispersion(q, self.field.mass)[:, None]
        logs = np.column_stack([port.smearing.log_transform(q) for port in self.ports])
        logs = logs - self.amplitude * np.log(np.abs(omega))
        top = logs.max(axis=1)
        phases = np.where(self.amplitude, 1j * np.sign(omega), 1) if self.amplitude.any() else 1
        return top, np.exp(logs - top[:, None]) * phases

    def log_emission(self, q: Array, power: int = 1) -> Array:
        """Return ln ρ|u|^power of the strongest detector."""
        return self.field.log_density_of_states(q) + power * self.filters(q)[0]

    def edges(self, log_size: Callable[[Array], Array], depth: float, ratio: float) -> Array:
        """Return panels that follow `log_size` down to `depth` below its value at 1/width."""
        field, width = self.field, self.widths.max()
        # The thermal factor has poles 2π/β off the axis. Nearer than 1e-8/width they carry less
        # than the rounding error. The other scales are a band edge, and an infrared tail.
        scales = [1 / width, max(2 * math.pi / field.beta, 1e-8 / width)]
        scales = scales[: 1 if math.isinf(field.beta) else 2]
        if field.mass:
            scales.append(min(field.mass, math.sqrt(field.mass / self.duration)) / 2)
        elif field.dimensions == 1 and self.amplitude.any():
            scales.append(1e-5 / width)
        floor = log_size(np.array([1 / width]))[0] - depth
        edges = graded_edges(log_size, 2 * min(scales), 1e7 / self.widths.min(), floor, ratio)
        return np.union1d(edges, np.clip(field.kinks, edges[0], edges[-1]))

    def band(self, precision: float) -> tuple[float, float] | None:
        if self.space is None:
            return None
        return self.emitting_band(precision)

    def emitting_band(self, precision: float) -> tuple[float, float]:
        # The density is linear in a mode's amplitude, so this follows ρu rather than w = ρu².
        depth = -math.log(precision) + (self.field.dimensions - 1)
        edges = self.edges(self.log_emission, depth, 1e6)
        return edges[0], max(edges[-1], self.spacing * 1.5)

    def lines(self, band: Sequence[float]) -> Array:
        """Return the cavity's wavenumbers in `band`."""
        check_nodes((band[-1] - band[0]) / self.spacing)
        n = np.arange(math.ceil(band[0] / self.spacing), max(band[-1] // self.spacing, 1) + 1)
        return self.spacing * n[n != 0]

    def chain_weight(self, modes: int) -> Weight:
        width, spacing = self.widths.min(), self.spacing

        def lifted(q: Array) -> Array:
            return self.log_emission(q, 2) + 2 * modes * np.log1p(4 * width * np.abs(q))

        # The floor is not lifted: on the weak side of a cold weight, the polynomials have no zeros
        # to hold them down, and they grow almost as fast as the Boltzmann factor falls.
        edges = self.edges(lifted, 80 + 2 * modes * math.log(5), 2 if modes else 3)
        apart = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        echoes = np.linalg.norm(self.points[:, None] - self.images, axis=2)
        # An echo that arrives long after the run acts through the lowest frequencies alone.
        late = echoes.min() - self.duration
        far = not (modes or spacing) and late > max(self.duration, 40 * self.widths.max())
        taper = _TAPER / late if far else math.inf
        overlap = partial(self._overlap, apart, echoes, taper)

        log, shape = partial(self._log, overlap), partial(self._shape, overlap)
        weight = partial(
            Weight, log, mass=self.field.mass, shape=shape if len(self.ports) > 1 else None
        )
        cuts = tuple(q for q in edges[[0, -1]] if abs(q) > 1e-7 / width)
        if spacing:
            # A detector at a node meets only every second line, and a chain needs one per site.
            q = self.lines([edges[0], max(edges[-1], (2 * modes + 40) * spacing * (modes > 0))])
            atoms = q, log(q) + math.log(spacing)
            return weight(np.empty(0), atoms=atoms, cuts=(q[-1],))
        if far:
            edges = np.union1d(edges, np.clip(taper * np.arange(-12, 13, 2), edges[0], edges[-1]))
        heard = np.abs(edges[:-1] + edges[1:]) < 24 * taper
        edges = finer(edges, np.maximum(apart.max(), heard * echoes.max()) / 24)
        return weight(edges, cuts=cuts)

    def _log(self, overlap: Callable[[Array], Array], q: Array) -> Array:
        with np.errstate(divide="ignore"):
            own = np.log(overlap(q)[:, 0, 0].clip(0)) if len(self.ports) == 1 else 0.0
        return self.log_emission(q, 2) + own

    def _shape(self, overlap: Callable[[Array], Array], q: Array) -> Array:
        values, vectors = np.linalg.eigh(overlap(q))
        return self.filters(q)[1][:, :, None] * vectors * np.sqrt(values.clip(0))[:, None]

    def _overlap(self, apart: Array, echoes: Array, taper: float, q: Array) -> Array:
        """Return S, shaped (q, a, b)."""
        field, k = self.field, np.abs(q)[:, None, None]
        direct = np.cos(k * apart) if field.dimensions == 1 else np.sinc(k * apart / np.pi)
        if not field.walls:
            return direct
        if field.dimensions == 1:  # As a product, the difference keeps its digits near q = 0.
            sines = np.sin(k * (self.points[:, 0] - field.walls[0]))
            walled = 2 * sines * sines.transpose(0, 2, 1)
        else:
            walled = direct - np.sinc(k * echoes / np.pi)
        return walled if math.isinf(taper) else walled + erfc(6 - k / taper) / 2 * (direct - walled)
