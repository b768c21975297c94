"""The verdict on a reader's answer to an exercise."""

from collections.abc import Iterator
from contextlib import contextmanager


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
