"""Parameter scans: running the points, keeping them on disk, and labelling the result."""

from chainkit.sweeps.scan import SweepWarning, sweep

__all__ = ["SweepWarning", "sweep"]
