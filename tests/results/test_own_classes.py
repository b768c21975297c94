"""A run with a user's class loads with that class, or not at all."""

import numpy as np
import pytest
import xarray as xr

import chainkit as ck

PREAMBLE = """
from dataclasses import dataclass, field
import numpy as np
import chainkit as ck
from chainkit.model.fields import Field
from chainkit.model.smearings import Smearing
"""
# Each cell is one of chainkit's classes in disguise, with a number to edit.
SMEARING = """
class Blob(Smearing):
    def profile(self, x): return ck.Gaussian({0} * self.width).profile(x)
    def slope(self, x): return ck.Gaussian({0} * self.width).slope(x)
    def log_transform(self, k): return ck.Gaussian({0} * self.width).log_transform(k)
smearing, setting = Blob(), ck.Thermal(2)
"""
FIELD = """
@dataclass(frozen=True)
class Oven(Field):
    dial: float
    label: str = field(default="oven", init=False)
    @property
    def beta(self): return {0} * self.dial
smearing, setting = ck.Gaussian(2), Oven(1)
"""
X = [-1, 0.5, 2]


def simulate(smearing, setting):
    return ck.simulate(ck.Oscillator(1, 0.5, smearing=smearing), setting, 2, radiation=True)


@pytest.fixture
def cell(request):
    """Run a cell as a notebook does, and keep what it replaces alive, as `Out` would."""
    names, kept = {"__name__": request.node.name}, []

    def execute(source):
        exec(PREAMBLE + source, names)
        kept.append(dict(names))
        return names["smearing"], names["setting"]

    return execute


@pytest.mark.parametrize("source", [SMEARING, FIELD], ids=["smearing", "field"])
def test_a_redefined_class(source, cell, tmp_path):
    path = tmp_path / "run.nc"
    cell(source.format(0.7))
    simulate(*cell(source.format(2))).save(path)
    expected = simulate(ck.Gaussian(2), ck.Thermal(2)).energy_density(X)
    xr.testing.assert_allclose(ck.load(path).energy_density(X), expected, atol=1e-9)
    cell(source.format(2.0001))
    with pytest.raises(ValueError, match=r"class (Blob|Oven) is not the one.*Restore"):
        ck.load(path)
    smearing, setting = cell(source.format("1 * 2"))
    assert (ck.load(path).detectors[0].smearing, ck.load(path).field) == (smearing, setting)


def test_a_class_with_the_name_of_one_of_chainkits(cell, tmp_path):
    own = simulate(
        *cell("class Gaussian(ck.Lorentzian): ...\nsmearing, setting = Gaussian(), ck.Vacuum()")
    )
    for run in (own, simulate(ck.Gaussian(), ck.Vacuum())):
        run.save(tmp_path / "run.nc")
        assert ck.load(tmp_path / "run.nc").detectors == run.detectors


def test_an_attribute_that_is_not_saved_is_missed(cell, tmp_path):
    source = SMEARING.format("self.stretch").replace("Blob", "Stretched")
    smearing, setting = cell(source + "Stretched.stretch = 1")
    smearing.stretch = 3
    simulate(smearing, setting).save(tmp_path / "run.nc")
    with pytest.raises(ValueError, match="Only the dataclass fields"):
        ck.load(tmp_path / "run.nc")


def test_a_field_that_holds_a_function_still_loads(cell, tmp_path):
    source = """
@dataclass(frozen=True)
class Shaped(Field):
    shape: object
    beta = 2
    def log_density_of_states(self, k): return super().log_density_of_states(k) + self.shape(k)
smearing, setting = ck.Gaussian(), Shaped(np.cos)
"""
    run = simulate(*cell(source))
    run.save(tmp_path / "run.nc")
    np.testing.assert_allclose(ck.load(tmp_path / "run.nc").energy, run.energy)
