import numpy as np
import pytest

from chainkit.numerics.floats import batches


@pytest.mark.parametrize("width", [1, 10**5, 10**9])
def test_batches_keep_every_point_and_none_is_empty(width):
    parts = batches(np.arange(50), width)
    assert all(map(len, parts)) and np.array_equal(np.concatenate(parts), np.arange(50))
