"""A forecaster as source code. Each language has a short module and a template that holds its runtime."""

from evoforecast.errors import EvoforecastError, did_you_mean
from evoforecast.formula.forecaster import Forecaster

FILE_NAMES = {"python": "model.py", "c": "model.c", "matlab": "model.m"}


def emit(model: Forecaster, language: str) -> str:
    from evoforecast.formula.emit import c, matlab, python  # Jinja loads only when code is asked for.

    if language not in FILE_NAMES:
        raise EvoforecastError(f"--to {language!r} is not a language. {did_you_mean(language, FILE_NAMES)}")
    return {"python": python.source, "c": c.source, "matlab": matlab.source}[language](model)


def emit_files(model: Forecaster, language: str) -> dict[str, str]:
    """Source by file name. It is one file, except in Python for a large fleet."""
    from evoforecast.formula.emit import python

    return python.files(model) if language == "python" else {FILE_NAMES.get(language, ""): emit(model, language)}
