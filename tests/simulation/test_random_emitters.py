"""Laws that hold for any small emitter."""

import numpy as np
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import chainkit as ck
from chainkit.engines.fock import FockEngine
from chainkit.engines.hierarchy import HierarchyEngine
from tests.helpers import gauss

TIMES, X = [0, 1.5, 3], np.linspace(-5, 5, 21)
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)
fields = st.sampled_from([ck.Vacuum(), ck.Thermal(7), ck.Vacuum(mass=0.5), ck.Vacuum(walls=[-2])])


@st.composite
def emitters(draw):
    size = draw(st.integers(2, 3))
    entries = st.integers(-4, 4).map(lambda n: n / 8)  # Zeros and repeats make symmetries.
    parts = draw(arrays(float, (3, 2, size, size), elements=entries, fill=st.nothing()))
    hamiltonian, operator, root = parts[:, 0] + 1j * parts[:, 1]
    root = (root + np.eye(size))[:, : draw(st.integers(1, size))]
    state = root @ root.conj().T
    return ck.Emitter(
        hamiltonian + hamiltonian.conj().T,
        operator + operator.conj().T,
        state / np.trace(state),
        draw(st.sampled_from([0.3, 0.7])),
    )


@quick
@given(emitters(), fields)
def test_the_state_stays_a_density_matrix_and_energy_is_conserved(emitter, field):
    run = ck.simulate(emitter, field, TIMES)
    state = run.detector_state.values
    np.testing.assert_allclose(state[0], emitter.state, atol=1e-12)
    np.testing.assert_allclose(np.trace(state, axis1=1, axis2=2), 1, atol=1e-6)
    np.testing.assert_allclose(state, state.conj().transpose(0, 2, 1), atol=1e-9)
    assert np.linalg.eigvalsh(state).min() > -1e-4
    start = np.trace(emitter.state @ emitter.hamiltonian).real
    np.testing.assert_allclose(run.energy.sum("part"), start, atol=1e-4)


@quick
@given(emitters(), fields)
def test_the_engines_agree(emitter, field):
    one, other = (
        ck.simulate(emitter, field, TIMES, method=m) for m in (FockEngine(), HierarchyEngine())
    )
    np.testing.assert_allclose(one.detector_state, other.detector_state, atol=1e-4)
    found, expected = one.energy_density(X), other.energy_density(X)
    np.testing.assert_allclose(found, expected, atol=1e-4 * abs(expected).max().item() + 1e-30)


@quick
@given(emitters(), fields)
def test_the_spectrum_integrates_to_the_fields_energy(emitter, field):
    run, (q, weights) = ck.simulate(emitter, field, TIMES), gauss(0, 12, 12)
    found = run.spectrum(np.hypot(q, field.mass)).values @ (q * weights)  # ω dω = q dq
    np.testing.assert_allclose(found, run.energy.sel(part="field"), atol=1e-5)


@quick
@given(emitters(), fields)
def test_a_saved_run_loads_equal(tmp_path_factory, emitter, field):
    run, path = ck.simulate(emitter, field, TIMES), tmp_path_factory.mktemp("runs") / "run.nc"
    run.save(path)
    loaded = ck.load(path)
    assert (loaded.detectors, loaded.field, loaded.error) == (run.detectors, run.field, run.error)
    for read in (
        lambda r: r.detector_state,
        lambda r: r.energy,
        lambda r: r.energy_density(X),
        lambda r: r.spectrum([0.7, 2]),
    ):
        xr.testing.assert_allclose(read(loaded), read(run), rtol=1e-10, atol=1e-14)
