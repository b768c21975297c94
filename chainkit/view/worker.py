"""A background thread that works on the latest request only."""

from collections.abc import Callable
from contextlib import suppress
from threading import Condition, Thread
from time import monotonic
from typing import Any

Request = dict[str, Any]

# Seconds for which an idle thread stays. Each new thread may claim a new pool of memory.
_LINGER = 60.0


class Superseded(BaseException):
    """Raised inside a calculation whose result nobody wants any more."""


class Worker:
    """Runs `job` on one request at a time. Requests that arrive meanwhile replace each other.

    Attributes:
        waiting: The request that comes next, if any.
        since: When it arrived, by `time.monotonic`.
        withdrawn: Whether the running job should raise `Superseded` as soon as it can.
    """

    def __init__(self, job: Callable[[Request], None]) -> None:
        self.waiting: Request | None = None
        self.since = 0.0
        self.withdrawn = False
        self._job = job
        self._state = Condition()
        self._alive = self._running = False

    def submit(self, request: Request) -> None:
        with self._state:
            self.since, self.waiting = monotonic(), request
            self._running = True
            self._state.notify_all()
            if not self._alive:
                self._alive = True
                Thread(target=self._work, name="chainkit-widget", daemon=True).start()

    def wait(self, *, withdraw: bool = False) -> None:
        """Return once nothing is running. With `withdraw`, abandon whatever is."""
        with self._state:
            if withdraw:
                self.waiting, self.withdrawn = None, True
            try:
                self._state.wait_for(lambda: not self._running)
            finally:
                self.withdrawn = False

    def _work(self) -> None:
        while request := self._next():
            with suppress(Superseded):
                self._job(request)

    def _next(self) -> Request | None:
        with self._state:
            while self.waiting is None:
                self._running = False
                self._state.notify_all()
                if not self._state.wait_for(lambda: self._running, _LINGER):
                    self._alive = False
                    return None
            request, self.waiting = self.waiting, None
            return request
