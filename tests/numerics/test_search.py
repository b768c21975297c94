"""The search finds every feature of a function, or says that it may not have."""

import math

import numpy as np
import pytest

from chainkit.numerics.search import search_grid, tabulate

END = 100.0


def table_of(function, landmarks=None):
    return tabulate("f", function, END, None if landmarks is None else np.array(landmarks))


def area(table, level=0.0):
    return table.panels.weights @ (table.values - level)


def box(start, width):
    return lambda t: 1.0 * ((t >= start) & (t < start + width))


@pytest.mark.parametrize("resolution", [5e-5, 1e-3, 0.3])
def test_the_grid_has_no_wide_gap(resolution):
    grid = search_grid(-3, 7, resolution)
    assert (grid[0], grid[-1]) == (-3, 7)
    assert 0 < np.diff(grid).min() <= np.diff(grid).max() <= 10 * resolution


def test_no_period_aliases_not_even_the_grids_own():
    grid = search_grid(0, 1)
    for periods in [*range(1000, 100_001, 1000), len(grid) - 1, 1 / np.diff(grid[:-1]).mean()]:
        assert np.ptp(np.cos(2 * np.pi * periods * grid)) > 0.1


@pytest.mark.parametrize("start", [0.0, 25.0, 50.005, *np.random.default_rng(1).uniform(0, 99, 5)])
def test_a_kick_at_the_resolution_is_found_anywhere(start):
    table = table_of(box(start, 5e-5 * END))
    assert area(table) == pytest.approx(5e-5 * END, rel=1e-9)
    assert len(table.panels) <= 3 and not table.notes


def test_a_carrier_takes_one_panel_for_each_period():
    table, times = table_of(lambda t: np.cos(80 * np.pi * t)), np.linspace(0, END, 997)
    np.testing.assert_allclose(table(times), np.cos(80 * np.pi * times), atol=1e-9)
    assert len(table.panels) < 4200 and not table.notes


def test_a_thousand_kicks_take_two_panels_each():
    table = table_of(lambda t: 1.0 * ((t - 0.03) % 0.1 < 0.01))
    assert area(table) == pytest.approx(10, rel=1e-9) and len(table.panels) == 2001


@pytest.mark.parametrize(
    ("wide", "size"),
    [(box(20, 0.01), 0.01), (lambda t: np.exp(-(((t - 20) / 2e-3) ** 2)), 2e-3 * math.pi**0.5)],
)
def test_a_narrow_feature_leads_to_a_narrower_one(wide, size):
    narrow = box(71.2345, 1.1e-3)
    assert area(table_of(narrow)) == 0, "Alone it is missed."
    assert area(table_of(lambda t: wide(t) + narrow(t))) == pytest.approx(size + 1.1e-3, rel=1e-8)


@pytest.mark.parametrize("level", [1e6, 1e6j])
def test_a_faint_feature_on_a_large_constant(level):
    table = table_of(lambda t: level * (1 + 1e-10 * box(33, 1)(t)))
    assert area(table, level) == pytest.approx(1e-10 * level, rel=1e-3)


def test_a_faint_wave_beside_a_tall_kick():
    table = table_of(lambda t: 1e7 * box(1, 1e-7)(t) + 1e-3 * np.sin(5 * t), [1 + 5e-8])
    times = np.linspace(2, END, 99)
    np.testing.assert_allclose(table(times), 1e-3 * np.sin(5 * times), atol=1e-7)


def test_noise_below_nine_digits_is_accepted():
    table = table_of(lambda t: np.exp(-((t - 5) ** 2)) + 1e-11 * np.sin(1e9 * t))
    assert area(table) == pytest.approx(math.pi**0.5, rel=1e-7)


@pytest.mark.parametrize("function", [box(33.3, 1e-7), lambda t: 1.0 * (t % 1 > 0.9997)])
def test_what_may_have_been_missed_is_noted(function):
    assert "`landmarks`" in table_of(function).notes[0]


@pytest.mark.parametrize("landmarks", [[33.3 + 5e-8], [33.3 - 1e-13, 33.3 + 1e-7], [-5, 33.3, 500]])
def test_landmarks_show_the_way(landmarks):
    table = table_of(box(33.3, 1e-7), landmarks)
    assert area(table) == pytest.approx(1e-7, rel=1e-6) and not table.notes


def test_a_kick_too_brief_for_floating_point_is_refused():
    with pytest.raises(ValueError, match="too brief"):
        table_of(lambda t: 1e11 * box(33.3, 1e-11)(t), [33.3])


@pytest.mark.parametrize(
    "function",
    [
        lambda t: np.interp(t, np.linspace(0, END, 50), np.cos(np.arange(50) ** 2)),
        lambda t: np.tanh(1e5 * (t - 3)),
        np.sqrt,
    ],
)
def test_kinks_and_steps_are_no_cause_for_a_note(function):
    table, times = table_of(function), np.linspace(0.1, END, 999)
    np.testing.assert_allclose(table(times), function(times), atol=1e-7)
    assert not table.notes
