"""A run that a release saved gives the numbers that it gave then."""

import json

import numpy as np
import pytest

import chainkit as ck
from tests.helpers import DATA
from tests.results.released_3 import OBSERVABLES

VALUES = {
    f"{folder}/{name}": values
    for folder in ("runs-format-2", "runs-format-3")
    for name, values in json.loads((DATA / folder / "values.json").read_text()).items()
}


@pytest.mark.parametrize("name", VALUES)
def test_a_file_keeps_every_digit_also_when_saved_again(name, tmp_path):
    old = ck.load(DATA / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for run in (old, ck.load(tmp_path / "again.nc")):
        for key, expected in VALUES[name].items():
            if key not in OBSERVABLES:
                assert getattr(run, key) == expected
                continue
            found = OBSERVABLES[key](run)
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-14, err_msg=key)
