"""The controls that the explorer and the notebooks share, by parameter name."""

from typing import Any

import ipywidgets as widgets
import traitlets

from chainkit.model import checks
from chainkit.model.detectors import Oscillator, TwoLevel

DETECTORS = {"two-level": TwoLevel, "oscillator": Oscillator}

# Label, lowest, highest and step. Labels are Unicode, since LaTeX fails in several front ends.
_RANGES = {
    "coupling": ("coupling λ", 0.0, 3.0, 0.01),
    "gap": ("gap Ωd·L", 0.2, 3.0, 0.01),
    "acceleration": ("acceleration a·L", 0.0, 1.0, 0.01),
    "time": ("time t/L", 0.0, 10.0, 0.1),
    "separation": ("separation d/L", 0.0, 8.0, 0.1),
}
_CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "detector": ("detector", {name: name for name in DETECTORS}),
    "initial": ("starts", {"in ground state": 0, "excited": 1}),
}


def _slider_look() -> dict[str, Any]:
    return {"style": {"description_width": "112px"}, "layout": {"width": "370px"}}


def dropdown(label: str, options: Any, **more: Any) -> widgets.Dropdown:
    look = {"style": {"description_width": "70px"}, "layout": {"width": "210px"}}
    return widgets.Dropdown(options=options, description=label, **look, **more)


def control(name: str, value: Any, limits: tuple[float, float] | None = None) -> widgets.Widget:
    """Return the control for a parameter. A range stretches to hold a `value` outside it."""
    checks.choice("parameter", name, [*_RANGES, *_CHOICES, "modes"])
    if name == "modes":
        return ChainLength(value)
    if name in _CHOICES:
        label, options = _CHOICES[name]
        if name == "initial" and (value := checks.whole(name, value, 0)) > 1:
            options = {**options, f"with {value} excitations": value}
        elif name == "detector":
            checks.choice(name, value, list(DETECTORS))
        return dropdown(label, options, value=value)
    label, low, high, step = _RANGES[name]
    low, high = limits or (low, high)
    value = checks.non_negative(name, value)
    return widgets.FloatSlider(
        value=value,
        min=min(low, value),
        max=max(high, value),
        step=step,
        description=label,
        continuous_update=False,
        **_slider_look(),
    )


class ChainLength(widgets.HBox):
    """A slider for N and an "untruncated" switch. `value` is N, or None for no truncation."""

    value = traitlets.Int(None, allow_none=True)

    def __init__(self, value: int | None) -> None:
        length = 250 if value is None else checks.whole("modes", value, 1)
        self.slider = widgets.IntSlider(
            value=length,
            min=min(10, length),
            max=max(500, length),
            description="chain length N",
            continuous_update=False,
            disabled=value is None,
            **_slider_look(),
        )
        self.untruncated = widgets.Checkbox(
            value is None,
            description="untruncated",
            indent=False,
            layout={"width": "366px", "padding": "0 0 0 120px"},
        )
        super().__init__([self.slider, self.untruncated], layout={"flex_flow": "row wrap"})
        self.value = None if value is None else length
        for part in self.children:
            part.observe(self._from_parts, "value")
        self.observe(self._to_parts, "value")

    def _from_parts(self, _: Any) -> None:
        self.value = None if self.untruncated.value else self.slider.value

    def _to_parts(self, change: Any) -> None:
        self.slider.disabled = change.new is None
        if change.new is not None:
            self.slider.max, self.slider.min = (
                max(self.slider.max, change.new),
                min(self.slider.min, change.new),
            )
            with self.slider.hold_trait_notifications():
                self.slider.value = change.new
                self.untruncated.value = False
        else:
            self.untruncated.value = True
