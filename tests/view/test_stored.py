"""The stops of a control, at which a page without a kernel has its pictures."""

import pytest

from chainkit import view
from chainkit.view.controls import control
from chainkit.view.stored import stops


@pytest.mark.parametrize(
    ("one", "expected"),
    [
        (view.slider("x", 0.3, 0, 2), [0, 0.3, 1, 1.5, 2]),
        (view.slider("x", 0.05, 0, 2), [0, 0.05, 1, 1.5, 2]),
        (view.slider("x", 2.0, 0, 2), [0, 0.5, 1, 1.5, 2]),
        (view.slider("x", 3, 3, 11, step=2), [3, 5, 7, 9, 11]),
        (view.slider("x", 2, 1, 3, step=1), [1, 2, 3]),
        (view.slider("x", 20, 0.1, 1000, log=True), [0.1, 1, 20, 100, 1000]),
        (control("modes", 80), [10, 80, 255, 378, 500, None]),
        (view.choice("x", {"a": (), "b": 2}), [(), 2]),
    ],
)
def test_they_hold_both_ends_and_the_start(one, expected):
    found = list(stops(one, 5).values())
    assert found == [pytest.approx(value) for value in expected] and one.value in found
    assert type(found[0]) is type(one.value)
