"""What a chapter says of a reader's answer, and of parameters for which it was not written."""

import numpy as np
import pytest

from chainkit import view

RIGHT = np.array([1.0, 2, 4])


@pytest.mark.parametrize(
    ("yours", "sentence"),
    [
        (2 * RIGHT, "Your result is 2 times too large. A hint."),
        (RIGHT / np.pi, "Your result is 3.14 times too small. A hint."),
        (-RIGHT, "Your result has the wrong sign. A hint."),
        (RIGHT[::-1], "Your result is off by up to 3, on a scale of 4. A hint."),
        (0 * RIGHT, "Your result is off by up to 4, on a scale of 4. A hint."),
        (RIGHT[:2], "Return an array of 3 numbers."),
        (None, "Return an array of 3 numbers."),
    ],
)
def test_a_wrong_answer_gets_one_plain_sentence(yours, sentence, capsys):
    with view.check():
        view.compare(yours, RIGHT, "A hint.")
    assert capsys.readouterr().out == f"✗ Not right yet. {sentence}\n"


def test_only_a_parameter_outside_its_range_is_named(capsys):
    view.holds("A reason.", gap=(1, 1, 2), modes=(None, 10, 20), coupling=(1.5, 0.4, 0.6))
    (line,) = capsys.readouterr().out.splitlines()
    assert "coupling from 0.4 to 0.6, and not for 1.5" in line and line.endswith("A reason.")
