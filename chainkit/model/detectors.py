"""The two Unruh-DeWitt detectors."""

import math
from dataclasses import KW_ONLY, dataclass

from chainkit.model import checks
from chainkit.model.smearings import PAPER_SMEARING, Smearing, check_smearing
from chainkit.model.switching import Switching

PAPER_GAP = 2 * math.pi / 5
PAPER_COUPLING = 2.0


@dataclass(frozen=True)
class Detector:
    """An emitter that couples to the field's momentum: H_i = λ χ(t) X ∫ f(x − position) π(x) dx.

    Args:
        gap: The level spacing Ω.
        coupling: The dimensionless strength λ.
        initial: The number of excitations at t = 0.
        smearing: The shape f.
        switching: χ(t), a `Pulse` or any real function of time. None means 1 from t = 0 on.
        position: The centre of the detector.
    """

    gap: float = PAPER_GAP
    coupling: float = PAPER_COUPLING
    initial: int = 0
    _: KW_ONLY
    smearing: Smearing = PAPER_SMEARING
    switching: Switching | None = None
    position: float = 0.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            gap=checks.non_negative,
            coupling=checks.non_negative,
            initial=lambda name, value: checks.whole(name, value, 0),
            position=checks.real,
        )
        check_smearing(self.smearing)
        if self.switching is not None and not callable(self.switching):
            raise TypeError(
                f"switching must be a Pulse, a function of time or None, not {self.switching!r}."
            )


class TwoLevel(Detector):
    """A qubit with H_d = Ω σ_z / 2 and X = σ_x. See `Detector` for the arguments.

    >>> TwoLevel(gap=1, coupling=0.5, initial=1).gap
    1.0
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.initial > 1:
            raise ValueError(
                f"initial must be 0 or 1 for a TwoLevel detector, not {self.initial}. "
                "An Oscillator holds more excitations."
            )


class Oscillator(Detector):
    """An oscillator with H_d = Ω a†a and X = a + a†. See `Detector` for the arguments."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.settle(self, gap=checks.positive)
