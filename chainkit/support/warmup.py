"""Compiling the numba kernels ahead of their first use. They are cached on disk."""

from chainkit.model.detectors import TwoLevel
from chainkit.model.fields import Vacuum
from chainkit.model.switching import Pulse
from chainkit.simulation import simulate


def compile_all() -> None:
    """Run a problem that is tiny but passes through every kernel of the fast engines."""
    simulate(TwoLevel(coupling=0.1, switching=Pulse(0, 1)), Vacuum(), 1, modes=4, tolerance=1e-2)
