"""Controls, a picture that follows them, and a status line."""

import base64
import html
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from threading import RLock, Timer
from typing import Any

import ipywidgets as widgets
from IPython import get_ipython
from IPython.display import Image, display

from chainkit.model.problem import TooLargeError
from chainkit.results.run import Run
from chainkit.simulation import collecting_misses
from chainkit.support.progress import listening
from chainkit.view.controls import control
from chainkit.view.style import DPI, WIDTH, Sheet
from chainkit.view.worker import Request, Worker

_STATIC_TEXT = "(The sliders need a running kernel. This is their first picture.)"
_PATIENCE = 0.4  # Seconds before the status line says that work is going on.


@dataclass(frozen=True, eq=False)
class Picture:
    png: bytes
    run: Run | None = None
    remarks: tuple[str, ...] = ()


class Live(widgets.VBox):
    """A picture that `render` makes from the values of `controls`, passed as keywords.

    A move in the browser is drawn in the background, and the last position wins. A change made
    from Python is drawn before the assignment returns, and a bug in `render` is raised there.

    Attributes:
        controls: The controls by name. Set `controls["coupling"].value` to move one.
        image: The picture.
        status: The status line.
        error: The exception of the latest request, or None if it succeeded.
    """

    def __init__(
        self,
        render: Callable[..., Picture],
        controls: dict[str, widgets.Widget],
        cheap: Iterable[str] = (),
        arrangement: Sequence[widgets.Widget] = (),
    ) -> None:
        self.controls = controls
        self.error: Exception | None = None
        self._render, self._cheap = render, set(cheap)
        self._worker = Worker(self._in_background, self._obsoletes)
        self._showing = RLock()
        self._busy: object | None = None
        # Fixed sizes keep the page from jumping.
        width = f"{int(WIDTH * DPI)}px"
        self.image = widgets.Image(format="png", layout={"width": "100%", "max_width": width})
        self.status = widgets.HTML(
            layout={"height": "56px", "max_width": width, "overflow": "auto"}
        )
        self._panel = widgets.Box(
            arrangement or [*controls.values()],
            layout={"flex_flow": "row wrap", "max_width": width},
        )
        super().__init__([self._panel, self.image, self.status])
        self._show(render(**self._request()))
        for one in controls.values():
            one.observe(self._changed, "value")

    @property
    def run(self) -> Run | None:
        """The run behind the picture, once any work in progress has ended."""
        self._worker.wait()
        return self._picture.run

    def _request(self) -> Request:
        return {name: one.value for name, one in self.controls.items()}

    def _obsoletes(self, running: Request, waiting: Request) -> bool:
        return any(running[name] != waiting[name] for name in running.keys() - self._cheap)

    def _from_browser(self, box: widgets.Widget) -> bool:
        """Whether a widget in `box` is applying a message from the front end."""
        return bool(box._property_lock) or any(
            map(self._from_browser, getattr(box, "children", ()))
        )

    def _changed(self, _: Any) -> None:
        if self._from_browser(self._panel):
            self._worker.submit(self._request())
            return
        self._worker.wait(withdraw=True)
        with listening(lambda: None):
            self._update(self._request())

    def _in_background(self, request: Request) -> None:
        with suppress(Exception):  # It is in the status line and in `error`.
            self._update(request)

    def _update(self, request: Request) -> None:
        self._busy = token = object()
        timer = Timer(_PATIENCE, self._say_working, [token])
        timer.start()
        try:
            self._show(self._render(**request))
        except Exception as error:
            with self._showing:
                self._busy, self.error = None, error
                refused = isinstance(error, TooLargeError)
                text = str(error) if refused else f"{type(error).__name__}: {error}"
                self._say("Not updated; this is the previous picture.", [text], alarm=True)
            if not refused:
                raise
        finally:
            timer.cancel()

    def _say_working(self, token: object) -> None:
        with self._showing:
            if self._busy is token:
                self._say(
                    "Working …", ["This position takes longer. You can keep moving the sliders."]
                )

    def _show(self, picture: Picture) -> None:
        with self._showing:
            self._busy, self.error, self._picture = None, None, picture
            self.image.value = picture.png
            run = picture.run
            if run is None:
                self._say("", picture.remarks)
            else:
                lines = [*picture.remarks, *run.notes]
                self._say(
                    f"Estimated solver error {run.error:.0e}.",
                    lines,
                    alarm=run.error > run.tolerance,
                )

    def _say(self, lead: str, sentences: Sequence[str], alarm: bool = False) -> None:
        colour = "color: var(--jp-error-color1, #c62828)" if alarm else ""
        self.status.value = (
            f'<div role="status" style="line-height: 1.3"><b style="{colour}">{lead}</b> '
            f"{html.escape(' '.join(sentences))}</div>"
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """Carry the picture too, for viewers that cannot run a widget."""
        bundle: dict[str, Any] = super()._repr_mimebundle_(**options)
        png = base64.b64encode(self._picture.png).decode()
        return {**bundle, "text/plain": _STATIC_TEXT, "image/png": png}

    def _ipython_display_(self) -> None:
        if _headless():
            # An HTML export prefers the widget, and shows nothing if its scripts cannot load.
            display(self._panel._repr_mimebundle_() | {"text/plain": _STATIC_TEXT}, raw=True)
            display(Image(self._picture.png, alt="The first picture of the sliders"))
        else:
            display(self._repr_mimebundle_(), raw=True)


def _headless() -> bool:
    """Whether the cell is run by papermill or nbconvert, which offer no input, and not by Voilà."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None or "VOILA_KERNEL_ID" in os.environ:
        return False
    return kernel.get_parent().get("content", {}).get("allow_stdin") is False


def sliders(
    draw: Callable[..., Sheet | tuple[Sheet, Run]],
    *,
    limits: dict[str, tuple[float, float]] | None = None,
    **start: Any,
) -> Live:
    """Return a control for each keyword in `start`, and the figure that `draw` makes from them.

    Args:
        draw: Takes the keywords and returns a figure, or a figure and the `Run` to report on.
        limits: Other ranges for some sliders, by name.
        start: First values of coupling, gap, acceleration, modes, time, separation, detector or
            initial; and, under any name, a control made by `slider` or `choice`.
    """

    def render(**values: Any) -> Picture:
        with collecting_misses() as misses:
            drawn = draw(**values)
        sheet, run = drawn if isinstance(drawn, tuple) else (drawn, None)
        return Picture(sheet.tidy().png(), run, tuple(misses))

    return Live(
        render,
        {name: control(name, value, (limits or {}).get(name)) for name, value in start.items()},
    )
