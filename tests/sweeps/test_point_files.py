"""What a function returns comes back from a store as it went in."""

import numpy as np
import pytest
import xarray as xr

import chainkit as ck

ATTRIBUTES = {
    "modes": None,
    "converged": True,
    "flag": np.False_,
    "a/b": {"nested": [1, (2.5, 1j)], 3: "three"},
    "words": ["one"],
    "limit": float("inf"),
    "point": "mine",
    "units": "days since 2000-01-01",
    "scale_factor": 10,
    "_FillValue": 1,
}


def unusual(a):
    axis = xr.Variable("x/L", [0.5, 1.5], ATTRIBUTES)
    values = {
        "E/L": ("x/L", [a, 2], ATTRIBUTES),
        "": a > 1,
        ".": 1j * a,
        " ⟨n⟩\n": "λ" * a,
        "_renamed_1": ("empty", []),
    }
    return xr.Dataset(values, {"x/L": axis, "scalar/coordinate": 3}, ATTRIBUTES)


@pytest.mark.filterwarnings("error::chainkit.SweepWarning")
@pytest.mark.parametrize("function", [unusual, lambda a: unusual(a)["E/L"], lambda a: {"E/L": a}])
def test_any_name_and_attribute_is_stored(function, threads, tmp_path):
    grid = {"a": [1, 2, 3]}
    plain = ck.sweep(function, grid, executor=threads)
    xr.testing.assert_identical(ck.sweep(function, grid, executor=threads, store=tmp_path), plain)
    written = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    xr.testing.assert_identical(ck.sweep(function, grid, executor=threads, store=tmp_path), plain)
    assert len(written) == 4
    assert written == {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}


def test_a_point_that_cannot_be_stored_is_still_returned(threads, tmp_path):
    def labelled(a):
        return xr.DataArray([a, 2 * a], {"kind": [ck.TwoLevel, ck.Oscillator]})

    with pytest.warns(ck.SweepWarning, match="2 points are in the result, but could not be stored"):
        result = ck.sweep(labelled, {"a": [1, 2]}, executor=threads, store=tmp_path)
    assert result.values.tolist() == [[1, 2], [2, 4]]
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.json"]


def test_a_damaged_point_is_redone(threads, tmp_path):
    ck.sweep(lambda a: a, {"a": [1, 2, 3]}, executor=threads, store=tmp_path)
    for path in tmp_path.glob("point-*"):
        path.write_bytes(path.read_bytes()[:300])
    assert ck.sweep(lambda a: a, {"a": [1, 2, 3]}, executor=threads, store=tmp_path).sum() == 6
