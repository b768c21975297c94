"""Points whose results differ in length are padded with NaN."""

import numpy as np
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_array_equal

import chainkit as ck


def test_plain_arrays_are_filled_up_at_the_end(threads, tmp_path):
    def count(n, scale):
        if n < 0:
            raise ValueError("negative")
        return scale * np.arange(n)

    for _ in ("fresh", "resumed"):
        with pytest.warns(ck.SweepWarning, match="failed"):
            grid = {"n": [1, -1, 3, 0], "scale": [1, 2]}
            result = ck.sweep(count, grid, executor=threads, store=tmp_path)
        assert_array_equal(result.sel(scale=2), [[0, nan, nan], [nan] * 3, [0, 2, 4], [nan] * 3])


def test_each_variable_and_axis_is_padded_alone(threads):
    def parts(n):
        return {"block": np.full((n, 3 - n), 1j), "same": [n, n], "words": ["a"] * n}

    result = ck.sweep(parts, {"n": [1, 2]}, executor=threads)
    assert_array_equal(result.block.notnull(), [[[1, 1], [0, 0]], [[1, 0], [1, 0]]])
    assert_array_equal(result.words.notnull(), [[1, 0], [1, 1]])
    assert result.same.dtype.kind == "i"


def test_labels_align_the_points(threads):
    def squares(times):
        return xr.DataArray(np.square(times), {"time": list(times)})

    result = ck.sweep(squares, {"times": [(1, 3), (2, 3, 4)]}, executor=threads)
    assert_array_equal(result, [[1, nan, 9, nan], [nan, 4, 9, 16]])


def test_repeated_labels_stay_with_their_points(threads):
    def squares(last, count):
        times = np.linspace(0, last, count)
        return xr.DataArray(times**2, {"time": times}, attrs={"unit": "L"})

    result = ck.sweep(squares, {"last": [0, 2], "count": [2, 3]}, executor=threads)
    assert_array_equal(result.sel(last=2), [[0, 4, nan], [0, 1, 4]])
    assert_array_equal(result, result.time**2)
    assert result.attrs == {"unit": "L"}
