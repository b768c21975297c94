"""Telling whether two sweeps are the same, across processes and sessions."""

import dataclasses
import dis
import hashlib
import itertools
import numbers
import sys
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr

_MUTATORS = {"append", "add", "extend", "update", "pop", "remove", "setdefault"}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def describe(value: Any, seen: tuple[int, ...] = ()) -> str:
    """Return text that depends on what `value` holds and not on where it is in memory."""
    if id(value) in seen:
        return "itself"
    seen = (*seen, id(value))
    if value is None or isinstance(value, str | bytes | bool | complex | range | PurePath):
        return repr(value)
    if isinstance(value, numbers.Real):
        return repr(int(value) if float(value).is_integer() else float(value))  # type: ignore[call-overload]
    if isinstance(value, np.ndarray | np.generic | xr.DataArray):
        return digest(repr(np.asarray(value).tolist()))
    if isinstance(value, tuple | list):
        return f"[{', '.join(describe(item, seen) for item in value)}]"
    if isinstance(value, set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        return f"{{{', '.join(sorted(describe(item, seen) for item in items))}}}"
    if isinstance(value, CodeType):
        return digest(value.co_code.hex() + describe((value.co_consts, value.co_names), seen))
    if isinstance(value, FunctionType | partial | MethodType):
        return digest(describe(ingredients(value, seen)))
    if isinstance(value, type):
        members = {
            name: member
            for kind in filter(_is_users, reversed(value.__mro__))
            for name, member in vars(kind).items()
            if not name.startswith("_")
        }
        return value.__qualname__ + (describe(members, seen) if members else "")
    holds_settings = dataclasses.is_dataclass(value) or isinstance(
        value, SimpleNamespace | Namespace
    )
    if holds_settings or _is_users(type(value)):
        state = object.__getstate__(value) or {}  # Unlike `vars`, this includes slots.
        return describe(type(value), seen) + describe(state, seen)
    return str(getattr(value, "__name__", type(value).__qualname__))


def _is_users(kind: type) -> bool:
    """Whether the user wrote this class. A library's objects, such as loggers, change unasked."""
    package = kind.__module__.split(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    installed = {"site-packages", "dist-packages"} & set(PurePath(file).parts)
    return not installed and package not in {"chainkit", *sys.stdlib_module_names}


def ingredients(function: Any, seen: tuple[int, ...] = ()) -> dict[str, str]:
    """Return a digest of a function's code and of each outside value that it reads, by name."""
    parts: dict[str, Any]
    if isinstance(function, partial):
        parts = {"its code": function.func, "its arguments": (function.args, function.keywords)}
    elif isinstance(function, MethodType):
        parts = {
            "its code": function.__func__,
            "its object": getattr(function.__self__, "__dict__", None),
        }
    elif not isinstance(function, FunctionType):
        parts = {"its code": function, "its object": getattr(function, "__dict__", None)}
    elif function.__module__ and function.__module__.split(".")[0] in (
        "chainkit",
        "numpy",
        "scipy",
    ):
        parts = {"its code": function.__qualname__}
    else:
        parts = {
            "its code": function.__code__,
            "its defaults": (function.__defaults__, function.__kwdefaults__),
            **_inputs(function),
        }
    return {name: digest(describe(value, seen)) for name, value in parts.items()}


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _inputs(function: FunctionType) -> dict[str, Any]:
    """Return the outside variables that `function` reads, less its counters and logs."""
    steps = list(_instructions(function.__code__))
    read = {s.argval for s in steps if s.opname == "LOAD_GLOBAL"} & function.__globals__.keys()
    values = {name: function.__globals__[name] for name in read}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    values |= {name: cell.cell_contents for name, cell in cells}
    written = {s.argval for s in steps if s.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    for load, use in itertools.pairwise(steps):
        if load.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and str(use.argval) in _MUTATORS:
            written.add(load.argval)
    return {name: value for name, value in values.items() if name not in written}
