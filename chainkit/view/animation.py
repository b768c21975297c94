"""A series of figures as a looping GIF, which plays without a kernel."""

import io
from collections.abc import Callable, Iterable
from typing import Any

from IPython.display import Image
from PIL import Image as Bitmap

from chainkit.support.progress import tracked

# Milliseconds. Twelve pictures a second pass for motion, and a pause marks the end of the loop.
_FRAME, _PAUSE = 80, 1000
_NEARLY_WHITE = 250  # Of 255. The eye sees no shade between them.


def animate(draw: Callable[[Any], Any], values: Iterable[Any]) -> Image:
    """Return a looping GIF of the figures `draw(value)`, at 12 a second.

    `draw` returns a figure as for `sliders`. Give its axes fixed limits, or they will jump. A
    frame takes about 0.1 s to draw and 10 kB to store, so 30 to 60 values are a good number.
    """
    drawn = (draw(value) for value in tracked(values, "Drawing"))
    sheets = (one[0] if isinstance(one, tuple) else one for one in drawn)
    return Image(gif(sheet.tidy().png() for sheet in sheets), format="gif", alt="An animation")


def gif(pngs: Iterable[bytes]) -> bytes:
    """Return the pictures as one GIF."""
    quickly = Bitmap.Quantize.FASTOCTREE
    frames = [Bitmap.open(io.BytesIO(png)).convert("RGB").quantize(method=quickly) for png in pngs]
    if not frames:
        raise ValueError("values is empty; give at least one.")
    for frame in frames:  # The palette holds averages, which would turn the paper grey.
        frame.putpalette([255 if one > _NEARLY_WHITE else one for one in frame.getpalette() or ()])
    durations = [_FRAME] * (len(frames) - 1) + [_PAUSE]
    file = io.BytesIO()
    frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)
    return file.getvalue()
