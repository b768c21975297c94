"""Other emitters, spaces and motions, each with its observables."""

import math
import statistics
from functools import partial
from typing import Any

from benchmarks.timing import heading, row
from benchmarks.units import COLUMNS, recorded, report, verdict
from tests.helpers import SETTINGS

GOALS = {"emitter": None, "space": 100, "motion": 100}
MEDIAN_GOAL = 10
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
    singles = []
    for case in SETTINGS:
        if case["topic"] in GOALS:
            goal = GOALS[case["topic"]]
            units = report(_name(case), partial(recorded, case), goal, case["uncertainty"])
            if goal and len(case["detectors"]) == 1:
                singles.append(math.inf if units is None else units)
    median = statistics.median(singles)
    name = f"median of the {len(singles)} single detectors in other spaces and motions"
    row(name, "", f"{median:.1f}", *verdict(median, MEDIAN_GOAL), "", "")
