"""The one description of a panel at all times, which the canvas and `still` both draw."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

import numpy as np

from chainkit.support import Array
from chainkit.view.explorer.scales import Ruler

_LARGEST = 1e37  # The browser gets single precision, which ends soon after this.


@dataclass(frozen=True, eq=False)
class Mark:
    """A "line", an "area", a "disc" or a "text". Its arrays have one row, or one for each frame.

    Attributes:
        colour: In hexadecimal, or "ink" for that of the text.
        width: That of a line or a disc, in pixels.
        dash: The lengths of a dash and a gap, in widths.
        name: What the line is called when its value is read off.
        words: A text, or a disc's label: one, or one for each frame.
        share: How full a disc is, or how much of a text lies left of its place.
    """

    kind: str
    x: Any
    y: Any
    colour: str = "ink"
    width: float = 2.5
    dash: tuple[float, ...] = ()
    alpha: float = 1.0
    name: str = ""
    words: Sequence[str] = ()
    share: Any = 0.0

    def __post_init__(self) -> None:
        for name in ("x", "y", "share"):
            object.__setattr__(self, name, np.atleast_2d(getattr(self, name)))


@dataclass(frozen=True, eq=False)
class Slices:
    """Where in a spacetime diagram each frame lies: on the line t = `height` + `slope` x.

    The place ξ is at x = (`stretch` exp(aξ) − 1)/a on it, or at x = ξ without an `acceleration` a.
    """

    height: Array
    slope: Array
    stretch: Array
    acceleration: float


@dataclass(eq=False)
class Chart:
    """One panel, with a frame for each of the evenly spaced `times`.

    Attributes:
        shading: Values from one corner to the other, shaped (y, x). `key` is their scale.
        slices: Those of a spacetime diagram, which has equal scales on its two axes.
        legend: Marks that have their name and their look, and no points.
        warnings: A sentence in red: one, or one for each frame.
        table: The columns of the data. They broadcast against each other, with the frames first.
        code: The Python that gets the data from `run`, with a field for the `time`.
    """

    x: Ruler
    y: Ruler
    times: Array
    marks: list[Mark] = field(default_factory=list)
    shading: Array | None = None
    key: Ruler | None = None
    slices: Slices | None = None
    legend: list[Mark] = field(default_factory=list)
    warnings: Sequence[str] = ("",)
    table: dict[str, Any] = field(default_factory=dict, repr=False)
    code: str = field(default="", repr=False)

    def at(self, rows: Any, time: float) -> Any:
        """Return the row of the frame that is nearest to `time`."""
        return rows[np.abs(self.times - time).argmin() if len(rows) > 1 else 0]


def encoded(value: Any) -> Any:
    """Return charts in JSON's types, without tables and code. Colab may drop binary messages."""
    if is_dataclass(value):
        return {one.name: encoded(getattr(value, one.name)) for one in fields(value) if one.repr}
    if isinstance(value, np.ndarray):
        content = value.clip(-_LARGEST, _LARGEST).astype("<f4").tobytes()
        return {"columns": value.shape[-1], "base64": base64.b64encode(content).decode()}
    return [*map(encoded, value)] if isinstance(value, list) else value
