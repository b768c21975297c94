"""Exact radiation of Unruh-DeWitt detectors at any coupling, by chain mapping.

Start with `simulate`, or with `explore` in a notebook.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from chainkit.engines.tebd import TEBD
from chainkit.model.bath import Bath, Correlation
from chainkit.model.couplings import Coupling
from chainkit.model.detectors import Emitter, Oscillator, TwoLevel
from chainkit.model.fields import Thermal, Unruh, Vacuum
from chainkit.model.incoming import Photon, Wave
from chainkit.model.motions import Circular, Collapse, Wedges, Worldline
from chainkit.model.smearings import Gaussian, Lorentzian
from chainkit.model.switching import Pulse
from chainkit.modes.chain import Chain, map_to_chain
from chainkit.results.run import Run, load
from chainkit.simulation import ToleranceWarning, simulate
from chainkit.support import TooLargeError
from chainkit.sweeps import SweepWarning, sweep
from chainkit.version import __version__

if TYPE_CHECKING:
    from chainkit.view.explorer import Explorer

__all__ = ["Run", "__version__", "explore", "load", "simulate", "sweep"]
__all__ += ["Coupling", "Emitter", "Oscillator", "TwoLevel"]  # Detectors,
__all__ += ["Gaussian", "Lorentzian", "Pulse"]  # and their shapes in space and time.
__all__ += ["Bath", "Correlation", "Thermal", "Vacuum"]  # Fields and baths.
__all__ += ["Circular", "Collapse", "Unruh", "Wedges", "Worldline"]  # Motion.
__all__ += ["Photon", "Wave"]  # Incoming light.
__all__ += ["TEBD", "Chain", "map_to_chain"]  # The chain.
__all__ += ["SweepWarning", "ToleranceWarning", "TooLargeError"]

# Modules that have moved can still be imported from where a release had them.
_MOVED = {
    **{name: f"support.{name}" for name in ("files", "progress", "threads", "warmup")},
    **{name: f"results.{name}" for name in ("notes", "observables", "run", "storage")},
    **{f"model.{name}": f"correlations.{name}" for name in ("resting", "spaces", "weight")},
    "arrays": "support",
    "convergence": "simulation.convergence",
    "model.correlation": "model.bath",
    "model.orbit": "model.motions",
}
for _old, _new in _MOVED.items():
    _parent, _, _name = f"chainkit.{_old}".rpartition(".")
    sys.modules[f"chainkit.{_old}"] = import_module(f"chainkit.{_new}")
    setattr(sys.modules[_parent], _name, sys.modules[f"chainkit.{_old}"])


def explore(**start: Any) -> "Explorer":
    """Return sliders for λ, Ω, a, N and time that rerun the simulation, as one widget.

    It starts at the paper's parameters, or at the given `coupling`, `gap`, `acceleration`, `modes`,
    `time`, `detector` ("two-level" or "oscillator") and `initial`. Its `run` is the current `Run`.
    """
    from chainkit.view.explorer import Explorer

    return Explorer(**start)


def __getattr__(name: str) -> Any:
    if name in ("theory", "view", "parameters"):
        return import_module(f"chainkit.{name}")
    raise AttributeError(f"module 'chainkit' has no attribute {name!r}")
