"""Checking the arguments of the public functions against their annotations."""

import inspect
import os
from collections import abc
from collections.abc import Callable
from functools import wraps
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from hagaha.errors import InputError
from hagaha.page import Line, Page

_LISTS = (abc.Sequence, abc.Iterable, abc.Collection)
_PATHS = (Path, os.PathLike)
_ALSO_TAKEN: dict[Any, Any] = {
    int: Integral,
    float: Real,
    bool: object,
    Literal: str,
    **dict.fromkeys(_PATHS, str | os.PathLike),
}
_NAMES = {
    **dict.fromkeys(_PATHS, "a path"),
    **dict.fromkeys(_LISTS, "a list"),
    **dict.fromkeys((str, Literal), "a string"),
    abc.Mapping: "a dict",
    abc.Callable: "a function",
    int: "a whole number",
    float: "a number",
    NoneType: "None",
}


class ArgumentError(InputError, TypeError):
    """An argument has the wrong type or shape."""


def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """Where several paths or strings are taken, a single one stands for a list of one."""
    signature = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            bound = signature.bind(*arguments, **named)
        except TypeError as error:
            raise TypeError(f"{function.__name__}: {error}") from None
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if name == "model" and isinstance(value, os.PathLike):
                value = os.fspath(value)
            if parameter.kind is not parameter.VAR_KEYWORD:
                label = f"{function.__name__}: {name}"
                bound.arguments[name] = _conformed(value, parameter.annotation, label)
        return function(*bound.args, **bound.kwargs)

    return call


def _conformed(value: Any, hint: Any, label: str) -> Any:
    fitting = next((option for option in _options(hint) if _fits(value, option)), None)
    if fitting is None:
        names = dict.fromkeys(map(_name, _options(hint)))
        wanted = " or ".join(n for n in names if n != "a string" or "a path" not in names)
        raise ArgumentError(f"{label} must be {wanted}, not {_name(type(value))}")
    kind, inner = get_origin(fitting) or fitting, get_args(fitting)
    if kind in _LISTS:
        items = [value] if isinstance(value, str | os.PathLike) else value
        return [_conformed(item, inner[0], f"{label}[{n}]") for n, item in enumerate(items)]
    if kind is abc.Mapping:
        return {
            _conformed(key, inner[0], f"{label}'s key"): _conformed(
                item, inner[1], f"{label}[{key!r}]"
            )
            for key, item in value.items()
        }
    if kind is tuple:
        return tuple(value)
    if kind is Page:
        for line in _conformed(value.lines, abc.Sequence[Line], f"{label}.lines"):
            _conformed(line.original, str, f"{label}: the text of line {line.key!r}")
    return Path(value) if kind is Path else value


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _fits(value: Any, hint: Any) -> bool:
    kind = get_origin(hint) or hint
    if kind not in _LISTS:
        return isinstance(value, tuple | list if kind is tuple else _ALSO_TAKEN.get(kind, kind))
    if isinstance(value, str | os.PathLike):
        return any(_fits(value, option) for option in _options(get_args(hint)[0]))
    return isinstance(value, abc.Iterable) and not isinstance(value, bytes | abc.Mapping)


def _name(hint: Any) -> str:
    kind = get_origin(hint) or hint
    if kind in _LISTS and get_args(hint)[0] in (Page, Line):
        return f"a list of {get_args(hint)[0].__name__}s"
    name = str(getattr(kind, "__name__", kind))
    return _NAMES.get(kind, f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}")
