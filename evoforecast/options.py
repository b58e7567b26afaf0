"""Validated settings from TOML files, with messages that name the key and suggest the fix."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from evoforecast.errors import EvoforecastError, did_you_mean


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


OptionsT = TypeVar("OptionsT", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise EvoforecastError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise EvoforecastError(f"{path} is not valid TOML: {error}. Correct it and save it as UTF-8.") from None


def validated(kind: type[OptionsT], values: Any, where: str, also: tuple[str, ...] = ()) -> OptionsT:
    """`where` names the file and table. `also` lists keys that belong there but are handled elsewhere."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one, and the misspelling is the news.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        keys = [*_table_at(kind, problem["loc"][:-1]).model_fields, *also]
        raise EvoforecastError(f"{where} has an unknown key {key!r}. {did_you_mean(str(problem['loc'][-1]), keys)}")
    if problem["type"] == "missing":
        raise EvoforecastError(f"{where} lacks the key {key!r}. Add it.")
    reason = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    subject = f"{where} has {key} = {problem['input']!r}" if key else where
    raise EvoforecastError(f"{subject}: {reason.rstrip('.')}" + "." * (not reason.endswith("?")))


def _table_at(kind: type[BaseModel], path: tuple[int | str, ...]) -> type[BaseModel]:
    for step in path:
        if isinstance(step, str) and step in kind.model_fields:
            annotation = kind.model_fields[step].annotation
            inner = (annotation, *get_args(annotation))
            kind = next((item for item in inner if isinstance(item, type) and issubclass(item, BaseModel)), kind)
    return kind
