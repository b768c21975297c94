"""Exact radiation of Unruh-DeWitt detectors at any coupling, by chain mapping.

Start with `simulate`, or with `explore` in a notebook.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from chainkit.engines.tebd import TEBD
from chainkit.model.bath import Bath
from chainkit.model.correlation import Correlation
from chainkit.model.detectors import Emitter, Oscillator, TwoLevel
from chainkit.model.fields import Thermal, Unruh, Vacuum
from chainkit.model.motions import Collapse, Wedges, Worldline
from chainkit.model.orbit import Circular
from chainkit.model.smearings import Gaussian, Lorentzian
from chainkit.model.switching import Pulse
from chainkit.modes.chain import Chain, map_to_chain
from chainkit.results.run import Run, load
from chainkit.simulation import ToleranceWarning, simulate
from chainkit.support.checks import TooLargeError
from chainkit.sweeps import SweepWarning, sweep
from chainkit.version import __version__

if TYPE_CHECKING:
    from chainkit.view.explorer import Explorer

__all__ = [
    "TEBD",
    "Bath",
    "Chain",
    "Circular",
    "Collapse",
    "Correlation",
    "Emitter",
    "Gaussian",
    "Lorentzian",
    "Oscillator",
    "Pulse",
    "Run",
    "SweepWarning",
    "Thermal",
    "ToleranceWarning",
    "TooLargeError",
    "TwoLevel",
    "Unruh",
    "Vacuum",
    "Wedges",
    "Worldline",
    "__version__",
    "explore",
    "load",
    "map_to_chain",
    "simulate",
    "sweep",
]

# Modules that have moved can still be imported from where a release had them.
_MOVED = {
    ("chainkit", "support"): "arrays files progress threads warmup",
    ("chainkit", "results"): "notes observables run storage",
    ("chainkit", "simulation"): "convergence",
    ("chainkit.model", "correlations"): "moving path resting spaces spectral weight",
    ("chainkit.model", "support"): "checks matrices",
    ("chainkit.model", "numerics"): "functions",
    ("chainkit.modes", "modes.window"): "clock frames",
}
for (_old, _new), _names in _MOVED.items():
    for _name in _names.split():
        sys.modules[f"{_old}.{_name}"] = import_module(f"chainkit.{_new}.{_name}")
        setattr(sys.modules[_old], _name, sys.modules[f"{_old}.{_name}"])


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
