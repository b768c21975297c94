"""Kernels compile whether or not their cache can be written."""

import os
import subprocess
import sys

import pytest

from chainkit.support.compiled import kernel

MODULE = """
import os
from chainkit.support.compiled import kernel

@kernel
def inverse(x):
    return 1 / x

print(inverse(4.0), inverse(0.0), os.environ.get("QUIMB_NUMBA_CACHE", True))
"""


@pytest.mark.parametrize("writable", [True, False])
def test_a_kernel_is_cached_where_that_is_possible(writable, tmp_path):
    (tmp_path / "own.py").write_text(MODULE)
    # A file in the place of each folder stops even root from writing there.
    home = tmp_path / "home"
    home.touch()
    if not writable:
        (tmp_path / "__pycache__").touch()
    env = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home), "NUMBA_CACHE_DIR": ""}
    output = subprocess.check_output([sys.executable, "own.py"], cwd=tmp_path, env=env, text=True)
    assert output.split() == ["0.25", "inf", str(writable)]
    assert bool(list(tmp_path.rglob("*.nbi"))) == writable


def test_fastmath_is_optional():
    plain, fast = kernel(lambda: 1), kernel(fastmath=True)(lambda: 1)
    assert (plain.targetoptions["fastmath"], fast.targetoptions["fastmath"]) == (False, True)


ELSEWHERE = """
import numpy as np
from chainkit.support.compiled import kernel

LEVELS, TABLE, SHIFT = {}, np.array([{}.0]), {}

@kernel
def offset():
    return {}
"""
READER = """
import elsewhere
from elsewhere import LEVELS, TABLE, offset
from chainkit.support.compiled import kernel

@kernel
def by_name():
    return LEVELS

@kernel
def through_a_later_kernel():
    return int(later())

@kernel
def later():
    return TABLE[0]

@kernel
def by_attribute():
    return elsewhere.SHIFT

@kernel
def by_call():
    return offset()

kernels = by_name, through_a_later_kernel, by_attribute, by_call
print(*(one() for one in kernels), sum(len(one.stats.cache_hits) for one in kernels))
"""


def test_the_cache_sees_an_edit_in_another_module(tmp_path):
    def run(*values):
        (tmp_path / "elsewhere.py").write_text(ELSEWHERE.format(*values))
        output = subprocess.check_output([sys.executable, "-B", "reader.py"], cwd=tmp_path)
        *found, hits = map(int, output.split())
        assert tuple(found) == values
        return hits

    (tmp_path / "reader.py").write_text(READER)
    assert [run(1, 2, 3, 4), run(5, 6, 7, 8), run(5, 6, 7, 8)] == [0, 0, 4]
