"""How the detectors move without the field, which defines the interaction picture."""

import numpy as np

from chainkit.model.systems import System
from chainkit.modes.window.clock import on_clock
from chainkit.numerics.panels import Panels
from chainkit.support.arrays import Array


def evolution(system: System, clock: Panels, times: Array) -> Array:
    """Return U(t) of one system at the `times`."""
    size = len(system)
    if system.hamiltonian.constant:
        energies = np.diag(system.hamiltonian.values[0]).real
        return np.exp(-1j * np.outer(times, energies))[:, :, None] * np.eye(size)
    # The mean energy is only a phase, which the clock need not follow.
    energy = on_clock(system.hamiltonian, clock)
    energy = energy - np.trace(energy, axis1=1, axis2=2)[:, None, None] / size * np.eye(size)
    path, last = np.empty_like(energy), np.eye(size, dtype=complex)
    for panel, half_width in enumerate(clock.half_widths):
        rows = clock.rows(panel)
        feedback = np.einsum("ts,sab->tasb", 1j * half_width * clock.running_weights, energy[rows])
        matrix = np.eye(clock.order * size) + feedback.reshape(clock.order * size, -1)
        path[rows] = np.linalg.solve(matrix, np.tile(last, (clock.order, 1))).reshape(
            -1, size, size
        )
        last = path[rows][-1]
    return clock.interpolate(path, times)


def monopole(system: System, clock: Panels) -> Array:
    """Return U†XU at the clock's nodes."""
    flow = evolution(system, clock, clock.nodes)
    return flow.conj().transpose(0, 2, 1) @ system.operator @ flow
