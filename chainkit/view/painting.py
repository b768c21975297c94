"""A hasty picture of a figure, for the moment in a drag before the next one replaces it.

matplotlib spends nine tenths of a simple plot's time on its axes: it builds five artists for each
tick, measures them several times for the layout, and rasterises every letter anew. Here one tick is
moved along its axis, a word is rasterised once, and the last layout is kept. That doubles the
pictures a second, but covers only usual figures. So no picture that stays is made here.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox

from chainkit.support import Array
from chainkit.view.style import DRAWING, as_png

_BLEED = 3  # Pixels by which a word's ink may pass its measured box.


class Renderer(RendererAgg):
    """Pastes level text from earlier pictures. Use it while holding `DRAWING`."""

    def draw_text(self, gc: Any, x: float, y: float, *text: Any, **options: Any) -> None:
        words, font, angle = text
        if angle or gc.get_forced_alpha():
            return super().draw_text(gc, x, y, *text, **options)
        pixels, depth = stamp(words, font.copy(), gc.get_rgb(), self.dpi, options["ismath"])
        self.draw_image(gc, round(x) - _BLEED, round(self.height - y) - depth, pixels)


#: One for each width, height and dpi, since matplotlib remembers the size of a text by renderer.
shared_renderer = lru_cache(4)(Renderer)


@lru_cache(1024)  # Several pictures' worth of words, in a few megabytes.
def stamp(
    words: str, font: FontProperties, colour: Any, dpi: float, ismath: Any
) -> tuple[Array, int]:
    """Return the pixels of a text, from the bottom up, and how many rows lie below its baseline."""
    sizes = RendererAgg(1, 1, dpi).get_text_width_height_descent(words, font, ismath)
    width, height, depth = (math.ceil(size) + _BLEED for size in sizes)
    scratch = RendererAgg(width + _BLEED, height + _BLEED, dpi)
    pen = scratch.new_gc()
    pen.set_foreground(colour)
    scratch.draw_text(pen, _BLEED, scratch.height - depth, words, font, 0, ismath)
    return np.array(scratch.buffer_rgba())[::-1].copy(), depth


def _ticks(axis: Any, minor: bool = False) -> Iterator[tuple[float, str]]:
    """Yield the place and the text of each tick that is in view."""
    places = axis.get_ticklocs(minor=minor)
    names = (axis.minor if minor else axis.major).formatter.format_ticks(places)
    scale = axis.get_transform().transform
    low, high = sorted(scale(axis.get_view_interval()))
    rounding = 1e-10 * (high - low)  # As matplotlib allows.
    for place, scaled, name in zip(places, scale(np.array(places)), names, strict=True):
        if low - rounding <= scaled <= high + rounding:
            yield place, name


class _StandIn(Artist):
    """Draws an axis as matplotlib would, but with its first tick in the place of each."""

    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self.axis, self.zorder = axis, axis.zorder

    def draw(self, renderer: Any) -> None:
        axis: Any = self.axis
        boxes = [axis.axes.bbox.padded(renderer.points_to_pixels(axis.get_tick_padding()))]
        for minor in (False, True):
            for place, name in _ticks(axis, minor):
                tick = (axis.minorTicks if minor else axis.majorTicks)[0]
                tick.update_position(place)
                for label in (tick.label1, tick.label2):
                    label.set_text(name)
                    if name and label.get_visible():
                        boxes.append(label.get_window_extent(renderer))
                tick.draw(renderer)
        # The label goes around all that. So does a common factor, unless it is above a y axis.
        around = Bbox.union(boxes).padded(renderer.points_to_pixels(axis.labelpad))
        edges = dict(zip(("left", "bottom", "right", "top"), around.extents, strict=True))
        level = axis.axis_name == "x"
        (axis.label.set_y if level else axis.label.set_x)(edges[axis.get_label_position()])
        axis.offsetText.set_y(around.y0 if level else boxes[0].y1)
        axis.offsetText.set_text(axis.major.formatter.get_offset())
        axis.label.draw(renderer)
        axis.offsetText.draw(renderer)


def hasty_png(figure: Figure, last: Figure) -> bytes:
    """Paint `figure` with its panels where the `last` one has them. An unusual one may raise."""
    plain = [axes for axes in figure.axes if axes.name == "rectilinear" and axes.axison]
    shown = [axis for axes in plain for axis in (axes.xaxis, axes.yaxis) if axis.get_visible()]
    with DRAWING, ExitStack() as undo:
        undo.callback(figure.set_layout_engine, figure.get_layout_engine())
        figure.set_layout_engine("none")
        for mine, theirs in zip(figure.axes, last.axes, strict=True):
            mine.set_position(theirs.get_position(original=True))
            mine.set_in_layout(True)
        # Ticks that exist already may each have been given a look of their own.
        for axis in (axis for axis in shown if len(axis.majorTicks) == 1):
            undo.callback(axis.axes.add_artist(_StandIn(axis)).remove)
            undo.callback(axis.set_visible, True)
            axis.set_visible(False)
        renderer = shared_renderer(*map(int, figure.bbox.size), figure.dpi)
        renderer.clear()
        figure.draw(renderer)
        return as_png(renderer.buffer_rgba())
