"""A background thread that works on the latest request only."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from threading import Condition, Thread
from typing import Any

from chainkit.support.progress import listening

Request = dict[str, Any]


class Superseded(BaseException):
    """Raised inside a calculation whose result nobody wants any more."""


class Worker:
    """Runs `job` on one request at a time. Requests that arrive meanwhile replace each other.

    `obsoletes(running, waiting)` decides whether a running job is abandoned for a waiting one.
    """

    def __init__(
        self, job: Callable[[Request], None], obsoletes: Callable[[Request, Request], bool]
    ) -> None:
        self._job, self._obsoletes = job, obsoletes
        self._state = Condition()
        self._waiting: Request | None = None
        self._running = False
        self._withdrawn = False

    def submit(self, request: Request) -> None:
        with self._state:
            self._waiting = request
            if not self._running:
                self._running = True
                Thread(target=self._work, name="chainkit-widget", daemon=True).start()

    def wait(self, *, withdraw: bool = False) -> None:
        """Return once nothing is running. With `withdraw`, abandon whatever is."""
        with self._state:
            if withdraw:
                self._waiting, self._withdrawn = None, True
            try:
                self._state.wait_for(lambda: not self._running)
            finally:
                self._withdrawn = False

    def _work(self) -> None:
        while True:
            with self._state:
                request, self._waiting = self._waiting, None
                if request is None:
                    self._running = False
                    self._state.notify_all()
                    return
            with suppress(Superseded), listening(partial(self._check, request)):
                self._job(request)

    def _check(self, request: Request) -> None:
        waiting = self._waiting
        if self._withdrawn or (waiting is not None and self._obsoletes(request, waiting)):
            raise Superseded
