"""What a chapter tells its reader: whether an answer is right, and whether its text still holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_ROUGHLY = 0.05  # A result within this share of a multiple of the right one is called that.


@contextmanager
def check() -> Iterator[None]:
    """Say whether the assertions in a `with` block hold, without stopping the notebook.

    A `NotImplementedError` means that the exercise is still open. Any other error is a bug in the
    answer, and keeps its traceback.

    >>> with check():
    ...     assert 2 + 2 == 5, "The sum is off."
    ✗ Not right yet. The sum is off.
    """
    try:
        yield
    except NotImplementedError:
        print("Not tried yet. Write your answer in the cell above, and run both cells again.")
    except AssertionError as error:
        print(f"✗ Not right yet. {str(error).strip()}".strip())
    else:
        print("✓ Correct.")


def compare(yours: Any, right: Any, hint: str, rtol: float = 1e-7, atol: float = 0.0) -> None:
    """Assert as `np.allclose`, but say in one sentence how a result is off, and give a `hint`.

    >>> with check():
    ...     compare([2, 4], [1, 2], "Count each pair once.")
    ✗ Not right yet. Your result is 2 times too large. Count each pair once.
    """
    yours, right = np.squeeze(yours), np.squeeze(right)
    numbers = f"an array of {right.size} numbers" if right.ndim else "one number"
    assert yours.dtype.kind in "biufc" and yours.shape == right.shape, f"Return {numbers}."
    if not np.allclose(yours, right, rtol, atol):
        raise AssertionError(f"Your result {_how_off(yours, right)}. {hint}")


def _how_off(yours: Any, right: Any) -> str:
    size, factor = abs(right).max(), np.vdot(right, yours).real / (np.vdot(right, right).real or 1)
    if not abs(yours - factor * right).max() < _ROUGHLY * size * min(abs(factor), abs(factor - 1)):
        return f"is off by up to {abs(yours - right).max():.2g}, on a scale of {size:.2g}"
    if factor < 0:
        return "has the wrong sign"
    return f"is {max(factor, 1 / factor):.3g} times too {'large' if factor > 1 else 'small'}"


def holds(why: str = "", **ranges: tuple[float | None, float, float]) -> None:
    """Say so, and `why`, if a parameter is outside the range for which a chapter was written.

    Each keyword has the value, which may be None for no limit, and the two ends of its range.
    """
    for name, (value, low, high) in ranges.items():
        if value is not None and not low <= value <= high:
            text = f"is written for {name} from {low:.3g} to {high:.3g}, and not for {value:.3g}"
            print(f"⚠ This chapter {text}. Its figures may not fit its text. {why}".strip())
