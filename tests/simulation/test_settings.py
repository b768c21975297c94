"""Every value of the independent solvers in data/settings.json."""

import pytest

from tests.helpers import SETTINGS, misses, solve


@pytest.mark.parametrize("n", range(len(SETTINGS)), ids=lambda n: f"{n}-{SETTINGS[n]['topic']}")
def test_run_at_the_default_tolerance(n):
    case = SETTINGS[n]
    found = misses(solve(case), case)
    assert found and max(found.values()) < 1e-4 + case["uncertainty"], found
