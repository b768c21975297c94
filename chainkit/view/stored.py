"""Sliders for a page without a kernel: a picture for every combination of a few stops."""

import html
import io
import json
from base64 import b64encode
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from PIL import Image

from chainkit.support import TooLargeError
from chainkit.view.status import Status

#: If this variable of the environment is set, `view.sliders` shows itself in this way.
STORED = "CHAINKIT_STORED_SLIDERS"
_STOPS = {1: 9, 2: 5}  # Of a slider, by the number of controls. More have three each.


def stops(control: Any, count: int) -> dict[str, Any]:
    """Return values by their labels: every option, or both ends, the start and some between."""
    if hasattr(control, "options"):
        return dict(one if isinstance(one, tuple) else (str(one), one) for one in control.options)
    if not hasattr(bar := getattr(control, "slider", control), "step"):  # A switch, or a text.
        return {"off": False, "on": True} if isinstance(bar.value, bool) else {"": bar.value}
    steps = np.linspace(0, (bar.max - bar.min) / bar.step, count).round()
    places = np.minimum(bar.min + bar.step * steps, bar.max)
    values = bar.base**places if hasattr(bar, "base") else places
    nearest = abs(values - bar.value).argmin()
    replaced = nearest if np.isclose(values[nearest], bar.value) else nearest.clip(1, count - 2)
    values[replaced] = bar.value
    found = {f"{one:.3g}": type(bar.value)(one) for one in sorted(values)}
    return found if bar is control else found | {"∞": None}


def stored(render: Callable[..., Any], controls: dict[str, Any]) -> str:
    """Return the HTML from which web/reader.js makes sliders for the picture that follows it."""
    each = [stops(one, _STOPS.get(len(controls), 3)) for one in controls.values()]
    described = []
    for control, own in zip(controls.values(), each, strict=True):
        label, values = getattr(control, "slider", control).description, [*own.values()]
        described.append({"label": label, "stops": [*own], "start": values.index(control.value)})
    combinations = product(*(own.values() for own in each))
    pictures = [_picture(render, dict(zip(controls, one, strict=True))) for one in combinations]
    data = html.escape(json.dumps({"controls": described, "pictures": pictures}))
    return f'<div class="ck-stored" data-stops="{data}"></div>'


def _picture(render: Callable[..., Any], values: dict[str, Any]) -> tuple[str, str]:
    """Return the address of a picture, and the HTML of its status line."""
    try:
        picture, file = render(**values), io.BytesIO()
    except TooLargeError as error:
        return "", Status("Not computed.", [str(error)], alarm=True).html()
    Image.open(io.BytesIO(picture.png)).save(file, "WEBP", lossless=True, method=1)
    return f"data:image/webp;base64,{b64encode(file.getvalue()).decode()}", picture.status.html()
