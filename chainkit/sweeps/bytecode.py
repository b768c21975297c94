"""All that a sweep reads from a function's bytecode.

Recomputing two stored points cannot show an edit to a branch that they do not take, and a function
from a notebook cell may have no source to compare. Released stores hold digests of what these
functions return, so a change here makes those stores look edited, or has their points recomputed.
"""

import dis
from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any

_MUTATORS = {"append", "add", "extend", "update", "pop", "remove", "setdefault"}


def parts(function: Any) -> dict[str, Any]:
    """Return a function's code, and the values that it reads but does not write, by name."""
    if isinstance(function, partial):
        return {"its code": function.func, "its arguments": (function.args, function.keywords)}
    if isinstance(function, MethodType):
        state = getattr(function.__self__, "__dict__", None)
        return {"its code": function.__func__, "its object": state}
    if not isinstance(function, FunctionType):
        return {"its code": function}
    if (function.__module__ or "").split(".")[0] in ("chainkit", "numpy", "scipy"):
        return {"its code": function.__qualname__}
    found = list(_instructions(function.__code__))
    read = {step.argval for step in found if step.opname == "LOAD_GLOBAL"}
    logs = {step.argval for step in found if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
    logs |= {load.argval for load, use in pairwise(found) if str(use.argval) in _MUTATORS}
    values = {name: function.__globals__[name] for name in read & function.__globals__.keys()}
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    values |= {name: cell.cell_contents for name, cell in cells if cell != CellType()}
    return {
        "its code": function.__code__,
        "its defaults": (function.__defaults__, function.__kwdefaults__),
        **{name: value for name, value in values.items() if name not in logs},
    }


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def steps(code: CodeType) -> list[Any]:
    """Return the instructions, which no docstring, comment or line break affects."""
    kept = [step for step in dis.get_instructions(code) if step.opname != "NOP"]

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasjrel:
            return sum(other.offset < step.argval for other in kept)
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        return steps(value) if isinstance(value, CodeType) else (type(value), value)

    return [(step.opname, argument(step)) for step in kept]


def verbatim(code: CodeType, describe: Callable[[Any], str]) -> str:
    """Return the code as it is, docstring included. Functions in a grid are labelled by this."""
    return code.co_code.hex() + describe((code.co_consts, code.co_names))
