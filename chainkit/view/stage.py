"""The explorer's figure. Its axes are built once and reused, which halves the time to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from chainkit.support.arrays import Array
from chainkit.view.labels import LABELS
from chainkit.view.plots import profile
from chainkit.view.scene import Scene
from chainkit.view.style import COLOURS, DPI, DRAWING, GREY, WIDTH, Sheet, dress

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_LEFT, _RIGHT = COLOURS[:2]


@dataclass(frozen=True, eq=False)
class Overlay:
    """A scene to draw beside the main one, at its own time."""

    scene: Scene
    time: float
    label: str
    style: dict[str, Any]


class _Scale:
    """Linear up to `knee` and logarithmic above, so a Doppler factor can grow without a jump."""

    def __init__(self, knee: float) -> None:
        self.knee = knee

    def __call__(self, values: Any) -> Array:
        return np.asarray(np.arcsinh(np.asarray(values) / self.knee))

    def ticks(self, low: float, high: float) -> tuple[Array, list[str]]:
        """Return positions and labels between the scaled limits `low` and `high`."""
        ends = self.knee * np.sinh([low, high])
        if max(-low, high) < 2.5:
            values = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(*ends))
            labels = [f"{value + 0:.4g}" for value in values]
        else:
            stride = int((high - low) / 16) + 1
            powers = int(np.ceil(np.log10(self.knee))) + np.arange(stride - 1, 12 * stride, stride)
            values = np.concatenate([[0], 10.0**powers, -(10.0**powers)])
            names = [
                f"{10.0**p:g}" if abs(p) < 3 else f"10{str(p).translate(_SUPERSCRIPTS)}"
                for p in powers
            ]
            labels = ["0", *names, *(f"-{name}" for name in names)]
        inside = np.flatnonzero((values >= ends[0]) & (values <= ends[1]))
        return self(values[inside]), [labels[n].replace("-", "−") for n in inside]


class Stage:
    def __init__(self) -> None:
        self.sheet = Sheet((WIDTH, 3.2), DPI, facecolor="white")
        self.main = dress(self.sheet.add_axes((0.09, 0.15, 0.575, 0.69)))
        self.side = dress(self.sheet.add_axes((0.76, 0.15, 0.225, 0.69)))
        self.key = self.sheet.add_axes((0.30, 0.935, 0.365, 0.03))
        self.sheet.colorbar(
            ScalarMappable(Normalize(-1, 1), "RdBu_r"), self.key, orientation="horizontal"
        )
        self.key.tick_params(labelsize=8)
        self.key_label = self.sheet.text(
            0.29, 0.95, "total " + LABELS["energy_density"], ha="right", va="center", size=9
        )
        self.side.set(xlabel=LABELS["time"], ylabel=LABELS["occupation"])
        self.side.locator_params(nbins=5)
        # Fixed label positions spare matplotlib a second layout of every tick.
        for axes, offset in ((self.main, -0.115), (self.side, -0.27)):
            axes.xaxis.set_label_coords(0.5, -0.125)
            axes.yaxis.set_label_coords(offset, 0.5)
            axes.set_title("", y=1.0)

    def draw(
        self,
        scene: Scene,
        time: float,
        inertial: bool,
        spacetime: bool,
        overlays: Sequence[Overlay],
    ) -> bytes:
        marks = scene.landmarks(time)
        # The stronger the Doppler factor, the lower the axis turns logarithmic.
        knee = 4 * np.exp(-min(12 * scene.setting.acceleration * inertial, 4.5))
        scale = _Scale(float(knee * np.abs(marks).max()) or 1.0)
        with DRAWING:
            for axes in (self.main, self.side):
                for artist in [*axes.lines, *axes.collections, *axes.images]:
                    artist.remove()
            self.sheet.legends.clear()
            self.key.set_visible(spacetime)
            self.key_label.set_visible(spacetime)
            self.main.set_xlim(scene.xi[0], scene.xi[-1])
            if spacetime:
                self._map(scene, time, inertial, scale)
            else:
                self._curves(scene, time, inertial, scale, marks, overlays)
            moving = "Rindler position ξ / L, which is at x = exp(aξ) / a"
            self.main.set_xlabel(moving if scene.setting.acceleration else LABELS["x"])
            self._occupation(scene, time, overlays)
            return self.sheet.png()

    def _curves(
        self,
        scene: Scene,
        time: float,
        inertial: bool,
        scale: _Scale,
        marks: Array,
        overlays: Sequence[Overlay],
    ) -> None:
        axes = self.main
        axes.axhline(0, color=GREY, lw=0.5)
        shown = [scale(side * scene.doppler(inertial)).ravel() for side in (marks, marks[:, ::-1])]
        for layer in (Overlay(scene, time, "", {"lw": 1.8}), *overlays):
            right = layer.scene.curve(layer.time)
            for values, colour in ((right[::-1], _LEFT), (right, _RIGHT)):
                shown.append(scale(values * layer.scene.doppler(inertial)))
                axes.plot(layer.scene.xi, shown[-1], **{"color": colour, **layer.style})
        low, high = min(map(np.min, shown)), max(map(np.max, shown))
        margin = 0.06 * (high - low) or 0.05
        limits = min(low, 0) - margin, high + margin
        axes.set_yticks(*scale.ticks(*limits))
        stretched = " (asinh scale)" if max(-limits[0], limits[1]) > 0.8 else ""
        axes.set(ylim=limits, ylabel=LABELS["energy_density"] + stretched)
        profile(axes, smearing=scene.setting.emitter.smearing)
        handles = [
            Line2D([], [], color=_LEFT, label="left-moving"),
            Line2D([], [], color=_RIGHT, label="right-moving"),
            Patch(color=GREY, alpha=0.2, lw=0, label="detector profile"),
            *(Line2D([], [], label=o.label, **{"color": GREY, **o.style}) for o in overlays),
        ]
        self.sheet.legend(
            handles=handles,
            ncols=3,
            fontsize=8.5,
            frameon=False,
            loc="upper left",
            bbox_to_anchor=(0.08, 1.0),
        )

    def _map(self, scene: Scene, time: float, inertial: bool, scale: _Scale) -> None:
        total = scale((scene.history + scene.history[:, ::-1]) * scene.doppler(inertial))
        top, horizon = float(np.abs(total).max()) or 1.0, scene.setting.horizon
        extent = (scene.xi[0], scene.xi[-1], -0.05, horizon + 0.05)
        self.main.imshow(
            total, "RdBu_r", vmin=-top, vmax=top, origin="lower", extent=extent, aspect="auto"
        )
        self.main.axhline(time, color="black", lw=0.8, ls="--")
        marks = np.linspace(0, horizon, 6)
        self.main.set_yticks(marks, [f"{mark:g}" for mark in marks])
        self.main.set(ylim=(0, horizon), ylabel="duration of the coupling t / L")
        positions, labels = scale.ticks(-top, top)
        self.key.set_xticks(positions / top, labels)

    def _occupation(self, scene: Scene, time: float, overlays: Sequence[Overlay]) -> None:
        times, own = scene.run.times, scene.run.occupation.values
        self.side.plot(times, own, color=COLOURS[2], lw=1.8)
        self.side.plot(
            times[scene.step(time)], own[scene.step(time)], "o", color=COLOURS[2], clip_on=False
        )
        top = own.max()
        for layer in overlays:
            other = layer.scene.run.occupation
            self.side.plot(other.time, other, **{"color": COLOURS[2], **layer.style})
            top = top if layer.scene.setting.perturbative else max(top, float(other.max()))
        self.side.set(xlim=(0, times[-1]), ylim=(0, 1.08 * top if top > 1e-12 else 1.0))
