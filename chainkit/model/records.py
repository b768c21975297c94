"""Detectors and fields as plain data, for files. Nothing here stores or runs code."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from chainkit.model.bath import Lines
from chainkit.model.detectors import Detector
from chainkit.model.smearings import Smearing
from chainkit.model.switching import Pulse
from chainkit.model.two_point import Environment

_FAMILIES = (Detector, Environment, Smearing, Pulse, Lines)


@dataclass(frozen=True)
class UnsavedFunction:
    """Stands in a loaded run for a user's function. The run's observables do not need it."""

    name: str

    def __call__(self, _: Any) -> Any:
        raise LookupError(f"a saved run does not hold the function {self.name}; pass it in again")


def to_record(value: Any) -> Any:
    """Return `value` in the types that JSON has."""
    if isinstance(value, _FAMILIES) and dataclasses.is_dataclass(value):
        fields = {f.name: to_record(getattr(value, f.name)) for f in dataclasses.fields(value)}
        return {"kind": type(value).__name__, **fields}
    if isinstance(value, Environment):
        raise TypeError(f"field {type(value).__name__} must be a dataclass to be saved.")
    if callable(value):
        name = value.name if isinstance(value, UnsavedFunction) else type(value).__name__
        return {"kind": "function", "name": getattr(value, "__name__", name)}
    if isinstance(value, np.ndarray) and np.iscomplexobj(value):
        return {"kind": "complex", "real": value.real.tolist(), "imaginary": value.imag.tolist()}
    if isinstance(value, tuple | list | np.ndarray):
        return [to_record(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return {"kind": "infinity"} if value == math.inf else value


def from_record(record: Any) -> Any:
    if isinstance(record, list):
        return tuple(from_record(item) for item in record)
    if not isinstance(record, dict):
        return record
    arguments = {name: from_record(value) for name, value in record.items() if name != "kind"}
    if record["kind"] == "infinity":
        return math.inf
    if record["kind"] == "complex":
        return np.array(record["real"]) + 1j * np.array(record["imaginary"])
    if record["kind"] == "function":
        return UnsavedFunction(**arguments)
    for kind in (kind for family in _FAMILIES for kind in _descendants(family)):
        if kind.__name__ == record["kind"]:
            return kind(**arguments)
    raise LookupError(f"it uses the class {record['kind']}; define or import that class first")


def _descendants(kind: type[object]) -> Iterator[type]:
    yield kind
    for child in kind.__subclasses__():
        yield from _descendants(child)
