"""The explorer's figure. It is painted in coats, and only those that changed are painted again."""

import io
from collections.abc import Callable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon

from chainkit.view.explorer.charts import Chart, Shading
from chainkit.view.explorer.scales import Ruler
from chainkit.view.style import COLOURS, DRAWING, GREY, Sheet, encode

SIZE, DPI = (6.6, 3.7), 135
_TEXT = 10.5  # Points. That is still legible when a narrow page halves the picture.


class Stage:
    def __init__(self) -> None:
        self.sheet = Sheet(SIZE, DPI, facecolor="white")
        self.main = self.sheet.add_axes((0.115, 0.135, 0.59, 0.655))
        self.side = self.sheet.add_axes((0.81, 0.135, 0.17, 0.655))
        self._key = self.sheet.add_axes((0.5, 0.945, 0.46, 0.035), yticks=[])
        self._canvas = FigureCanvasAgg(self.sheet)
        self._coats: list[tuple[object, Any]] = []  # What each showed, and the pixels after it.
        self._lines: list[Artist] = []
        for axes in (self.main, self.side, self._key):
            axes.tick_params(labelsize=_TEXT - 0.5)
            axes.set_autoscale_on(False)
            axes.spines[["top", "right"]].set_visible(axes is self._key)
            # Fixed label positions spare matplotlib a second layout of every tick.
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_label_coords(0.5, -0.12)
                axis.label.set_fontsize(_TEXT)
        # A title cannot collide with long tick labels, as a label beside them would.
        write = self.sheet.text
        self._titles = {
            self.main: write(0.01, 0.82, "", size=_TEXT),
            self.side: write(0.99, 0.82, "", size=_TEXT, ha="right"),
            self._key: write(0.47, 0.945, "", size=_TEXT, ha="right"),
        }
        self._message = write(0.4, 0.46, "", size=_TEXT, ha="center", va="center")
        self._mark = write(0.7, 0.77, "", size=_TEXT, ha="right", va="top", color=COLOURS[1])
        self._mark.set_bbox({"color": "white", "alpha": 0.8})

    def draw(self, main: Chart, side: Chart, mark: str = "") -> bytes:
        """Return the PNG of two charts, with `mark` in a corner."""
        key = main.shading and main.shading.key
        coats: list[tuple[object, Callable[[], Sequence[Artist]]]] = [
            (None, lambda: [self.sheet.patch]),
            (main.legend, lambda: self._legend(main)),
            (side.x, lambda: [_rule(self.side.xaxis, side.x, side.x.label)]),
            (main.x, lambda: [_rule(self.main.xaxis, main.x, main.x.label)]),
            ((key, main.shading and main.shading.colours), lambda: self._colours(main.shading)),
            (side.y.label, lambda: [self._title(self.side, side.y.label)]),
            (main.y.label, lambda: [self._title(self.main, main.y.label)]),
            (side.y, lambda: [_rule(self.side.yaxis, side.y)]),
            (main.y, lambda: [_rule(self.main.yaxis, main.y)]),
            (main.shading, lambda: self._shade(main.shading)),
        ]
        with DRAWING:
            pairs = zip(self._coats, coats, strict=False)
            changed = (n for n, (old, new) in enumerate(pairs) if old[0] != new[0])
            del self._coats[next(changed, len(coats)) :]
            if self._coats:
                self._canvas.restore_region(self._coats[-1][1])
            for content, arrange in coats[len(self._coats) :]:
                self._paint(arrange())
                self._coats.append((content, self._canvas.copy_from_bbox(self.sheet.bbox)))
            self._message.set_text(main.message)
            self._mark.set_text(mark)
            self._paint([*self._plot(main, side), self._message, self._mark])
            return encode(self._canvas)

    def print(self, caption: str) -> bytes:
        """Return the last picture at twice the resolution, above a caption."""
        stream = io.BytesIO()
        with DRAWING:
            text = self.sheet.text(0.5, -0.02, caption, size=_TEXT - 1, ha="center", va="top")
            try:
                self.sheet.savefig(stream, format="png", dpi=2 * DPI, bbox_inches="tight")
            finally:
                text.remove()
                self._coats.clear()
        return stream.getvalue()

    def _paint(self, artists: Sequence[Artist]) -> None:
        renderer = self._canvas.get_renderer()
        for artist in artists:
            artist.draw(renderer)

    def _legend(self, chart: Chart) -> Sequence[Artist]:
        """Give five short entries a row, and a long one its own."""
        self.sheet.legends.clear()
        short = [entry for entry in chart.legend if len(entry[0]) < 20]
        for row, top in ((short, 1.0), ([e for e in chart.legend if e not in short], 0.94)):
            if row:
                self.sheet.legend(
                    handles=[Line2D([], [], label=label, **style) for label, style in row],
                    ncols=len(row),
                    fontsize=_TEXT - 0.5,
                    frameon=False,
                    loc="upper left",
                    bbox_to_anchor=(0, top),
                    borderaxespad=0.1,
                    handlelength=1.5,
                    handletextpad=0.5,
                    columnspacing=1.2,
                )
        return self.sheet.legends

    def _title(self, axes: Axes, text: str) -> Artist:
        self._titles[axes].set_text(text)
        return self._titles[axes]

    def _colours(self, shading: Shading | None) -> Sequence[Artist]:
        key, title = self._key, self._title(self._key, shading.key.label if shading else "")
        key.set_visible(shading is not None)
        if shading is None:
            return []
        ruler = shading.key
        _rule(key.xaxis, ruler)
        image = _replace_image(key, [range(128)], shading.colours, (ruler.low, ruler.high, 0, 1))
        return [image, key.xaxis, *key.spines.values(), title]

    def _shade(self, shading: Shading | None) -> Sequence[Artist]:
        if shading is None:
            for image in self.main.images:
                image.remove()
            return []
        image = _replace_image(self.main, shading.values, shading.colours, shading.extent)
        image.set_clim(shading.key.low, shading.key.high)
        return [image]

    def _plot(self, main: Chart, side: Chart) -> Sequence[Artist]:
        for artist in self._lines:
            artist.remove()
        self._lines, spines = [], []
        for axes, chart in ((self.main, main), (self.side, side)):
            if chart.profile is not None:
                x, y = chart.profile
                outline = [(x[0], 0), *zip(x, y, strict=True), (x[-1], 0)]
                self._lines.append(axes.add_artist(Polygon(outline, color=GREY, alpha=0.2, lw=0)))
            self._lines += [axes.add_artist(Line2D(x, y, **style)) for x, y, style in chart.lines]
            spines += [axes.spines["left"], axes.spines["bottom"]]
        return [*spines, *self._lines]


def _rule(axis: Axis, ruler: Ruler, label: str = "") -> Axis:
    axis.set_ticks(ruler.ticks, ruler.names)
    (axis.axes.set_xlim if axis is axis.axes.xaxis else axis.axes.set_ylim)(ruler.low, ruler.high)
    axis.label.set_text(label)
    return axis


def _replace_image(axes: Axes, values: Any, colours: str, extent: Any) -> Any:
    for image in axes.images:
        image.remove()
    return axes.imshow(
        values, colours, origin="lower", extent=extent, aspect="auto", interpolation="nearest"
    )
