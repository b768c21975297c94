"""A number that misleads comes with a note, and a sound one does not."""

import re

import numpy as np
import pytest

import chainkit as ck
from chainkit.theory.truncation import true_error

SPACE = ck.Vacuum(dimensions=3)


def notes_on(word, run):
    return [note for note in run.notes if word in note]


@pytest.mark.parametrize(
    ("detector", "field", "modes", "end"),
    [
        (ck.Oscillator(1.26, 1), ck.Vacuum(), 15, 3),
        (ck.Oscillator(5, 1, 1), ck.Vacuum(), 250, 10),
        (ck.Oscillator(1, 0.5, 1, smearing=ck.Gaussian(1)), ck.Vacuum(), 30, 11),
        (ck.Oscillator(1, 0.5), ck.Thermal(1), 60, 4),
        (ck.Oscillator(1, 0.5, smearing=ck.Lorentzian(10)), ck.Vacuum(mass=0.01), 60, 60),
        (ck.Oscillator(1, 1), SPACE, 60, 4),
        (ck.Oscillator(1, 1, 1), ck.Bath(lambda w: 0.1 + 0 * w, support=(0.2, 3)), 15, 20),
    ],
)
def test_a_short_chain_is_noted_from_when_its_error_shows(detector, field, modes, end):
    times = np.linspace(0, end, 21)[1:]
    errors = true_error(detector, field, times, modes).to_array().max("variable").values
    (note,) = notes_on("too short", ck.simulate(detector, field, times, modes=modes))
    onset = float(re.search(r"t = ([\d.]+)", note)[1])
    assert errors[times < onset].max() < 2e-3, "The note is in time."
    assert errors[times < 1.4 * onset].max() > 1e-3, "It is not much too early."


@pytest.mark.parametrize("field", [ck.Vacuum(), ck.Unruh(0.1)])
def test_the_papers_chain_is_long_enough_for_its_time_only(field):
    detector = ck.Oscillator(coupling=1, initial=1)
    early, late = true_error(detector, field, [7, 10], 250).density
    assert early < 2e-4 and not notes_on("too short", ck.simulate(detector, field, 7, modes=250))
    assert late > 5e-3 and notes_on("too short", ck.simulate(detector, field, 10, modes=250))
