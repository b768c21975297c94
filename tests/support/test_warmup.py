"""The warm-up tries every fast engine, in whatever order they are listed."""

from unittest.mock import Mock

import pytest

import chainkit as ck
from chainkit.support.warmup import compile_all


@pytest.mark.parametrize("direction", [1, -1])
def test_each_engine_with_kernels_is_warmed_up(direction, monkeypatch):
    monkeypatch.setattr(ck.simulation, "FAST_ENGINES", ck.simulation.FAST_ENGINES[::direction])
    monkeypatch.setattr(ck, "simulate", simulate := Mock())
    compile_all()
    used = {type(call.kwargs["method"]).__name__ for call in simulate.call_args_list}
    assert used >= {"GaussianEngine", "HierarchyEngine", "FockEngine"}
