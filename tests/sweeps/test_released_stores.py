"""A store that a release wrote resumes whole."""

import json
import math
import shutil
import sys

import numpy as np
import pytest
import xarray as xr

import chainkit as ck
from tests.helpers import DATA
from tests.sweeps import released, released_2, released_3

SAME_PYTHON = sys.version_info[:2] == (3, 11)
# Another Python has other bytecode, which earns a warning and more recomputed points.
pytestmark = pytest.mark.filterwarnings(
    f"{'error' if SAME_PYTHON else 'ignore'}::chainkit.SweepWarning"
)


def copy(name, tmp_path):
    released.CALLS.clear()
    return shutil.copytree(DATA / "sweeps-format-1" / name, tmp_path / name)


def contents(store):
    return {path.name: path.read_bytes() for path in store.iterdir()}


@pytest.mark.parametrize("name", released.SWEEPS)
def test_a_released_store_resumes_whole(name, threads, tmp_path):
    store, (function, grid) = copy(name, tmp_path), released.SWEEPS[name]
    before = contents(store)
    assert len(before) == 1 + math.prod(map(len, grid.values()))
    resumed = ck.sweep(function, grid, executor=threads, store=store)
    assert len(released.CALLS) <= (2 if SAME_PYTHON else 5)
    assert contents(store) == before
    fresh = ck.sweep(function, grid, executor=threads)
    xr.testing.assert_allclose(resumed.drop_vars(grid), fresh.drop_vars(grid), atol=1e-4)


def test_a_released_store_is_completed(threads, tmp_path):
    store, (function, grid) = copy("fields", tmp_path), released.SWEEPS["fields"]
    names = set(contents(store))
    for path in sorted(store.glob("point-*"))[::2]:
        path.unlink()
    resumed = ck.sweep(function, grid, executor=threads, store=store)
    assert set(contents(store)) == names
    np.testing.assert_allclose(resumed, [function(field) for field in grid["field"]], atol=1e-4)


@pytest.mark.parametrize(
    ("version", "name"), [(2, n) for n in released_2.SWEEPS] + [(3, n) for n in released_3.SWEEPS]
)
def test_a_store_of_a_later_format_resumes_with_every_digit(version, name, threads, tmp_path):
    folder, (function, grid) = DATA / f"sweeps-format-{version}", released_3.SWEEPS[name]
    store = shutil.copytree(folder / name, tmp_path / name)
    released_2.CALLS.clear()
    resumed = ck.sweep(function, grid, executor=threads, store=store)
    assert len(released_2.CALLS) <= (2 if SAME_PYTHON else 5)
    assert contents(store) == contents(folder / name)
    assert released_2.values(resumed) == json.loads((folder / "values.json").read_text())[name]
    if name == "labelled":
        xr.testing.assert_identical(resumed, ck.sweep(function, grid, executor=threads))
