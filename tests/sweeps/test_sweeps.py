"""Sweeps on every kind of executor, with failures, crashes and resumption."""

import logging
import multiprocessing
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
import xarray as xr

import chainkit as ck

GRID = {"coupling": [0.5, 1.0], "acceleration": np.array([0, 0.2, 0.4])}


@pytest.fixture(params=["local", "threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        from distributed import Client

        with Client(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as client:
            yield client
    elif request.param == "processes":
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        yield request.getfixturevalue("threads") if request.param == "threads" else None


def test_a_local_function_runs_anywhere(executor):
    def occupation(coupling, acceleration):
        return ck.simulate(
            ck.Oscillator(coupling=coupling), ck.Unruh(acceleration), [1, 2]
        ).occupation

    result = ck.sweep(occupation, GRID, executor=executor)
    assert (result.name, result.dims) == ("occupation", ("coupling", "acceleration", "time"))
    np.testing.assert_allclose(result.sel(coupling=0.5, acceleration=0.4), occupation(0.5, 0.4))


def test_local_workers_use_one_blas_thread_and_survive_a_crash():
    def threads_in_use(n):
        import threadpoolctl

        if n == 2:
            os._exit(1)
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    with pytest.warns(ck.SweepWarning, match="1 of 6.*\n.*n=2: a worker process died"):
        result = ck.sweep(threads_in_use, {"n": range(6)})
    np.testing.assert_array_equal(result, [1, 1, np.nan, 1, 1, 1])


def test_kinds_of_result_and_label(threads):
    def run(kind, modes, time):
        return ck.simulate(kind(coupling=0.5), ck.Vacuum(), time, modes=modes)

    grid = {"kind": [ck.TwoLevel, ck.Oscillator], "modes": [20, None], "time": [1, 2]}
    result = ck.sweep(run, grid, executor=threads)
    assert result.occupation.dims == result.error.dims == ("kind", "modes", "time")
    assert result.occupation[1, 1, 1] == run(ck.Oscillator, None, 2).occupation.item()
    mixed = ck.sweep(
        lambda s: {"size": len(s), "row": [1j, 2]}, {"s": ["a", "bc"]}, executor=threads
    )
    assert mixed["size"].sel(s="bc") == 2 and mixed.row.shape == (2, 2)


def test_failures_are_reported_and_retried(threads, tmp_path):
    calls = []

    def inverse(a):
        calls.append(a)
        return 1j / a

    for _ in range(2):
        with pytest.warns(ck.SweepWarning, match="a=0: ZeroDivisionError"):
            result = ck.sweep(inverse, {"a": [0, 1, 2]}, executor=threads, store=tmp_path)
        np.testing.assert_array_equal(result[1:], [1j, 0.5j])
        assert result[0].isnull() and len(result.attrs["failures"]) == 1
    assert calls.count(0) == 2
    with pytest.raises(RuntimeError, match="Every point"):
        ck.sweep(inverse, {"a": [0]}, executor=threads)


def test_a_missed_tolerance_reaches_the_user_also_from_the_store(threads, tmp_path):
    def run(tolerance):
        return ck.simulate(ck.Oscillator(), ck.Vacuum(), 1, tolerance=tolerance)

    for _ in range(2):
        with pytest.warns(ck.ToleranceWarning, match="tolerance=1e-20"):
            ck.sweep(run, {"tolerance": [1e-4, 1e-20]}, executor=threads, store=tmp_path)


def test_another_sweeps_store_is_refused(threads, tmp_path):
    def scaled(factor):
        return lambda a: factor * a

    def sweep(function, values, store=tmp_path):
        return ck.sweep(function, {"a": values}, executor=threads, store=store)

    first = sweep(scaled(2), [1, 2])
    xr.testing.assert_identical(sweep(scaled(2), np.array([1, 2])), first)
    for function, values, cause in [
        (scaled(3), [1, 2], "factor"),
        (lambda a: a, [1, 2], "its code"),
        (scaled(2), [1, 3], "grid"),
    ]:
        with pytest.raises(ValueError, match=f"another sweep.*{cause}"):
            sweep(function, values)
    (tmp_path / "thesis").mkdir()
    (tmp_path / "thesis" / "draft.tex").touch()
    with pytest.raises(ValueError, match="other files"):
        sweep(scaled(2), [1], tmp_path / "thesis")


class Plain:
    def __init__(self, gap):
        self.gap = gap


class Slotted:
    __slots__ = ("gap",)
    __init__ = Plain.__init__


@pytest.mark.parametrize(
    "make",
    [Plain, Slotted, lambda gap: SimpleNamespace(gap=gap), lambda gap: type("S", (), {"gap": gap})],
    ids=["object", "slots", "namespace", "class"],
)
def test_settings_in_an_object_belong_to_the_sweep(make, threads, tmp_path):
    log = logging.getLogger("sweep")

    def sweep(settings):
        def point(a):
            log.debug("at %s", a)
            return a * settings.gap

        return ck.sweep(point, {"a": [1, 2]}, executor=threads, store=tmp_path).values.tolist()

    assert sweep(make(3)) == sweep(make(3)) == [3, 6]
    with pytest.raises(ValueError, match=r"another sweep.*comes out differently"):
        sweep(make(4))
    gaps = ck.sweep(lambda one: one.gap, {"one": [make(3), make(4)]}, executor=threads)
    assert gaps.values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({}, "grid"),
        ({"a": 1}, r"grid\['a'\]"),
        ({"a": []}, "empty"),
        ({"a": [1, 1.0]}, "twice"),
        ({"a": [ck.Unruh(1), ck.Unruh(1.0)]}, "twice"),
        ({"a": [abs, abs]}, "twice"),
        ({"b": [1]}, "keywords"),
    ],
)
def test_bad_grids(grid, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ck.sweep(lambda a: a, grid)


SCRIPT = """
import os, time, chainkit as ck
def square(n):
    with open("calls.txt", "a") as log:
        print(n, file=log)
    while n >= 5 and not os.path.exists("go"):
        time.sleep(0.05)
    return n * n
print(ck.sweep(square, {"n": range(10)}, store="store").values.tolist())
"""


@pytest.mark.slow
def test_a_killed_sweep_resumes_without_redoing_finished_points(tmp_path):
    (tmp_path / "scan.py").write_text(SCRIPT)
    # As on Windows, a process does not learn from `getppid` that its parent has gone.
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text("import os\nos.getppid = lambda pid=os.getppid(): pid")
    paths = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    environment = os.environ | {"PYTHONPATH": paths}
    process = psutil.Popen([sys.executable, "scan.py"], cwd=tmp_path, env=environment)
    try:
        while len(list(tmp_path.glob("store/point-*"))) < 5 and process.poll() is None:
            time.sleep(0.1)
        children = process.children()
    finally:
        process.kill()
        process.wait()
    deadline = time.monotonic() + 60
    while any(alive(child) for child in children):
        assert time.monotonic() < deadline, "Workers outlived their sweep."
        time.sleep(0.1)
    (tmp_path / "calls.txt").unlink()
    (tmp_path / "go").touch()
    output = subprocess.check_output([sys.executable, "scan.py"], cwd=tmp_path, text=True)
    assert output.strip() == str([n * n for n in range(10)])
    # The two largest stored points are recomputed as a check.
    assert sorted((tmp_path / "calls.txt").read_text().split()) == list("3456789")


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
