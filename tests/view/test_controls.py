"""Controls of the user's own on a figure."""

import pytest

from chainkit import view


def test_own_controls_reach_draw_beside_the_named_ones():
    seen = []

    def draw(**values):
        seen.append(values)
        return view.panels()[0]

    live = view.sliders(
        draw,
        coupling=1,
        count=view.slider("count", 3, 1, 9, step=1),
        mass=view.slider("mass", 0, -1, 1),
        beta=view.slider("β", 200, 0.1, 100, log=True),
        walls=view.choice("walls", {"none": [], "one": [-2]}, [-2]),
    )
    assert seen == [
        {"coupling": 1, "count": 3, "mass": 0, "beta": pytest.approx(200), "walls": [-2]}
    ]
    assert [type(seen[0][name]) for name in ("count", "mass")] == [int, float]
    live.controls["walls"].value = []
    assert seen[-1]["walls"] == []


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: view.slider("x", 1, 2, 2), "low must be below high"),
        (lambda: view.slider("x", 1, 0, 2, log=True), "low must be positive"),
        (lambda: view.slider("x", 1, 0, 2, step=0), "step must be positive"),
        (lambda: view.slider("x", "1", 0, 2), "value must be one real number"),
        (lambda: view.choice("x", []), "options is empty"),
        (lambda: view.choice("x", "abc"), "options must be a list"),
        (lambda: view.choice("x", ["a"], "b"), "value must be one of"),
        (lambda: view.sliders(print, mass=1), "mass=view.slider"),
    ],
)
def test_a_bad_control_is_named(make, words):
    with pytest.raises((ValueError, TypeError), match=words):
        make()


@pytest.mark.parametrize(
    ("options", "rounded", "moved"),
    [({"step": 0.1}, 1.3, 1.2), ({"step": 0.1, "log": True}, 10**0.1, 10**0.2)],
)
def test_the_browsers_rounding_is_not_a_move(options, rounded, moved):
    slider = view.slider("gap", 1.2566, 1, 3, **options)
    slider.set_state({"value": rounded})
    assert slider.value == 1.2566
    slider.set_state({"value": moved})
    assert slider.value == moved


def test_a_chain_length_set_from_python_stretches_the_slider_and_is_drawn_once():
    seen = []
    live = view.sliders(lambda modes: seen.append(modes) or view.panels()[0], modes=None)
    length = live.controls["modes"]
    for modes in (900, 3, None):
        length.value = modes
        assert length.untruncated.value == length.slider.disabled == (modes is None)
    length.untruncated.value = False
    assert seen == [None, 900, 3, None, 3] and (length.slider.min, length.slider.max) == (3, 900)
