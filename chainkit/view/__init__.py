"""Figures and widgets for the notebooks. Lengths and times are labelled in units of the width L."""

from chainkit.view.animation import animate
from chainkit.view.controls import DETECTORS, choice, slider
from chainkit.view.diagrams import chain_schematic, spacetime_diagram
from chainkit.view.exercises import check, compare, holds
from chainkit.view.live import sliders
from chainkit.view.plots import curves, finish, heatmap, profile
from chainkit.view.style import COLOURS, panels

__all__ = ["COLOURS", "animate", "curves", "finish", "heatmap", "panels", "profile"]  # Figures.
__all__ += ["chain_schematic", "spacetime_diagram"]  # Sketches.
__all__ += ["DETECTORS", "choice", "slider", "sliders"]  # Controls.
__all__ += ["check", "compare", "holds"]  # What a chapter tells its reader.
