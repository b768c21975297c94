"""A density's label has the unit of its space."""

import numpy as np
import pytest

import chainkit as ck
from chainkit import view


def labels(density):
    figure, (left, right) = view.panels(1, 2)
    view.curves(left, density)
    view.heatmap(right, density)
    return {left.get_ylabel(), figure.axes[-1].get_ylabel()}


@pytest.mark.parametrize(("dimensions", "x"), [(1, [0, 1, 2]), (3, np.eye(3))])
def test_the_unit_of_a_density(dimensions, x):
    detector = ck.Oscillator(1, 0.5, smearing=ck.Gaussian())
    density = ck.simulate(detector, ck.Vacuum(dimensions=dimensions), [1, 2]).energy_density(x)
    assert labels(density) == {"energy density · " + {1: "L²", 3: "L⁴"}[dimensions]}
    plain = density.reset_coords(drop=True).assign_attrs(dimensions=3)
    assert labels(plain) == {"energy density · L⁴"}
