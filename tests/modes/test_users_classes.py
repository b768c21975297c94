"""A chain is made for a user's class as it is now, whatever its equality says."""

from dataclasses import dataclass

import numpy as np

import chainkit as ck
from chainkit.model.fields import Field
from tests.helpers import density_error


class Plain(Field):
    def __init__(self, beta):
        self.beta = beta


@dataclass(frozen=True)
class Listed(Field):
    betas: list

    @property
    def beta(self):
        return self.betas[0]


class Stretched(ck.Lorentzian):
    def __init__(self, factor):
        super().__init__()
        object.__setattr__(self, "factor", factor)

    def log_transform(self, k):
        return -self.factor * np.abs(k)


def run(field):
    return ck.simulate(ck.Oscillator(1, 0.5), field, 2, modes=40)


def test_a_changed_field_gets_a_new_chain_and_leaves_the_old_run_alone():
    field, x = Plain(10), [0.5, 2]
    before = run(field)
    field.beta = 0.5
    for found, beta in ((run(field), 0.5), (before, 10), (run(Listed([3])), 3)):
        expected = run(ck.Thermal(beta))
        np.testing.assert_allclose(found.occupation, expected.occupation, atol=1e-9)
        assert density_error(found.energy_density(x), expected.energy_density(x)) < 1e-7


def test_a_smearing_with_an_extra_attribute_gets_its_own_chain():
    for factor in (1, 2):
        chain = ck.map_to_chain(ck.Vacuum(), 3, Stretched(factor))
        np.testing.assert_allclose(chain.frequencies, np.arange(1, 4) / factor)
