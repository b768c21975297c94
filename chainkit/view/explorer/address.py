"""The controls as the query of an address, such as scene=mirror&coupling=1."""

import math
from textwrap import shorten
from typing import Any
from urllib.parse import urlencode

import ipywidgets as widgets

from chainkit import parameters
from chainkit.support import checks
from chainkit.view.explorer.scenes import Values

PINNED = "pin."  # It starts the names of a pinned curve's values.
_LONGEST = 300  # Characters of a message that repeats a part of the address.


def write(controls: dict[str, widgets.Widget], values: dict[str, Any]) -> str:
    each = ((name, one, controls[name.removeprefix(PINNED)]) for name, one in values.items())
    return urlencode({name: _text(one, control) for name, one, control in each})


def _text(value: Any, control: widgets.Widget) -> str:
    if hasattr(control, "options") and not isinstance(value, str | int):
        return next(str(label) for label, one in control.options if one == value)
    if isinstance(value, float):
        return f"{value:.12g}"  # That drops the 0.30000000000000004 of a slider's steps.
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def parse(given: dict[str, str], own: Values, shared: Values) -> tuple[Values, Values, list[str]]:
    """Return the values of the controls, those of a pinned curve, and what could not be read."""
    pinned = {PINNED + name: one for name, one in (own | {"time": shared["time"]}).items()}
    controls, values, faults = own | shared | pinned, {}, []
    for key, text in given.items():
        try:
            control = controls.get(key) or checks.choice("A name", key, [*own, *shared])
            values[key] = read(key.removeprefix(PINNED), text, control)
        except (ValueError, TypeError) as error:
            faults.append(shorten(str(error), _LONGEST))
    then = {key.removeprefix(PINNED): values.pop(key) for key in pinned if key in values}
    return values, then, faults[:3]


def read(name: str, text: str, control: widgets.Widget) -> Any:
    """Return the value that `text` stands for, if the control can take it."""
    if isinstance(control.value, bool) and not hasattr(control, "options"):
        return parameters.flag(name, text)
    value = parameters.RULES[name](name, text) if name in ("modes", "detector", "initial") else text
    if hasattr(control, "options"):
        named = {_text(one, control): one for _, one in control.options}
        return named[checks.choice(name, str(value), [*named])]
    if value is None:
        return None
    bar, value = getattr(control, "slider", control), parameters.number(name, text)
    low, high = (bar.base**end if hasattr(bar, "base") else end for end in (bar.min, bar.max))
    if not (low <= value <= high or math.isclose(value, low) or math.isclose(value, high)):
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value:g}.")
    return checks.whole(name, value, low) if isinstance(bar.value, int) else value
