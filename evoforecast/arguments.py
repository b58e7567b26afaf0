"""Hold the arguments of a public function to its annotations, so that a mistake gets a message and no traceback.

Only kinds are judged here. Whether a value makes sense is for the code that uses it.
"""

import inspect
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import date
from functools import wraps
from numbers import Real
from pathlib import Path
from types import UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from evoforecast.data.reading.frames import Frame, as_pandas, is_frame
from evoforecast.data.reading.options import OPPOSITES, ReadOptions
from evoforecast.errors import EvoforecastError, counted, did_you_mean, listed

P = ParamSpec("P")
Result = TypeVar("Result")

_WORDS: dict[Any, str] = {
    str: "text",
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    date: "a date",
    Path: "a path",
    Frame: "a DataFrame",
    Mapping: "a dict",
}

_READING: dict[str, Any] = {
    **{field.name: field.type if field.type in (bool | None, int | None) else Any for field in fields(ReadOptions)},
    **dict.fromkeys(OPPOSITES, bool | None),
    "weather": str | Path | Frame | Iterable[str | Path | Frame] | None,
}
"""What `**reading` takes. `ReadOptions` makes text of the rest, or refuses it."""


class _MisfitError(Exception):
    pass


def checked(function: Callable[P, Result]) -> Callable[P, Result]:
    """The function gets plain values: pandas for any frame, `Path` for any path, and Python's numbers for numpy's.

    None leaves out an argument that has a default. The parameters' annotations must not be strings.
    """
    parameters, verb = inspect.signature(function).parameters, f"{function.__qualname__.removesuffix('.__init__')}()"
    kinds = {name: own.annotation for name, own in parameters.items() if own.kind is not own.VAR_KEYWORD}
    kinds = kinds | (_READING if "reading" in parameters else {}) | kinds  # Its own come first, and win.

    @wraps(function)
    def call(*positional: P.args, **named: P.kwargs) -> Result:
        given = _by_name(verb, parameters, list(kinds), positional, named)
        fitted: Any = {
            name: _argument(verb, name, value, kinds[name])
            for name, value in given.items()
            if value is not None or name not in parameters or parameters[name].default is inspect.Parameter.empty
        }
        return function(**fitted)  # type: ignore[call-arg]

    return call


def _by_name(
    verb: str,
    parameters: Mapping[str, inspect.Parameter],
    known: Sequence[str],
    positional: Sequence[object],
    named: Mapping[str, object],
) -> dict[str, object]:
    places = [name for name, own in parameters.items() if own.kind is own.POSITIONAL_OR_KEYWORD]
    if len(positional) > len(places):
        shown = [name for name in places if name != "self"]
        takes = f"only {listed(shown)}" if shown else "nothing"
        fix = "Give the other arguments by name." if len(parameters) > len(places) else "Leave out the rest."
        raise EvoforecastError(
            f"{verb} takes {takes} by position, and was given {len(positional) - len(places)} more. {fix}"
        )
    given = dict(zip(places, positional, strict=False))
    for name in named:
        if name not in known:
            others = [other for other in known if other != "self"]
            raise EvoforecastError(f"There is no option {name!r} of {verb}. {did_you_mean(name, others)}")
        if name in given:
            raise EvoforecastError(f"{verb} was given {name} twice, by position and by name. Give it once.")
    given |= named
    needed = (name for name, own in parameters.items() if own.default is own.empty and own.kind is not own.VAR_KEYWORD)
    if absent := [name for name in needed if name not in given]:
        raise EvoforecastError(f"{verb} lacks {listed(absent)}. Add {', '.join(f'{name}=...' for name in absent)}.")
    return given


def _argument(verb: str, name: str, value: object, annotation: Any) -> object:
    try:
        return _fitted(value, annotation)
    except _MisfitError:
        plain = isinstance(value, str | bytes | Real | list | tuple | None)
        shown = " ".join(reprlib.repr(value).split()) if plain else f"of the type {type(value).__name__}"
        raise EvoforecastError(f"In {verb}, {name} is {shown}. Give {_in_words(annotation)}.") from None


def _fitted(value: Any, annotation: Any) -> object:
    if annotation in (Any, inspect.Parameter.empty):
        return value
    kinds = _alternatives(annotation)
    if type(value) in kinds:
        return value
    for kind in kinds:
        with suppress(_MisfitError):
            return _as(kind, value)
    raise _MisfitError


def _as(kind: Any, value: Any) -> object:
    origin, inner = get_origin(kind) or kind, get_args(kind)
    if origin is Frame and is_frame(value):
        return as_pandas(value)
    if origin is Path and isinstance(value, os.PathLike):
        return Path(os.fsdecode(value))
    if origin is date and isinstance(value, np.datetime64):
        return value
    if isinstance(value, np.generic | np.ndarray) and not value.ndim:
        value = value.item()
    if origin in (bool, int, float):
        if isinstance(value, Real) and (origin is float or (value % 1 == 0 and (origin is int or value in (0, 1)))):
            return value if isinstance(value, int) and origin is float else origin(value)
    elif origin in (Iterable, Sequence):
        if (
            isinstance(value, Iterable)
            and not isinstance(value, str | bytes | Mapping)
            and not hasattr(value, "columns")
        ):
            return [_fitted(item, inner[0]) for item in value]
    elif origin is Callable:
        if callable(value) and _takes(value, len(inner[0])):
            return value
    elif isinstance(value, origin):
        return value
    raise _MisfitError


def _takes(function: Callable[..., object], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # Some built-in functions do not say.
        pass
    return True


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _in_words(annotation: Any) -> str:
    kinds = _alternatives(annotation)
    words = []
    for kind in kinds:
        origin = get_origin(kind) or kind
        if origin is Callable:
            words.append(f"a function of {counted(len(get_args(kind)[0]), 'argument')}")
        elif origin in (Iterable, Sequence):
            words.append("a list of those")
        elif origin in _WORDS:
            words.append("a name" if origin is str and Path in kinds else _WORDS[origin])
    return listed(words, last="or")
