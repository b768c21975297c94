"""Compiling the numba kernels ahead of their first use. They are cached on disk."""

from importlib import import_module


def compile_all() -> None:
    """Run problems that are tiny but pass through every kernel of the fast engines."""
    ck = import_module("chainkit")  # The whole package, and only now: this is a user of it.
    detector = ck.TwoLevel(coupling=0.1, switching=ck.Pulse(0, 1))
    for engine in ck.simulation.FAST_ENGINES[-2:]:
        ck.simulate(
            detector, ck.Vacuum(), 1, modes=4, method=engine, tolerance=1e-2, radiation=True
        )
    ck.simulate(ck.Oscillator(coupling=0.1), ck.Worldline(lambda t: t), 1, tolerance=1e-2)
