"""What a notebook defines reaches the workers, or the failure says why not."""

import pickle

import pytest

import chainkit as ck
from chainkit.sweeps.points import Task, evaluate

CELL = """
import functools, sys
import numba, numpy as np

@functools.cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

class Model:
    @functools.cached_property
    def offset(self):
        return 1000

    @functools.lru_cache(maxsize=2)
    def scale(self):
        return 2

double, same = numba.njit(lambda x: 2 * x), np.vectorize(lambda x: x)

def point(n):
    if n < 0:
        sys.exit("negative")
    return Model().offset + Model().scale() * fibonacci(n) + double(n) + same(n)
"""


def test_cached_and_compiled_helpers_reach_a_worker():
    cell = {"__name__": "__main__"}
    exec(CELL, cell)
    with pytest.warns(ck.SweepWarning, match="1 of 2.*\n.*n=-1: SystemExit: negative"):
        result = ck.sweep(cell["point"], {"n": [-1, 10]})
    assert result.sel(n=10) == 1000 + 2 * 55 + 20 + 10


class Unloadable:
    def __reduce__(self):
        return int, ("not a number",)


def test_a_task_that_cannot_be_loaded_is_not_called_a_crash():
    arrived = pickle.loads(pickle.dumps(Task(str, {"object": Unloadable()})))
    assert "could not load the function: ValueError" in evaluate(arrived).failure
