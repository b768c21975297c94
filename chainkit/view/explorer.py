"""The explorer: every slider at once, over the energy density and the detector's occupation."""

import html
import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import ipywidgets as widgets

from chainkit.model.detectors import PAPER_COUPLING, PAPER_GAP
from chainkit.view.controls import control, dropdown
from chainkit.view.live import Live, Picture
from chainkit.view.scene import Scene, Setting
from chainkit.view.stage import Overlay, Stage

_CACHED_SCENES = 24


class Explorer(Live):
    """What `chainkit.explore` returns. See `Live` for `controls`, `run`, `image` and `status`.

    Attributes:
        code: The Python that reproduces `run` and the right-moving curve.
    """

    def __init__(
        self,
        *,
        coupling: float = PAPER_COUPLING,
        gap: float = PAPER_GAP,
        acceleration: float = 0.0,
        modes: int | None = 250,
        time: float = 7.0,
        detector: str = "two-level",
        initial: int = 1,
    ) -> None:
        start = {
            "coupling": coupling,
            "gap": gap,
            "acceleration": acceleration,
            "detector": detector,
            "modes": modes,
            "initial": initial,
            "time": time,
        }
        controls = {name: control(name, value) for name, value in start.items()}
        self._horizon = float(math.ceil(controls["time"].max))
        controls["time"].continuous_update = True
        controls["view"] = dropdown("show", ["curves", "spacetime map"])
        controls["observer"] = dropdown(
            "observer",
            ["inertial", "co-moving"],
            tooltip="Who measures the energy density. It matters only for a > 0.",
        )
        switches = {
            "exact": "overlay N = ∞",
            "perturbative": "overlay perturbation theory",
            "pin": "pin this curve",
        }
        for name, label in switches.items():
            controls[name] = widgets.Checkbox(
                description=label,
                indent=False,
                layout={"width": "auto", "margin": "2px 0 2px 24px"},
            )
        self.play = widgets.Play(
            value=round(10 * controls["time"].value), max=round(10 * self._horizon), interval=120
        )
        self.play.layout.width = "130px"
        self.play.observe(self._follow_play, "value")
        controls["time"].observe(self._follow_time, "value")

        self._scene = lru_cache(_CACHED_SCENES)(Scene)
        self._stage = Stage()
        self._pinned: Overlay | None = None
        self._shown: tuple[Scene, float] | None = None
        self._listing = widgets.HTML()
        self.code = ""
        rows = [
            [controls["coupling"], controls["gap"]],
            [controls["acceleration"], controls["time"], self.play],
            [controls["modes"]],
            [controls[name] for name in ("detector", "initial", "view", "observer")],
            [controls[name] for name in switches],
        ]
        arrangement = [
            widgets.Box(row, layout={"flex_flow": "row wrap", "width": "100%"}) for row in rows
        ]
        super().__init__(self._draw, controls, ["time", "view", "observer", "pin"], arrangement)
        self.children += (
            widgets.Accordion(
                [self._listing],
                titles=["Python for this picture"],
                layout={"max_width": self.image.layout.max_width},
            ),
        )

    def _follow_play(self, change: Any) -> None:
        if round(10 * self.controls["time"].value) != change.new:
            self.controls["time"].value = change.new / 10

    def _follow_time(self, change: Any) -> None:
        self.play.value = round(10 * change.new)

    def _draw(
        self,
        *,
        time: float,
        view: str,
        observer: str,
        exact: bool,
        perturbative: bool,
        pin: bool,
        **physics: Any,
    ) -> Picture:
        setting = Setting(**physics, horizon=self._horizon)
        scene = self._scene(setting)
        time = float(scene.run.times[scene.step(time)])
        overlays = []
        if exact:
            style = {"color": "black", "lw": 0.9, "ls": "--"}
            overlays.append(Overlay(self._scene(setting.untruncated()), time, "untruncated", style))
        if perturbative:
            weak = self._scene(replace(setting, perturbative=True))
            overlays.append(Overlay(weak, time, "perturbation theory", {"lw": 1.3, "ls": ":"}))
        if not pin:
            self._pinned = None
        elif self._pinned is None:
            kept, when = self._shown or (scene, time)
            label = f"pinned: {kept.setting.caption()}, t={when:g}"
            self._pinned = Overlay(kept, when, label, {"lw": 4, "alpha": 0.25})
        if self._pinned is not None:
            overlays.append(self._pinned)

        inertial = observer == "inertial"
        png = self._stage.draw(scene, time, inertial, view != "curves", overlays)
        self._shown, self.code = (scene, time), setting.code(time, inertial)
        self._listing.value = (
            f'<pre style="line-height: 1.3; margin: 0">{html.escape(self.code)}</pre>'
        )
        return Picture(
            png,
            scene.run,
            tuple(miss for o in (scene, *(o.scene for o in overlays)) for miss in o.misses),
        )
