"""The parameters that a notebook declares, and how to read a value for each."""

import ast
import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from chainkit import parameters

Reader = Callable[[str, Any], Any]

_WORDS = {"none": None, "null": None, "true": True, "false": False}
_INFINITE = {"inf": math.inf, "+inf": math.inf, "-inf": -math.inf}


def readers(source: str) -> dict[str, Reader]:
    """Return a reader for each name that this `parameters` cell assigns."""
    from IPython.core.inputtransformer2 import TransformerManager

    found: dict[str, Reader] = {}
    for statement in ast.parse(TransformerManager().transform_cell(source)).body:
        match statement:
            case ast.Assign(targets=targets, value=value):
                pairs = [pair for target in targets for pair in _unpacked(target, value)]
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                pairs = _unpacked(target, value)
            case _:
                continue
        found |= {name: _reader(name, _default(value)) for name, value in pairs}
    return found


def _unpacked(target: ast.expr, value: ast.expr) -> list[tuple[str, ast.expr]]:
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        pairs = zip(target.elts, value.elts, strict=False)
        return [pair for one, part in pairs for pair in _unpacked(one, part)]
    return [(target.id, value)] if isinstance(target, ast.Name) else []


def _default(node: ast.expr) -> Any:
    """Return a default's value without running it, or `...` if that is not possible."""
    if isinstance(node, ast.List | ast.Tuple):
        return [_default(item) for item in node.elts]
    with suppress(ValueError, TypeError):
        return ast.literal_eval(node)
    with suppress(ValueError):
        number = parameters.number("default", ast.unparse(node))
        whole = not re.search(r"[./a-z]", ast.unparse(node)) and number.is_integer()
        return int(number) if whole else number
    return ...


def _reader(name: str, default: Any) -> Reader:
    """Use chainkit's rule for this name, unless the default shows that it means something else."""
    try:
        rule = parameters.RULES[name]
        if default is not ... and not (isinstance(default, list) and ... in default):
            rule(name, default)
    except (KeyError, ValueError, TypeError):
        return lambda name, value: _like(default, name, value)
    return lambda name, value: _whole_like(default, rule(name, value))


def _like(default: Any, name: str, value: Any) -> Any:
    if isinstance(default, bool):
        return parameters.flag(name, value)
    if isinstance(default, str):
        return value
    if isinstance(default, int | float):
        return _whole_like(default, _number(name, value))
    if isinstance(default, list) and not any(isinstance(item, list | dict) for item in default):
        return _list(default, name, value)
    return _guess(name, value)


def _number(name: str, value: Any) -> float:
    text = str(value).strip().lower()
    if re.fullmatch(r"[+-]?[0-9]{16,99}", text):  # A float would lose the end of a long seed.
        return int(text)
    return _INFINITE.get(text) or parameters.number(name, value)


def _list(default: list[Any], name: str, value: Any) -> list[Any]:
    if (isinstance(value, str) and re.fullmatch(r"\s*(\[\s*\]|\(\s*\))\s*", value)) or value == []:
        return []
    kinds = {type(item) for item in default}
    if kinds and kinds <= {int, float}:
        return _whole_like(default, parameters.numbers(name, value))
    if isinstance(value, str):
        value = _items(value)
    if kinds == {str}:
        return [str(item) for item in value]
    return [_like(default[0] if len(kinds) == 1 else None, name, str(item)) for item in value]


def _items(text: str) -> list[Any]:
    inside = re.sub(r"^\[(.*)\]$|^\((.*,.*)\)$", r"\1\2", text.strip())
    with suppress(ValueError, SyntaxError):
        if inside.lstrip().startswith(("'", '"')):
            return ast.literal_eval(f"[{inside}]")
    return [item.strip() for item in inside.split(",") if item.strip()]


def _whole_like(default: Any, value: Any) -> Any:
    """Return whole numbers as integers where the default has only integers."""
    items = default if isinstance(default, list) else [default]
    if isinstance(value, list):
        return [_whole_like(default, item) for item in value]
    whole = isinstance(value, float) and value.is_integer()
    return int(value) if whole and all(type(item) is int for item in items) else value


def _guess(name: str, value: Any) -> Any:
    """Read a value by its own look, where the default is no guide."""
    if isinstance(value, list):
        return [_guess(name, item) for item in value]
    text = str(value).strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if re.fullmatch(r"[\d.\s+-]+(,[\d.\s+-]+)+", text):
        raise ValueError(
            f"{name}={text} is ambiguous. Write a number with a decimal point, "
            "or a list in brackets, such as [1, 4]."
        )
    if text.startswith(("'", '"', "[", "(", "{")):
        with suppress(ValueError, SyntaxError, TypeError):
            return _plain(ast.literal_eval(text))
        if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
            return _guess(name, _items(text))
    if not re.search(r"\d-\d|/.*/", text):  # A date is not a sum.
        try:
            number = _number(name, text)
            return int(number) if re.fullmatch(r"[+-]?[0-9]+", text) else number
        except ValueError as error:
            if isinstance(error, parameters.AmbiguousNumberError):
                raise
    return value


def _plain(value: Any) -> Any:
    """papermill would pass a tuple or a set on as text."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple | set) else value
