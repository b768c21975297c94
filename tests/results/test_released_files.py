"""A run that release 636e8ed saved gives the numbers that it gave then."""

import json

import numpy as np
import pytest

import chainkit as ck
from tests.helpers import DATA
from tests.results import released

FOLDER = DATA / "runs-format-2"
VALUES = json.loads((FOLDER / "values.json").read_text())


@pytest.mark.parametrize("name", released.RUNS)
def test_format_2_keeps_every_digit_also_when_saved_again(name, tmp_path):
    old = ck.load(FOLDER / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for run in (old, ck.load(tmp_path / "again.nc")):
        for key, expected in VALUES[name].items():
            if key not in released.OBSERVABLES:
                assert getattr(run, key) == expected
                continue
            found = released.OBSERVABLES[key](run)
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-14, err_msg=key)
