"""A folder imports only from the folders above it in docs/architecture.md, and none in a circle."""

import ast
from functools import cache
from graphlib import TopologicalSorter

import chainkit as ck
from chainkit.correlations.two_point import Space, TwoPoint
from chainkit.model.detectors import Detector
from chainkit.model.smearings import Smearing
from chainkit.model.two_point import Environment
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


@cache
def imports():
    """Each module, and those of the package that it imports: lazily or for types too."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "chainkit").rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        used = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{module} has a relative import"
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                used |= {name if name in paths else node.module for name in names}
        graph[module] = {name for name in used if name.partition(".")[0] == "chainkit"}
    return graph


def folder(module):
    return module.partition(".")[2].partition(".")[0]


def test_data_flows_down_the_table():
    wrong = [
        (module, other)
        for row, name in enumerate(ORDER)
        for module, used in imports().items()
        for other in used
        if folder(module) == name and folder(other) not in ["version", *ORDER[: row + 1]]
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(imports()).prepare()  # Its error names the circle.


def test_engines_know_none_of_the_users_classes():
    files = "detectors fields bath motions smearings switching"
    users = {f"chainkit.model.{name}" for name in files.split()}
    engines = {module: used for module, used in imports().items() if folder(module) == "engines"}
    assert [module for module, used in engines.items() if used & users] == []


def test_the_users_classes_are_in_model_and_the_two_point_functions_are_not():
    """Stored sweeps label a setting by the prefix `chainkit.model.`."""

    def folders(kind):
        own = {folder(kind.__module__)} if kind.__module__.startswith("chainkit.") else set()
        return own.union(*map(folders, kind.__subclasses__()))

    for kind in (Detector, Environment, Smearing, ck.Pulse):
        assert folders(kind) == {"model"}
    for kind in (TwoPoint, Space):
        assert folders(kind) == {"correlations"}
