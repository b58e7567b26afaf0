"""Search spaces: which families are searched, how, and which one makes the final forecast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import orjson
from pydantic import Field

from evoforecast.coordinator.shipped import shipped_space
from evoforecast.errors import EvoforecastError
from evoforecast.formula.clock import Frequency
from evoforecast.models.family import Family
from evoforecast.models.problem import Problem
from evoforecast.models.registry import family_named
from evoforecast.options import Options, read_toml, validated
from evoforecast.search.budget import Budget
from evoforecast.seeds import seed_for
from evoforecast.store.settings import ENSEMBLE, EQUATION, Settings

SPACE_FORMAT = 1

FINAL = "forecast"
"""The name of the final model's stage, and of its series."""

EQUATION_FIRST = ("daily",)
"""The frequencies at which the equation is within 3 % of the ensemble, and so is delivered by default."""


class _SpaceFile(Options):
    format: int = SPACE_FORMAT
    description: str = ""
    searched_steps: Literal["auto", "all"] = "auto"
    model: dict[str, Any]
    search: dict[str, Any] = Field(default_factory=dict)
    components: dict[str, dict[str, Any]] = Field(default_factory=dict)


class _StageKeys(Options):
    family: str
    search: Budget = Budget()
    frequencies: tuple[Frequency, ...] = ("subdaily", "daily", "weekly", "monthly")
    min_rows: int = Field(0, ge=0)


@dataclass(frozen=True)
class Stage:
    """One family with its options: a component, or the final model."""

    name: str
    keys: _StageKeys
    options: Options

    @property
    def kind(self) -> type[Family[Any]]:
        return family_named(self.keys.family)

    def family(self, problem: Problem) -> Family[Any]:
        return self.kind(self.name, problem.seeded(seed_for(problem.seed, self.name)), self.options)

    def applies_to(self, problem: Problem) -> bool:
        return problem.grid.frequency in self.keys.frequencies and problem.usable.sum() >= self.keys.min_rows

    def without_outside(self, problem: Problem) -> "Stage | None":
        """The same search for an equation, blind to any --component; None if there is no such thing to hide."""
        if not self.kind.every_step or not problem.inputs.named("outside"):
            return None
        return replace(self, name="fallback", options=self.options.model_copy(update={"outside": False}))

    def budget(self, settings: Settings) -> Budget:
        """Options given to a run apply to the final model's search. Asking for generations ends early stopping."""
        changes: dict[str, Any] = {}
        if self.name != FINAL:
            return self.keys.search
        if settings.population:
            changes["population"] = settings.population
        if settings.generations:
            changes |= {"generations": settings.generations, "patience": None, "seconds": None}
        if settings.time_budget:
            changes["seconds"] = settings.time_budget
        return self.keys.search.model_copy(update=changes)


@dataclass(frozen=True)
class Space:
    name: str
    description: str
    all_steps: bool
    components: tuple[Stage, ...]
    final: Stage
    content: dict[str, Any]

    @property
    def equation(self) -> Stage | None:
        """The stage that is searched once for all steps, if there is one."""
        return next((stage for stage in (self.final, *self.components) if stage.kind.every_step), None)

    def alone(self, frequency: Frequency) -> "Space | None":
        """The space of the equation by itself."""
        stage = self.equation
        if stage is None or (stage is not self.final and frequency not in stage.keys.frequencies):
            return None
        return replace(self, components=(), final=replace(stage, name=FINAL))

    def delivers(self, settings: Settings, frequency: Frequency) -> str:
        """`EQUATION`, or `ENSEMBLE` for whatever else the final model is."""
        offered = [EQUATION] * bool(self.alone(frequency)) + [ENSEMBLE] * (not self.final.kind.every_step)
        asked = settings.deliver or (EQUATION if settings.terms else None)
        if missing := next((one for one in (asked, settings.terms and EQUATION) if one and one not in offered), None):
            option = f"--deliver {missing}" if settings.deliver == missing else "--terms"
            raise EvoforecastError(
                f"The space {self.name!r} has no {missing} for this data, so {option} does not apply. Leave it out, "
                "or start a new run with --space auto."
            )
        return asked or offered[0 if frequency in EQUATION_FIRST else -1]

    def stored(self) -> dict[str, Any]:
        return {"name": self.name, "content": self.content}


def load_space(name: str | Path | Mapping[str, Any]) -> Space:
    """A shipped space by name, a TOML file, or what such a file would hold."""
    if isinstance(name, Mapping):
        return parse_space("custom", _as_stored(name), "The space")
    path = Path(name)
    if not path.suffix and not path.is_file():
        path = shipped_space(str(name))
    return parse_space(path.stem, read_toml(path), str(name))


def _as_stored(content: Mapping[str, Any]) -> dict[str, Any]:
    """A copy, as a resumed run will read it."""

    def plain(value: object) -> dict[Any, Any]:
        if not isinstance(value, Mapping):
            raise TypeError
        return dict(value)

    try:
        return orjson.loads(orjson.dumps(content, plain, orjson.OPT_SERIALIZE_NUMPY))
    except TypeError as error:
        raise EvoforecastError(
            f"The space cannot be kept with the run ({error}). Use only text for keys, and only text, numbers, True, "
            "False, lists and dicts for values."
        ) from None


def parse_space(name: str, content: dict[str, Any], where: str = "the run's search space") -> Space:
    if isinstance(version := content.get("format"), int) and version > SPACE_FORMAT:
        raise EvoforecastError(
            f"{where} is in format {version}, and this evoforecast reads up to {SPACE_FORMAT}. Upgrade evoforecast."
        )
    if content.keys() <= _SpaceFile.model_fields.keys() - {"model"}:
        raise EvoforecastError(f"{where} lacks the key 'model'. Add a table [model], with family = 'corrective', say.")
    parsed = validated(_SpaceFile, content, where)
    components = tuple(_stage(key, keys, f"{where} [components.{key}]") for key, keys in parsed.components.items())
    validated(Budget, parsed.search, f"{where} [search]")
    final = _stage(FINAL, {"search": parsed.search} | parsed.model, f"{where} [model]")
    for stage in components:
        if not re.fullmatch("[a-z][a-z0-9_]{0,19}", stage.name):
            raise EvoforecastError(
                f"{where} has a component named {stage.name!r}. The name appears in code: use up to 20 lower-case "
                "letters, digits and underscores."
            )
        if stage.kind.combines:
            raise EvoforecastError(f"{where} uses {stage.keys.family!r} as a component. Make it the [model].")
    if sum(stage.kind.every_step for stage in components) > 1:
        raise EvoforecastError(f"{where} has two components of the family 'equation'. Keep one, and raise `blended`.")
    if components and not final.kind.combines:
        raise EvoforecastError(
            f"{where} lists components, which the family {final.keys.family!r} does not combine. Remove them, or "
            "make the [model] an ensemble such as 'corrective'."
        )
    return Space(name, parsed.description, parsed.searched_steps == "all", components, final, content)


def _stage(name: str, table: dict[str, Any], where: str) -> Stage:
    common = tuple(_StageKeys.model_fields)
    if "family" not in table:
        validated(_StageKeys, table, where)
    keys = validated(_StageKeys, {key: value for key, value in table.items() if key in common}, where)
    try:
        schema = family_named(keys.family).schema
    except EvoforecastError as error:
        raise EvoforecastError(f"{where}: {error}") from None
    own = {key: value for key, value in table.items() if key not in common}
    return Stage(name, keys, validated(schema, own, where, also=common))
