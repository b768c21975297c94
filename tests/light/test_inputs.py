"""What incoming light and the correlations refuse or remark on, and how they are stored."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chainkit as ck
from chainkit.theory.perturbation import leading_order
from tests.helpers import DATA
from tests.light.test_physics import pulse

SPRING, WAVE, PHOTON = ck.Oscillator(1, 0.4), ck.Wave(pulse()), ck.Photon(pulse())


def simulate(incoming=None, field=ck.Vacuum(), detector=SPRING, **options):  # noqa: B008
    return ck.simulate(detector, field, 6, incoming=incoming, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ck.Wave([0, 1]), "shape must be"),
        (lambda: ck.Photon(np.cos, "up"), "direction"),
        (lambda: simulate(np.cos), "incoming must be"),
        (lambda: simulate(WAVE, modes=40), "incoming.*modes=None"),
        *(
            (lambda field=field: simulate(WAVE, field), "incoming needs")
            for field in (
                ck.Unruh(1),
                ck.Vacuum(mass=1),
                ck.Vacuum(dimensions=3),
                ck.Vacuum(walls=[-1, 1]),
                ck.Collapse(1, 1),
                ck.Bath.from_modes([1], [1]),
            )
        ),
        (lambda: simulate(WAVE, [ck.Vacuum()] * 2, [SPRING] * 2), "incoming needs"),
        (lambda: simulate(PHOTON, ck.Thermal(1)), "incoming needs"),
        (lambda: simulate(PHOTON, ck.Vacuum(walls=[1])), "incoming needs"),
        (lambda: simulate(PHOTON, detector=[ck.TwoLevel()] * 6), "64 levels.*32 levels"),
        (lambda: leading_order(SPRING, ck.Vacuum(), 1, incoming=WAVE), "incoming"),
        (lambda: simulate(ck.Photon(lambda x: 0)), "shape is zero"),
        (lambda: simulate(ck.Photon(np.cos)), "shape does not decay"),
        (lambda: simulate(ck.Photon(np.tanh)), "shape does not decay"),
        (lambda: simulate(ck.Photon(lambda x: 1)), "shape does not decay"),
        (lambda: simulate(ck.Photon(lambda x: abs(x + 5) < 1)), "shape jumps at x = -[46]"),
        (lambda: simulate(ck.Photon(np.log)), "shape is nan at x"),
        (lambda: simulate(ck.Photon(np.exp)), "shape is inf at x"),
        (lambda: simulate(ck.Wave(lambda x: np.exp(1j * x))), "shape must return one real"),
        (lambda: simulate(ck.Wave(np.cos)).energy, "energy.*endless"),
        (lambda: simulate(ck.Wave(np.cos)).spectrum(1), "spectrum.*endless"),
        (lambda: simulate(PHOTON, detector=[SPRING] * 2).negativity, "Gaussian"),
        (lambda: simulate().mean_field(0, "total"), "direction"),
        (lambda: simulate().field_correlation(0, "right"), "directions must be a pair"),
        (lambda: simulate().detector_correlation(0, time=5), "time=5"),
        (lambda: simulate(radiation=False).mean_field(0), "radiation=True"),
        (lambda: simulate(field=ck.Vacuum(mass=1)).mean_field(0), "mean_field needs"),
        (lambda: simulate(field=ck.Collapse(1, 1)).field_correlation(0), "field_correlation needs"),
    ],
)
def test_refusals_name_the_argument(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize(
    ("light", "kinds"),
    [
        (WAVE, []),
        (ck.Wave(pulse(7), "left"), []),
        (ck.Photon(pulse(-1)), ["light at the start"]),
        (ck.Wave(np.cos, "left"), ["light at the start"]),
        (ck.Wave(pulse(), "left"), ["light absent"]),
        (ck.Photon(pulse(-3000)), ["light absent"]),
        (ck.Wave(lambda x: 0), ["looked constant", "light absent"]),
    ],
)
def test_notes(light, kinds):
    assert [note.kind for note in simulate(light).notes] == kinds


def test_a_distant_photon_is_in_the_density_with_its_energy():
    def narrow(x):
        return math.exp(-((x + 1e5) ** 2) * 50) * math.cos(100 * x)

    narrow.landmarks, x = [-1e5], np.linspace(-1, 1, 401)
    density = simulate(ck.Photon(narrow), detector=ck.Oscillator(1, 0)).energy_density(x - 1e5 + 6)
    assert density.sum() * 0.005 == pytest.approx(100 + 50 / 100, rel=1e-4)  # ⟨k²⟩/⟨k⟩


def test_a_saved_beam_is_known_around_the_run(tmp_path):
    run = simulate(ck.Wave(np.cos), ck.Thermal(2))
    run.save(tmp_path / "run.nc")
    loaded, x = ck.load(tmp_path / "run.nc"), np.linspace(-50, 50, 11)
    np.testing.assert_allclose(loaded.field_correlation(x), run.field_correlation(x), atol=1e-12)
    with pytest.raises(ValueError, match="endless beam only from"):
        loaded.mean_field(1e4)


def test_an_older_file_gives_what_it_can():
    run, x = ck.load(DATA / "format-1-continuum.nc"), [0.5, 2.0]
    diagonal = np.einsum("txx->tx", run.field_correlation(x).values)
    np.testing.assert_allclose(diagonal, run.energy_density(x, "right"), atol=1e-15)
    again = ck.simulate(run.detectors, run.field, run.times)
    np.testing.assert_allclose(
        run.detector_correlation(x), again.detector_correlation(x), atol=1e-4
    )
    with pytest.raises(ValueError, match=r"mean_field needs ⟨X⟩ over time.*older files"):
        run.mean_field(x)
    with pytest.raises(ValueError, match=r"detector_correlation needs ⟨X b⟩.*TEBD"):
        ck.load(DATA / "format-1-tebd.nc").detector_correlation(x)


def test_light_is_a_value_in_a_sweep(tmp_path):
    def absorbed(light):
        return simulate(light).occupation.item()

    with ThreadPoolExecutor(1) as executor:
        grid = {"light": [None, WAVE, PHOTON]}
        first, again = (ck.sweep(absorbed, grid, store=tmp_path, executor=executor) for _ in "12")
    assert first[0] < first[2] < first[1] and (again == first).all()
