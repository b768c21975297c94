"""What a function returns comes back from a store as it went in."""

import numpy as np
import pytest
import xarray as xr

import chainkit as ck
from chainkit.sweeps.store import Store
from tests.support.damage import flips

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


def half(a):
    return a / 2


GRID = {"a": [2, 4, 6, 8]}


def test_every_flipped_bit_drops_its_point(threads, tmp_path):
    ck.sweep(half, {"a": [1]}, executor=threads, store=tmp_path)
    store, (path,) = Store(tmp_path, half, {"a": [1]}), tmp_path.glob("point-*")
    assert store.get(0) is not None
    for place, flipped in flips(path.read_bytes(), 300):
        path.write_bytes(flipped)
        assert store.get(0) is None, place


@pytest.mark.parametrize("damage", ["value", "value and seal", "another point"])
def test_a_wrong_point_is_redone_and_replaced(damage, threads, tmp_path):
    ck.sweep(half, GRID, executor=threads, store=tmp_path)
    files = {xr.load_dataset(path).single_result.item(): path for path in tmp_path.glob("point-*")}
    whole = files[2].read_bytes()
    changed = whole.replace(np.float64(2).tobytes(), np.float64(2.5).tobytes())
    assert changed != whole
    wrong = {
        "value": changed,
        "value and seal": changed[:-1],
        "another point": files[3].read_bytes(),
    }
    files[2].write_bytes(wrong[damage])
    assert ck.sweep(half, GRID, executor=threads, store=tmp_path).values.tolist() == [1, 2, 3, 4]
    assert xr.load_dataset(files[2]).single_result == 2


def test_every_flipped_bit_of_the_manifest_is_refused(threads, tmp_path):
    ck.sweep(half, GRID, executor=threads, store=tmp_path)
    manifest = tmp_path / "sweep.json"
    whole = manifest.read_bytes()
    for _, flipped in flips(whole, 500):
        manifest.write_bytes(flipped)
        with pytest.raises(ValueError, match=r"damaged.*delete|newer format"):
            Store(tmp_path, half, GRID)
