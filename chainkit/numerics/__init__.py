"""Quadrature, sampling, integrators and bases. No physics.

What every later layer builds on, piecewise polynomials, can be imported from here.
"""

from chainkit.numerics.floats import ROUNDING, TINY
from chainkit.numerics.panels import Panels, split, wave_nodes, wave_reach
from chainkit.numerics.tables import Function, Table

__all__ = ["ROUNDING", "TINY", "Function", "Panels", "Table", "split", "wave_nodes", "wave_reach"]
