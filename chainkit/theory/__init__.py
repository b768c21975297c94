"""Closed forms and bounds to compare a simulation with."""

from chainkit.theory import bounds, equilibrium, free, perturbation, precise, rindler, truncation

__all__ = ["bounds", "equilibrium", "free", "perturbation", "precise", "rindler", "truncation"]
