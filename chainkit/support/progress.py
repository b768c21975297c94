"""Progress bars for long calculations, and a hook for callers that show their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from time import monotonic

_DELAY = 2.0  # Seconds before a bar appears.
_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` at every step instead of showing a bar. It may raise to abandon the run."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def progress(label: str, total: int, delay: float = _DELAY) -> Iterator[Callable[[], None]]:
    """Give a function to call after each of `total` steps."""
    listener = _listener.get()
    if listener is not None:
        yield listener
        return
    start, done, bar = monotonic(), 0, None

    def step() -> None:
        nonlocal done, bar
        done += 1
        if bar is not None:
            bar.update()
        elif monotonic() - start >= delay:
            from tqdm.auto import tqdm

            bar = tqdm(desc=label, total=total, initial=done, leave=False)

    try:
        yield step
    finally:
        if bar is not None:
            bar.close()
