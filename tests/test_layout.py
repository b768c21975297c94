"""A folder imports only from the folders above it in docs/architecture.md."""

import re

from tests.helpers import ROOT

ORDER = [
    "support",
    "numerics",
    "correlations",
    "model",
    "modes",
    "engines",
    "results",
    "simulation",
    "theory",
]


def test_data_flows_down_the_table():
    wrong = []
    for row, name in enumerate(ORDER):
        for path in (ROOT / "chainkit" / name).rglob("*.py"):
            used = re.findall(
                r"^\s*(?:from|import) chainkit\.(\w+)", path.read_text(), re.MULTILINE
            )
            wrong += [
                (path.name, other) for other in used if other not in ["version", *ORDER[: row + 1]]
            ]
    assert wrong == []


def test_engines_know_none_of_the_users_classes():
    classes = "detectors|fields|bath|motions|orbit|correlation|smearings|switching"
    sources = (ROOT / "chainkit" / "engines").rglob("*.py")
    assert [p.name for p in sources if re.search(rf"model\.({classes})\b", p.read_text())] == []
