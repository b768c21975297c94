"""The two sketches of the notebooks: star to chain, and the accelerated worldline."""

import numpy as np
from matplotlib.axes import Axes

from chainkit.theory.rindler import to_minkowski
from chainkit.view.style import COLOURS, GREY, Sheet, panels

_DETECTOR, _MODE, _PARTNER = COLOURS[4], COLOURS[5], COLOURS[3]


def _node(axes: Axes, x: float, y: float, text: str, colour: str) -> None:
    axes.plot(x, y, "o", ms=25, color=colour, zorder=2)
    axes.text(x, y, text, ha="center", va="center", fontsize=10, zorder=3)


def _star(axes: Axes, title: str, modes: list[str], partners: list[str]) -> None:
    _node(axes, 0, 0, "X", _DETECTOR)
    names = modes + partners
    for y, name in zip(np.linspace(1, -1, len(names)), names, strict=True):
        axes.plot([0, 1.5], [0, y], color=GREY, zorder=1)
        _node(axes, 1.5, y, name, _MODE if name in modes else _PARTNER)
    axes.set_title(title, fontsize=10)
    axes.set_xlim(-0.7, 2.2)


def chain_schematic(thermal: bool = False) -> Sheet:
    """Return the sketch of the mapping, with the thermal double before it if `thermal`."""
    sheet, axes = panels(1, 2 + thermal, height=2.5, width_ratios=[1.15] * thermal + [1, 2])
    if thermal:
        _star(axes[0], "warm modes, each squeezed\nwith a partner", ["b₁", "b₂"], [])
        for y, name in ((1, "b₁′"), (-1, "b₂′")):
            axes[0].plot([1.5, 3], [y, y], ":", color=GREY, zorder=1)
            _node(axes[0], 3, y, name, _PARTNER)
        axes[0].set_xlim(-0.7, 3.7)
        _star(axes[1], "empty modes of both\nsigns of frequency", ["d₂", "d₁"], ["d₋₁", "d₋₂"])
    else:
        _star(axes[0], "star: X couples to every mode", ["b₁", "b₂", "b₃", "…"], [])
    chain = axes[-1]
    chain.plot([0, 4], [0, 0], color=GREY, zorder=1)
    chain.plot([4, 5], [0, 0], ":", color=GREY)
    sites = [("X", "Ω", "λκ"), *((f"c{j}", f"ν{j}", f"γ{j}") for j in "₀₁₂₃")]
    for x, (name, frequency, link) in enumerate(sites):
        _node(chain, x, 0, name, _MODE if x else _DETECTOR)
        chain.text(x + 0.5, 0.18, link, ha="center")
        chain.text(x, -0.55, frequency, ha="center")
    chain.text(4.75, -0.55, "cut at\nN = 4", ha="center", va="center", fontsize=9, color=COLOURS[1])
    chain.set_title("chain: X couples to one mode", fontsize=10)
    chain.set_xlim(-0.6, 5.2)
    for one in axes:
        one.set_ylim(-1.35, 1.35)
        one.set_axis_off()
    return sheet


def spacetime_diagram(acceleration: float, duration: float) -> Sheet:
    """Return the worldline, coupled from proper time −`duration` to 0, and its rays up to t = 0."""
    sheet, axes = panels(height=4.0)
    t, x = to_minkowski(acceleration, np.linspace(-1.25 * duration, 0.5 * duration, 200))
    axes.plot(x, t, color=GREY, lw=1)
    on_t, on_x = to_minkowski(acceleration, np.linspace(-duration, 0, 57))
    reach = 1.08 * (on_x[0] - on_t[0])
    axes.plot([reach, 0, reach], [-reach, 0, reach], "--", color=GREY, lw=1, label="horizons")
    axes.axhline(0, color="black", lw=0.8, label="slice t = 0")
    starts_t, starts_x = on_t[:-1:8], on_x[:-1:8]
    for sign, colour, side in ((1, COLOURS[1], "right"), (-1, COLOURS[0], "left")):
        ends_x = starts_x - sign * starts_t
        rays = axes.plot([starts_x, ends_x], [starts_t, 0 * starts_t], color=colour, lw=1)
        rays[0].set_label(f"{side}-moving rays")
    axes.plot(on_x, on_t, color="black", lw=3, label="detector, coupled")
    depth = max(-on_t[0], reach / 3.5)  # A flatter frame would push its labels off the sheet.
    axes.set(xlim=(0, reach), ylim=(-1.25 * depth, 0.4 * depth), aspect=1)
    axes.set(xlabel="position x / L", ylabel="time t / L")
    sheet.legend(fontsize=8, frameon=False, loc="outside lower center", ncols=5)
    return sheet
