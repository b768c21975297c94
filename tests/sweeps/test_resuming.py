"""A store resumes if its points still hold, and is refused if they do not."""

import sys
import warnings
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import chainkit as ck
from chainkit.sweeps import points
from chainkit.sweeps.labels import describe

pytestmark = pytest.mark.filterwarnings("error::chainkit.SweepWarning")
HEAD = "import functools, random, time, numba, numpy as np, chainkit as ck\n"


@pytest.fixture
def sweep(threads, tmp_path):
    """Sweep a function, or the `f` of a notebook cell, into one store."""

    def run(function, grid=None, executor=threads):
        if isinstance(function, str):
            cell = {"__name__": "__main__"}
            exec(HEAD + function, cell)
            function = cell["f"]
        grid = grid or {"a": [0, 1, 2, 3]}
        return ck.sweep(function, grid, executor=executor, store=tmp_path / "store")

    return run


@pytest.fixture
def upgrade(monkeypatch):
    return lambda: monkeypatch.setattr(points, "installation", lambda: "a later chainkit")


EDITS = {
    "njit": "g = numba.njit(lambda a: VALUE * a)\nf = lambda a: g(a)",
    "vectorize": "g = np.vectorize(lambda a: VALUE * a)\nf = lambda a: g(a)",
    "cache": "g = functools.cache(lambda a: VALUE * a)\nf = lambda a: g(a)",
    "private": "class M:\n def _g(self): return VALUE\nf = lambda a: a * M()._g()",
    "special": "class M:\n def __call__(self, a): return VALUE * a\nf = M()",
    "property": "class M:\n g = property(lambda self: VALUE)\nf = lambda a: a * M().g",
    "dict": "d = {'g': VALUE}\nf = lambda a: a * d.setdefault('g', 0)",
    "run": "r = ck.simulate(ck.Oscillator(VALUE), ck.Vacuum(), 1)\nf = lambda a: a * r.occupation",
    "tiny values": "g = lambda: VALUE * 1e-30\nf = lambda a: a * g()",
    "tiny edit": "g = lambda: 1 + VALUE * 1e-7\nf = lambda a: a * g()",
    "zero at both ends": "g = lambda: VALUE\nf = lambda a: g() * (a == 1)",
    "shape": "g = lambda: VALUE\nf = lambda a: np.ones(g())",
    "a constant at one point": "G = VALUE\nf = lambda a: G * 1e-3 if a == 1 else a",
    "its code at one point": "f = lambda a: VALUE * 1e-3 if a == 1 else a",
    "partial": "f = functools.partial(lambda a, g: g * 1e-3 if a == 1 else a, g=VALUE)",
}


@pytest.mark.parametrize("cell", EDITS.values(), ids=EDITS)
def test_an_edit_is_noticed(cell, sweep):
    first = sweep(cell.replace("VALUE", "2"))
    with pytest.raises(ValueError, match="another sweep"):
        sweep(cell.replace("VALUE", "3"))
    xr.testing.assert_identical(sweep(cell.replace("VALUE", "2")), first)


def test_an_edit_to_an_imported_module_is_noticed(sweep, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "my_model.py").write_text("def g(a): return 2 * a")
    module = import_module("my_model")
    sweep(lambda a: module.g(a))
    del sys.modules["my_model"]
    (tmp_path / "my_model.py").write_text("def g(a): return 2.5 * a")
    module = import_module("my_model")
    with pytest.raises(ValueError, match="at a=2, the result now comes out differently"):
        sweep(lambda a: module.g(a))
    del sys.modules["my_model"]


def test_docstrings_comments_and_layout_are_not_edits_but_keywords_are(sweep):
    body = " if a is None: return 0\n return np.clip(a, a_min=1, a_max=9)"
    first = sweep(f"def f(a):\n{body}")
    for head in ["def f(a):\n 'Clip.'", "\n\ndef f(\n a,\n):\n '''Other.'''\n # Note.\n pass"]:
        xr.testing.assert_identical(sweep(f"{head}\n{body}"), first)
    with pytest.raises(ValueError, match="its code"):
        sweep("def f(a):\n" + body.replace("a_min=1, a_max=9", "a_max=1, a_min=9"))


def test_only_two_points_are_recomputed(sweep):
    calls = []

    def product(a, b):
        calls.append((a, b))
        return a * b

    sweep(product, grid := {"a": range(4), "b": range(4)})
    calls.clear()
    assert sweep(product, grid).sum() == 36
    assert sorted(calls) == [(2, 2), (3, 3)]


@pytest.mark.parametrize(
    "cell",
    [
        "f = lambda a: a + random.random()",
        "f = lambda a: {'a fixed part': a, 'coin': [random.randrange(2) for _ in range(30)]}",
    ],
)
def test_a_random_function_resumes_with_a_warning(cell, sweep):
    first = sweep(cell)
    with pytest.warns(ck.SweepWarning, match="does not reproduce"):
        xr.testing.assert_identical(sweep(cell), first)


def test_a_generator_that_each_worker_gets_a_copy_of_counts_as_random(sweep):
    cell = "rng = np.random.default_rng()\nf = lambda a: rng.random()"
    first = sweep(cell, {"a": [1]})
    with pytest.warns(ck.SweepWarning, match="does not reproduce"):
        xr.testing.assert_identical(sweep(cell, {"a": [1]}, executor=None), first)


def test_a_timing_does_not_hide_a_stale_value(sweep):
    cell = "g = lambda: 2\nf = lambda a: {'value': g() * a, 'clock': random.random()}"
    sweep(cell)
    with pytest.warns(ck.SweepWarning, match="value changed and looks STALE"):
        sweep(cell.replace("2", "3"))


def test_a_stored_point_that_now_fails_is_kept_with_a_warning(sweep):
    first = sweep("g = lambda: 1\nf = lambda a: a / g()")
    with pytest.warns(ck.SweepWarning, match="now fails with ZeroDivisionError"):
        xr.testing.assert_identical(sweep("g = lambda: 0\nf = lambda a: a / g()"), first)


def test_an_upgrade_may_move_results_within_the_tolerance_only(sweep, upgrade):
    cell = "g = lambda: ({}, {})\nf = lambda a: dict(n=a / 10 + g()[0], error=g()[1])"
    first = sweep(cell.format(0, 1e-7))
    upgrade()
    xr.testing.assert_identical(sweep(cell.format(1e-4, 3e-5)), first)
    with pytest.raises(ValueError, match="n now comes out differently"):
        sweep(cell.format(1e-3, 1e-7))


def test_a_small_result_that_an_upgrade_doubles_gets_a_warning(sweep, upgrade):
    cell = "g = lambda: {}\nf = lambda a: a * g()"
    sweep(cell.format(1e-6))
    upgrade()
    with pytest.warns(ck.SweepWarning, match="changed with chainkit or the machine"):
        sweep(cell.format(2e-6))


def test_other_code_under_another_python_gets_a_warning(sweep, monkeypatch):
    with monkeypatch.context() as patch:
        older = SimpleNamespace(implementation=SimpleNamespace(cache_tag="cpython-39"))
        patch.setattr("chainkit.sweeps.store.sys", older)
        first = sweep("f = lambda a: a + a")
    with pytest.warns(ck.SweepWarning, match="version of Python"):
        xr.testing.assert_identical(sweep("f = lambda a: 2 * a"), first)
    with pytest.raises(ValueError, match="comes out differently"):
        sweep("f = lambda a: 3 * a")


def test_deleting_the_manifest_keeps_the_points_and_the_check(sweep, tmp_path):
    cell, wider = "g = lambda: {}\nf = lambda a: a + g()", {"a": [0, 1, 2, 3, 4]}
    sweep(cell.format(0))
    (tmp_path / "store" / "sweep.json").unlink()
    with pytest.warns(ck.SweepWarning, match="at a=3, the result came out differently"):
        mixed = sweep(cell.format(-0.5), wider)
    assert mixed.values.tolist() == [0, 1, 1.5, 2.5, 3.5]
    xr.testing.assert_identical(sweep(cell.format(-0.5), wider), mixed)
    with pytest.raises(ValueError, match="another sweep"):
        sweep(cell.format(1), wider)


class Hidden:
    """Its instances look alike from outside."""

    def __new__(cls, height):
        return super().__new__(type("Hidden", (cls,), {"__call__": lambda _, w: height * w}))


@pytest.mark.parametrize(
    "density",
    [
        lambda height: CubicSpline([0, 1, 2], [0, height, 0]),
        lambda height: np.poly1d([height, 0]),
        lambda height: np.vectorize(lambda w: height * w),
        lambda height: lambda w: height * w,
        lambda height: ([0, 1, 2], [0, height, 0]),
        Hidden,
    ],
    ids=["spline", "polynomial", "vectorize", "closure", "table", "hidden"],
)
def test_baths_in_a_grid_are_told_apart(density, sweep):
    def at_one(*heights):
        baths = [ck.Bath(density(height), (0, 2)) for height in heights]
        return sweep(lambda bath: bath.density(np.ones(1))[0], {"bath": baths}).values.tolist()

    assert at_one(1, 2, 3, 4) == at_one(1, 2, 3, 4) == [1, 2, 3, 4]
    for heights in [(2, 1, 3, 4), (0.5, 2, 3, 4)]:
        with pytest.raises(ValueError, match="another sweep"):
            at_one(*heights)


def test_a_point_remembers_which_object_it_was_computed_for(sweep):
    def value(*heights):
        functions = [(lambda h: lambda: 1 / h)(height) for height in heights]
        return sweep(lambda g: g(), {"g": functions})

    with warnings.catch_warnings(action="ignore"):
        value(1, 2, 0)
    assert value(1, 2, 4)[2] == 0.25
    with pytest.warns(ck.SweepWarning, match="now fails"):
        value(1, 2, 0)


def test_wrapped_functions_in_a_grid_resume_without_a_warning(sweep):
    def scaled():
        functions = [np.vectorize(lambda w, h=height: h * w) for height in (1, 2, 3)]
        return sweep(lambda g, w: g(w), {"g": functions, "w": [1, 2]}).values.tolist()

    assert scaled() == scaled() == [[1, 2], [2, 4], [3, 6]]


@pytest.mark.parametrize(
    "make",
    [
        lambda x: ck.Emitter(np.diag([0, x]), [[0, 1], [1, 0]], [1, 0]),
        lambda x: ck.Worldline(lambda t: x * t),
        lambda x: ck.Correlation(lambda t, s: x * np.exp(-1j * (t - s))),
        lambda x: ck.Bath.from_modes([1], [x]),
        lambda x: ck.Vacuum(mass=x - 1),
        lambda x: ck.TwoLevel(couples_to=[None, "amplitude"][x - 1]),
    ],
)
def test_settings_are_labelled_by_what_they_hold(make):
    assert describe(make(1)) == describe(make(1)) != describe(make(2))
