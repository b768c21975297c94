"""Exact radiation of Unruh-DeWitt detectors at any coupling, by chain mapping.

Start with `simulate`, or with `explore` in a notebook.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from chainkit.engines.tebd import TEBD
from chainkit.model.bath import Bath
from chainkit.model.checks import TooLargeError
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

# Modules that a release had at the top can still be imported from there.
for _home in (
    *(f"support.{name}" for name in ("arrays", "files", "progress", "threads", "warmup")),
    *(f"results.{name}" for name in ("notes", "observables", "run", "storage")),
    "simulation.convergence",
):
    _name = _home.partition(".")[2]
    globals()[_name] = sys.modules[f"chainkit.{_name}"] = import_module(f"chainkit.{_home}")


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
