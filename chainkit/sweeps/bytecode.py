"""What a store can tell about a function without calling it. `recheck` does the rest."""

import dis
import platform
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
import scipy

from chainkit.sweeps.labels import describe, digest, is_data, parts


def fingerprint(function: Any) -> dict[str, str]:
    """Return digests of the function's own code and of each constant that it reads, by name."""
    found = parts(function)
    # A list, set or dict may be the function's own log or cache.
    constants = {
        name: digest(describe(value))
        for name, value in found.items()
        if not isinstance(value, list | set | dict) and is_data(value)
    }
    if isinstance(function, partial | MethodType):
        return fingerprint(found["its code"]) | constants
    if hasattr(function, "__wrapped__"):
        return constants | fingerprint(function.__wrapped__)
    own = function if isinstance(function, FunctionType) else type(function).__call__
    code = _steps(own.__code__) if hasattr(own, "__code__") else function
    return constants | {"its code": digest(describe(code))}


def format_1_code(function: Any) -> str:
    """Return the digest that a store of format 1 has for this code."""
    return digest(describe(parts(function)["its code"]))


def _steps(code: CodeType) -> list[Any]:
    """Return the instructions, which no docstring, comment or line break affects."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "NOP"]

    def argument(step: dis.Instruction) -> Any:
        if step.opcode in dis.hasjrel:
            return sum(other.offset < step.argval for other in steps)
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        return _steps(value) if isinstance(value, CodeType) else (type(value), value)

    return [(step.opname, argument(step)) for step in steps]


@cache
def installation() -> str:
    """Return a digest of all that may move a result within its tolerance: software and machine."""
    sources = [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
    return digest(repr([sources, np.__version__, scipy.__version__, platform.node()]))
