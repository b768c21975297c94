"""Other emitters, spaces and motions, each with its observables."""

from functools import partial
from typing import Any

from benchmarks.timing import heading
from benchmarks.units import COLUMNS, recorded, report
from tests.helpers import SETTINGS

_TOPICS = ("emitter", "space", "motion")
_OBSERVABLES = {
    "total": "density",
    "right": "density",
    "spectrum": "spectrum",
    "negativity": "negativity",
}


def _name(case: dict[str, Any]) -> str:
    first, field, count = case["detectors"][0], dict(case["field"]), len(case["detectors"])
    kind = field.pop("kind")
    arguments = ", ".join(f"{name}={value}" for name, value in field.items())
    words = [
        f"{count} × " * (count > 1) + f"`{first['kind']}` in `{kind}({arguments})`",
        *["driven"] * isinstance(first.get("hamiltonian"), str),
        *["switched"] * ("switching" in first),
        f"λ = {first['coupling']:g}",
        f"t = {max(case['times']):g}",
        *(word for key, word in _OBSERVABLES.items() if key in case),
    ]
    return ", ".join(words)


def settings() -> None:
    heading("Emitters, spaces and motions", "run", *COLUMNS)
    for case in SETTINGS:
        if case["topic"] in _TOPICS:
            report(_name(case), partial(recorded, case), case["uncertainty"])
