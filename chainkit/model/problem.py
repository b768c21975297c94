"""One complete, checked question for an engine."""

import math
from dataclasses import dataclass
from typing import Any

from chainkit.model import checks
from chainkit.model.detectors import Detector, Oscillator, TwoLevel
from chainkit.model.fields import Environment, Field
from chainkit.support.arrays import Array

MAX_MODES = 5000


class TooLargeError(ValueError):
    """The calculation would pass a stated limit. The message says what to reduce."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Detectors, their environment, the times in the user's order, and the chain length."""

    detectors: tuple[Detector, ...]
    field: Environment
    times: Array
    modes: int | None

    @property
    def duration(self) -> float:
        """The last time; if that is 0, an instant, so that grids have an extent."""
        return float(self.times.max()) or 1e-60


def pose(detector: Any, field: Any, times: Any, modes: Any) -> Problem:
    """Check the arguments of `simulate`, each alone and in combination."""
    detectors = tuple(detector) if isinstance(detector, list | tuple) else (detector,)
    if not all(isinstance(one, TwoLevel | Oscillator) for one in detectors):
        raise TypeError(
            f"detector must be TwoLevel(...), Oscillator(...) or a list of two, not {detector!r}."
        )
    if len(detectors) not in (1, 2):
        raise ValueError(f"detector must hold one or two detectors, not {len(detectors)}.")
    check_field(field)
    if len(detectors) == 2:
        _check_pair(detectors, field, modes)
    elif detectors[0].position != 0 and not (isinstance(field, Field) and field.at_rest):
        raise ValueError(
            f"position must be 0 with {type(field).__name__}: only a detector at rest in a "
            "field can be placed."
        )
    length = None if modes is None else check_modes(modes)
    return Problem(detectors, field, checks.times(times), length)


def check_field(field: Any) -> None:
    checks.instance("field", field, Environment, "Vacuum(), Thermal(...), Unruh(...) or Bath(...)")


def check_modes(modes: Any) -> int:
    if isinstance(modes, float) and modes == math.inf:
        raise ValueError("modes must be finite. For no truncation, simulate with modes=None.")
    length = checks.whole("modes", modes, 1)
    if length > MAX_MODES:
        raise TooLargeError(
            f"modes={length} is past the limit of {MAX_MODES}. "
            "Use a shorter chain, or simulate with modes=None for the untruncated field."
        )
    return length


def _check_pair(detectors: tuple[Detector, ...], field: Environment, modes: Any) -> None:
    if isinstance(detectors[0], TwoLevel) != isinstance(detectors[1], TwoLevel):
        raise ValueError(
            "detector mixes a TwoLevel and an Oscillator, which is not supported. "
            "Use two of one kind."
        )
    if not (isinstance(field, Field) and field.at_rest):
        raise ValueError(
            f"A pair of detectors is not supported with field={type(field).__name__}. "
            "Two detectors must rest in Vacuum() or Thermal(beta)."
        )
    if modes is not None:
        raise ValueError(
            "A pair is not supported on a truncated chain or with TEBD, because two detectors do "
            "not map to one chain. Use modes=None and method=None."
        )
