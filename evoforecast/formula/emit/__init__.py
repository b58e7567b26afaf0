"""A forecaster as source code. Each language has a short module and a template that holds its runtime."""

from importlib import import_module

from evoforecast.errors import EvoforecastError, did_you_mean
from evoforecast.formula.forecaster import Forecaster

FILE_NAMES = {"python": "model.py", "c": "model.c", "matlab": "model.m"}


def emit(model: Forecaster, language: str) -> str:
    if language not in FILE_NAMES:
        raise EvoforecastError(f"--to {language!r} is not a language. {did_you_mean(language, FILE_NAMES)}")
    return str(import_module(f"{__name__}.{language}").source(model))
