"""The runs whose files, as release 636e8ed wrote them, are in tests/data/runs-format-2.

They were made by running this file on that release, with the folder as argument. `values.json`
holds what the same release gave on loading them. Never regenerate either.
"""

import json
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import chainkit as ck
from chainkit.engines.dephasing import DephasingEngine
from chainkit.engines.fock import FockEngine
from chainkit.engines.gaussian import GaussianEngine, LyapunovEngine
from chainkit.engines.hierarchy import HierarchyEngine
from chainkit.model.fields import Field
from chainkit.model.smearings import Smearing
from chainkit.theory.perturbation import leading_order


@dataclass(frozen=True)
class Kelvin(Field):
    temperature: float

    @property
    def beta(self):
        return 1 / self.temperature


class Halved(Smearing):
    """A Gaussian of half the width."""

    def profile(self, x):
        return ck.Gaussian(self.width / 2).profile(x)

    def slope(self, x):
        return ck.Gaussian(self.width / 2).slope(x)

    def log_transform(self, k):
        return -((self.width * k) ** 2) / 8


def ohmic(w):
    return w * np.exp(-w)


def drive(t):
    return [[0, 0.5j * t], [-0.5j * t, 1]]


def stationary(t, s):
    return np.exp(-((t - s) ** 2) - 1j * (t - s))


# Short runs, a smooth smearing and a loose tolerance keep the files small.
run = partial(ck.simulate, times=[1.5, 0.5], tolerance=1e-2)
atom = partial(ck.TwoLevel, 1, 0.5, smearing=ck.Gaussian(1))
spring = partial(ck.Oscillator, 1, 0.5, smearing=ck.Gaussian(1))
X, Z = [[0, 1], [1, 0]], [[1, 0], [0, -1]]

RUNS = {
    "gaussian-vacuum": lambda: run(ck.Oscillator(1, 0.5, 1), ck.Vacuum(), method=GaussianEngine()),
    "hierarchy-thermal": lambda: run(atom(1), ck.Thermal(3), method=HierarchyEngine()),
    "fock-unruh": lambda: run(atom(1), ck.Unruh(0.4), method=FockEngine()),
    "tebd": lambda: run(ck.TwoLevel(1, 0.5, 1), ck.Vacuum(), modes=5, method=ck.TEBD(0.05)),
    "leading-order": lambda: leading_order(atom(), ck.Vacuum(), [1]),
    "alone-lyapunov": lambda: run(
        spring(), ck.Thermal(3), method=LyapunovEngine(), radiation=False
    ),
    "alone-dephasing": lambda: run(
        ck.Emitter(Z, Z, [0.6, 0.8]), ck.Bath(ohmic), method=DephasingEngine(), radiation=False
    ),
    "alone-hierarchy": lambda: run(
        [atom(1), atom(position=1)], ck.Vacuum(), method=HierarchyEngine(), radiation=False
    ),
    "alone-fock-chain": lambda: run(
        atom(1), ck.Vacuum(), modes=4, method=FockEngine(), radiation=False
    ),
    "alone-worldline": lambda: run(spring(), ck.Worldline(np.tanh), radiation=False),
    "chain-unruh": lambda: run(atom(1), ck.Unruh(0.4), modes=6),
    "chain-cavity": lambda: run(spring(), ck.Vacuum(walls=[-2, 1]), modes=5),
    "chain-bath": lambda: run(spring(), ck.Bath(ohmic, beta=2), modes=5),
    "mass": lambda: run(spring(couples_to="amplitude"), ck.Vacuum(mass=0.5)),
    "mirror": lambda: run(spring(switching=lambda t: t / 2), ck.Thermal(4, walls=[-2])),
    "cavity": lambda: run(atom(1), ck.Vacuum(walls=[-2, 1])),
    "pair": lambda: run([atom(1, switching=ck.Pulse(1, 1)), atom(position=2)], ck.Vacuum()),
    "three-dimensions": lambda: run(
        [spring(), spring(position=(0, 1, 0))], ck.Thermal(4, dimensions=3, mass=0.5, walls=[-2])
    ),
    "emitter": lambda: run(
        ck.Emitter(drive, X, [0.6, 0.8j], 0.4, smearing=ck.Gaussian(1)), ck.Vacuum()
    ),
    "unruh-3d": lambda: run(spring(), ck.Unruh(0.5, dimensions=3)),
    "circular": lambda: run(spring(), ck.Circular(1, 0.5)),
    "worldline": lambda: run(spring(), ck.Worldline(lambda t: 0.7 + 0.3 * np.tanh(t))),
    "worldline-3d": lambda: run(spring(), ck.Worldline(np.tanh, dimensions=3)),
    "collapse": lambda: run(atom(), ck.Collapse(1, 1)),
    "wedges": lambda: run([spring(), spring()], ck.Wedges(1, 1)),
    "bath-function": lambda: run(atom(1), ck.Bath(ohmic, (0, 8), beta=3)),
    "bath-table": lambda: run(spring(), ck.Bath(([0, 1, 2], [0, 1, 0]))),
    "bath-modes": lambda: run(atom(1), ck.Bath.from_modes([1, 2], [0.2, 0.1], 3)),
    "correlation": lambda: run(atom(), ck.Correlation(stationary)),
    "own-classes": lambda: run(spring(smearing=Halved(2)), Kelvin(0.25)),
}

PLACES = [-1.1, 0.37, 2.9]
OBSERVABLES = {
    "times": lambda run: run.times,
    "error": lambda run: [run.error, run.tolerance],
    "occupation": lambda run: run.occupation,
    "state_real": lambda run: run.detector_state.real,
    "state_imaginary": lambda run: run.detector_state.imag,
    "negativity": lambda run: run.negativity,
    "energy": lambda run: run.energy,
    "chain_occupation": lambda run: run.chain_occupation,
    "spectrum": lambda run: run.spectrum([0.4, 1.3]),
    "total": lambda run: run.energy_density(PLACES),
    "right": lambda run: run.energy_density(PLACES, "right"),
    "left": lambda run: run.energy_density(PLACES, "left"),
    "comoving": lambda run: run.energy_density(PLACES, frame="detector"),
    "off_axis": lambda run: run.energy_density([(0.3, 1, -0.5)]),
    "entropy": lambda run: run.diagnostics["entropy"],
}


def values(run, observables):
    """Return all that the run offers."""
    found = {"method": run.method, "notes": run.notes, "modes": run.modes}
    for name, observable in observables.items():
        try:
            found[name] = np.asarray(observable(run)).tolist()
        except (ValueError, TypeError, KeyError):
            continue
    return found


def write(runs, observables):
    folder, lines = Path(sys.argv[1]), []
    for name, make in runs.items():
        make().save(path := folder / f"{name}.nc")
        lines.append(f'"{name}": {json.dumps(values(ck.load(path), observables))}')
    (folder / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(RUNS, OBSERVABLES)
