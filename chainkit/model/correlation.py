"""A setting that is given by the user's own two-point function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from chainkit.correlations.given import Given
from chainkit.model.two_point import Environment, Port, Tables, TwoPoint


@dataclass(frozen=True)
class Correlation(Environment):
    """Any Gaussian field of zero mean at one detector, given by W(t, s) = ⟨Φ(t) Φ(s)⟩.

    `function(t, s)` includes the smearing, and must be Hermitian and positive. There is no real
    space, so `smearing` and `couples_to` play no part. The function's `landmarks` may be times t
    or delays t − s.

    >>> import numpy as np
    >>> import chainkit as ck
    >>> vacuum = Correlation(lambda t, s: 1 / (2 * np.pi * (2 + 1j * (t - s)) ** 2))
    >>> round(ck.simulate(ck.TwoLevel(initial=1), vacuum, 7).occupation.item(), 3)
    0.194
    """

    function: Callable[[Any, Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise TypeError(f"function must be a function W(t, s), not {self.function!r}.")

    def two_point(self, ports: Sequence[Port], duration: float, saved: Tables) -> TwoPoint:
        if len(ports) != 1:
            raise ValueError(f"Correlation describes one detector, not {len(ports)}.")
        self.check_unplaced(ports)
        return Given(self.function, duration)
