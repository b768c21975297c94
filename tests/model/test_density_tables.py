"""A table as people have it gives the result of a clean one, or a message with the cause."""

import numpy as np
import pandas as pd
import pytest

import chainkit as ck
from tests.helpers import PAULI_X, PAULI_Z

OMEGA = np.linspace(0, 8, 81)
J = 0.1 * OMEGA * np.exp(-OMEGA)


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"J": J, "omega": OMEGA}),
        pd.DataFrame({"value": J, "Frequency (THz)": OMEGA}),
        pd.DataFrame({"a": OMEGA, "b": J}),
        pd.DataFrame([OMEGA, J]),
        {"J(w)": J, "w": OMEGA},
        np.rec.fromarrays([J, OMEGA], names="density,energy"),
        np.ma.array([OMEGA, J], mask=False),
    ],
)
def test_columns_go_by_their_names(table):
    np.testing.assert_array_equal(ck.Bath(table).spectral_density, [OMEGA, J])


@pytest.mark.parametrize("omega", [OMEGA, np.geomspace(0.01, 8, 50)])
def test_swapped_columns_without_names_are_refused(omega):
    with pytest.raises(ValueError, match="Swap the two columns"):
        ck.Bath((omega * np.exp(-omega), omega))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("spectral_density", lambda masked: ck.Bath((OMEGA, masked))),
        ("spectral_density", lambda masked: ck.Bath(np.ma.column_stack([OMEGA, masked]))),
        ("spectral_density", lambda masked: ck.Bath({"w": OMEGA, "J": masked})),
        ("couplings", lambda masked: ck.Bath.from_modes(OMEGA, masked)),
        ("times", lambda masked: ck.simulate(ck.TwoLevel(), ck.Vacuum(), masked)),
        ("times", lambda masked: ck.simulate(ck.TwoLevel(), ck.Vacuum(), list(masked))),
    ],
)
def test_a_mask_is_never_ignored(name, call):
    with pytest.raises(ValueError, match=f"{name}.* has masked entries"):
        call(np.ma.masked_greater(J, 0.03))


def test_a_support_drops_the_rows_outside_it():
    both = np.append(-OMEGA[1:], OMEGA), np.append(-J[1:], np.where(OMEGA < 7.8, J, -1))
    baths = ck.Bath(both, (0, 7.5)), ck.Bath((OMEGA, J), (0, 7.5))
    one, other = (ck.simulate(ck.TwoLevel(1, 1, 1), bath, 5).occupation for bath in baths)
    np.testing.assert_allclose(one, other, atol=1e-9)
    with pytest.raises(ValueError, match="negative frequency"):
        ck.Bath(both)


def test_a_table_outside_its_support_gets_a_note():
    run = ck.simulate(ck.TwoLevel(1, 1, 1), ck.Bath((OMEGA, J), (10, 20)), 5)
    assert [note.kind for note in run.notes] == ["empty bath"]


def test_a_long_table_with_six_digits_gives_the_closed_form_of_pure_dephasing():
    random, omega, times = np.random.default_rng(1), np.linspace(0, 10, 100_000), np.arange(21.0)
    peaks = zip(random.uniform(0.3, 8, 60), random.uniform(0.01, 0.1, 60), strict=True)
    density = sum(2e-4 * omega * width / ((omega - at) ** 2 + width**2) for at, width in peaks)
    table = np.char.mod("%.6g", [omega, density]).astype(float)
    spin = ck.Emitter(0 * PAULI_Z, PAULI_Z, np.ones(2) / 2**0.5)
    run = ck.simulate(spin, ck.Bath(table), times)
    kernel = 2 * times[:, None] ** 2 * np.sinc(np.outer(times, omega) / (2 * np.pi)) ** 2
    expected = np.exp(-np.trapezoid(kernel * density, omega))
    np.testing.assert_allclose(run.expect(PAULI_X), expected, atol=1e-5)
