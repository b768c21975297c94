"""A background thread that works on the latest request only."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from threading import Lock
from time import monotonic
from typing import Any

Request = dict[str, Any]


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
        self._job, self._lock = job, Lock()
        self._thread = ThreadPoolExecutor(1, "chainkit-widget")
        self._last: Future[None] | None = None

    def submit(self, request: Request) -> None:
        with self._lock:
            self.since, self.waiting = monotonic(), request
            self._last = self._thread.submit(self._work)

    def wait(self, *, withdraw: bool = False) -> None:
        """Return once the requests so far have ended. With `withdraw`, abandon them."""
        if withdraw:
            self.waiting, self.withdrawn = None, True
        try:
            if self._last:
                self._last.result()
        finally:
            self.withdrawn = False

    def _work(self) -> None:
        """Take the latest request, unless an earlier turn has."""
        with self._lock:
            request, self.waiting = self.waiting, None
        if request:
            with suppress(Superseded):
                self._job(request)
