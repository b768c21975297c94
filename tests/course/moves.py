"""Runs in a notebook's kernel, after its last cell."""

import gc
import math

import ipywidgets as widgets

from chainkit.view.live import Live


def other_state(control):
    """Return what a browser would send for the next option, or a drag a fifth of the way along."""
    if hasattr(control, "options"):
        return {"index": (control.index + 1) % len(control.options)}
    if isinstance(control.value, bool):
        return {"value": not control.value}
    logarithmic = isinstance(control, widgets.FloatLogSlider)
    place = math.log10(control.value) if logarithmic else control.value
    step = max((control.max - control.min) / 5, control.step)
    place += -step if place - step >= control.min else step
    return {"value": 10**place if logarithmic else type(control.value)(place)}


def move_every_control():
    shown = [widget for widget in gc.get_objects() if issubclass(type(widget), Live)]
    assert shown, "The notebook has no sliders."
    for live in shown:
        for name, control in live.controls.items():
            part, before = getattr(control, "slider", control), live.image.value
            part.set_state(other_state(part))
            live.run  # noqa: B018  Reading it waits for the picture.
            if live.error:
                raise live.error
            # The explorer has switches that change nothing in some positions of the others.
            assert live.image.value != before or type(live) is not Live, f"{name} changes nothing."
