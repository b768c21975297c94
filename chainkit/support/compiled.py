"""The one way in which inner loops are compiled."""

import hashlib
import os
import pickle
from collections.abc import Callable, Iterator
from functools import partial
from numbers import Number
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache
from numba.extending import is_jitted

_CONSTANT = (Number, str, tuple, np.ndarray, np.generic)


def kernel(function: Callable[..., Any] | None = None, *, fastmath: bool = False) -> Any:
    """Compile `function` with numba. Use as `@kernel` or `@kernel(fastmath=True)`.

    It releases the GIL and divides by zero as NumPy does. The machine code is cached on disk if
    numba finds a folder that it can write to, and is compiled anew in each process if not.
    """
    if function is None:
        return partial(kernel, fastmath=fastmath)
    compiled: Any = njit(function, nogil=True, error_model="numpy", fastmath=fastmath)
    try:
        compiled._cache = _Cache(function)  # As numba's own `cache=True` does it.
    except RuntimeError:  # The installation and the home folder are both read-only.
        os.environ.setdefault("QUIMB_NUMBA_CACHE", "False")  # Importing quimb would fail too.
    return compiled


class _Cache(FunctionCache):
    """numba's cache, which by itself sees only edits to the kernel's own file.

    numba has no public way to extend it, so `tests/support/test_compiled.py` guards this one.
    """

    def _index_key(self, sig: Any, codegen: Any) -> tuple[Any, ...]:
        inputs = b"".join(map(pickle.dumps, _built_in(self._py_func)))
        return *super()._index_key(sig, codegen), hashlib.sha256(inputs).hexdigest()


def _built_in(function: Any) -> Iterator[Any]:
    """Yield what becomes part of a kernel's machine code: constants, and the kernels it calls."""
    functions = [function]
    for one in functions:  # Each of the three lists grows while it is read.
        codes, scopes = [one.__code__], [one.__globals__]
        for code in codes:
            codes += [item for item in code.co_consts if isinstance(item, CodeType)]
            yield code.co_code, repr([c for c in code.co_consts if isinstance(c, _CONSTANT)])
        yield repr(one.__defaults__)
        names = [name for code in codes for name in code.co_names]
        for value in (scope[name] for scope in scopes for name in names if name in scope):
            if isinstance(value, _CONSTANT):
                yield value
            elif is_jitted(value) and value.py_func not in functions:
                functions.append(value.py_func)
            elif isinstance(value, ModuleType) and not any(vars(value) is s for s in scopes):
                scopes.append(vars(value))
