"""Pickling a function by value, with the helpers that a notebook or script defines."""

import functools
import io
import sys
from collections.abc import Callable
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(len))


def pack(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends a cached function by name only, and cannot send a cached property."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _CACHED) and not _importable(value):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        return super().reducer_override(value)


def _importable(function: Any) -> bool:
    found = None if function.__module__ == "__main__" else sys.modules.get(function.__module__)
    for name in getattr(function, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is function


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)
