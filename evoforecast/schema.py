"""The plain data that a run stores and shows, from a search's state to what `inspect` returns.

All of it goes through JSON, where tuples and arrays become lists, and NaN becomes null. Unless it says otherwise,
a key that is `NotRequired` is absent only from folders that an earlier release wrote. Nothing here checks a file.
A `final` type has no other keys, so mypy can tell it from another by testing for one.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NotRequired, TypeAlias, TypedDict, final

if TYPE_CHECKING:  # `--help` must not wait for numpy.
    from evoforecast.arrays import Floats

Encoded = Any
"""A program as `formula.codec.encode` gives it."""

StoredGenome = Sequence[Any]
"""`search.strategy.frozen` makes it a genome again."""

Numbers: TypeAlias = "Floats | Sequence[float | None]"

Measure = float | Any
"""None where no row was scored. `Any` stands for that, so that one look at `rows` serves for every measure."""


# ---- A search, as checkpointed. ----


class SearchProgress(TypedDict):
    """The fields of `search.strategy.Progress`."""

    generation: int
    evaluations: int
    failures: int
    last_failure: str
    stale: int
    seconds: float
    exhausted: bool
    history: list[Sequence[Any]]
    by_size: dict[str, float]


class SearchState(TypedDict):
    """All that it takes to carry a search on."""

    progress: SearchProgress
    stop_reason: str
    """Empty while it is unfinished."""
    best: Sequence[Any] | None
    memory: Any
    """The strategy's own."""


class Pace(TypedDict):
    """How far a search has come, and how many `generations` are planned."""

    progress: SearchProgress
    generations: int


class Checkpoint(SearchState, Pace):
    """One stage's entry in a file of `checkpoints/`."""

    leader: list[str]
    """The best genome so far, in words."""
    built_on: NotRequired[str | None]
    """The digest of the equation that the job was handed, if any. What was built on another is of no use."""


class SearchResult(SearchProgress):
    stop_reason: str | None


# ---- A job's stages. ----


class Exhibit(TypedDict):
    """Something a family has to show, for `inspect` and the report. A "line" plots columns against the first."""

    title: str
    kind: Literal["table", "line"]
    columns: list[str]
    rows: list[list[Any]]
    note: str


class StoredInputs(TypedDict):
    """`fitted/JOB._inputs.json`: the fields of `data.inputs.Inputs`."""

    program: Encoded
    groups: Mapping[str, tuple[str, ...]]
    positive: bool
    warm_up: int
    lags: Sequence[int]
    built_on: NotRequired[str | None]


class _Described(TypedDict):
    exhibits: list[Exhibit]
    words: list[str]
    """The genome in a few lines. An equation's are its form, and then each term."""
    family: str
    search: SearchResult | None
    """None if there was nothing to choose, or the genome was given."""


@final
class FittedStage(_Described):
    """What a run's results show of a fitted part."""


@final
class FittedPart(_Described):
    """`fitted/JOB.STAGE.json`: one stage's winner, fitted."""

    genome: StoredGenome
    programs: Sequence[Encoded]
    """One for each of the job's cutoffs."""
    warm_up: int
    honest: Numbers
    """A forecast for every row: out of fold before the test period, and by the backtest's models within it."""
    optimism: NotRequired[float]
    built_on: NotRequired[str | None]


@final
class LeftOut(TypedDict):
    """A component that was not fitted."""

    left_out: str
    """The reason."""
    failed: bool
    """Otherwise it only does not suit the data."""


Part = FittedPart | LeftOut


# ---- A step's model and errors. ----


class RuleSummary(TypedDict):
    """A rule, or a term of an equation."""

    words: str
    fires: float
    """The share of the rows on which it applies."""
    effect: float
    """Its mean on those rows if it is `one_sided`, and otherwise its mean size."""
    one_sided: bool
    note: str
    term: NotRequired[bool]


class Errors(TypedDict):
    """Of one forecast. `mape` and `mpe` are percentages, and None too if all demand is zero."""

    rows: int
    rmse: Measure
    mse: Measure
    mae: Measure
    mape: Measure
    mpe: Measure
    standard_error: Measure
    largest_over: float
    largest_under: float


class QuantileScore(TypedDict):
    probability: float
    below: float
    """The share of the readings that fell below the quantile."""
    pinball: float


class Scores(TypedDict):
    """On the test period. Keys with `all_`, and the quantiles, count the readings judged false too."""

    quantiles: NotRequired[list[QuantileScore]]
    errors: dict[str, Errors]
    """Of "forecast", and of each baseline."""
    coverage: Measure
    """The share of the readings that the interval held."""
    all_errors: NotRequired[dict[str, Errors]]
    all_coverage: NotRequired[Measure]


class StepModel(TypedDict):
    step: int
    searched_step: int
    """The step whose search serves this one. Only that step has `rules` and `stages`."""
    rules: list[RuleSummary]
    stages: dict[str, FittedStage | LeftOut]
    """The delivered model is "forecast"."""


@final
class StepResult(StepModel, Scores):
    """One step of an area."""


@final
class TotalStep(Scores):
    step: int


def fitted_stages(step: StepModel) -> dict[str, FittedStage]:
    """Those that are not left out, as "forecast" never is."""
    return {name: stage for name, stage in step["stages"].items() if "left_out" not in stage}


def rmse_of(scores: Scores, forecast: str) -> float | None:
    """None too if the step has no such baseline."""
    return scores["errors"][forecast]["rmse"] if forecast in scores["errors"] else None


# ---- A job's outcome. ----


class InputColumn(TypedDict):
    """How to work out a forecast that no formula can hold, and that the model reads from `column`."""

    area: str
    step: int
    stage: str
    genome: StoredGenome
    column: str


class Conclusion(TypedDict):
    """What follows from a job's fitted parts. `spreads` to `steps` have an entry for each of its steps."""

    settings: dict[str, Any]
    """The fields of `Settings` that it depends on."""
    program: Encoded
    """As deployed."""
    headline: NotRequired[str]
    positive: NotRequired[bool]
    shortest_history: int
    input_columns: list[InputColumn]
    columns: dict[str, Numbers]
    """Each input column's values, as the backtest used them."""
    spreads: NotRequired[list[Sequence[float]]]
    """Where the deployed model's quantiles lie."""
    test_spreads: NotRequired[list[Sequence[float]]]
    """And the backtest's."""
    misses: NotRequired[list[Sequence[Numbers]]]
    """The honest misses and the interval's half-widths. Empty unless the run has a total."""
    backtest: list[dict[str, str | Sequence[float | None]]]
    """Columns for `store.files.unpacked`."""
    steps: list[StepModel]


class Outcome(Conclusion):
    """`fitted/JOB._outcome.json`: a finished job."""

    handover: NotRequired[tuple[StoredGenome, Encoded] | None]
    """Of an equation's job: the genome and the usual demand that the ensemble builds on."""
    genomes: NotRequired[dict[str, StoredGenome]]
    """By stage."""
    built_on: NotRequired[str | None]


# ---- A run's results. ----


class Repair(TypedDict):
    time: str
    reading: float | None
    """None if it is missing, and not false."""
    used: float


class LevelChange(TypedDict):
    time: str
    size: float
    """A ratio, or a difference where demand is not always above zero."""
    words: str


@final
class AreaSummary(TypedDict):
    area: str
    rows: int
    first: str
    last: str
    test_rows: int
    test_first: str | None
    repairs: list[Repair]
    gaps: dict[str, int]
    """Missing values, by the column's header."""
    stations: NotRequired[dict[str, float]]
    """By header, the weight of each in the model's temperature. Empty unless there were several to pick from."""
    changes: NotRequired[list[LevelChange]]
    delivered: NotRequired[str]
    """Either "equation" or "ensemble". Without it, the run is from before there were equations."""
    steps: list[StepResult]
    against_origin: NotRequired[Exhibit]
    """Only in a run that came from another: how the model differs."""


@final
class TotalSummary(TypedDict):
    """The sum of the areas, which has errors but no model."""

    area: str
    steps: list[TotalStep]


class Published(TypedDict):
    """What there is to say of the model and the backtest that a run has written."""

    areas: list[AreaSummary]
    emitted_difference: float
    """The largest between model.py and the engine, relative to the largest forecast."""
    total: NotRequired[TotalSummary]
    """Only with `--total`."""


class Results(Published):
    """`results.json`."""

    settings: dict[str, Any]
    """The fields of `Settings`."""
    failed: dict[str, str]
    """Why each area that is left out is."""


# ---- What `inspect` returns. ----


class SearchOverview(TypedDict):
    area: str
    step: int
    stage: str
    generation: int
    evaluations: int
    failures: int
    generations: int
    stop_reason: str
    leader: list[str]
    validation: float | None
    """The leader's error."""


class RunState(TypedDict):
    run: str
    status: Literal["finished", "running", "stopped"]
    data: str
    space: str
    settings: dict[str, Any]
    time_step: str
    unit: str
    notes: list[str]
    origin: str
    areas: list[AreaSummary]
    """Empty until the run has finished."""
    failed: dict[str, str]
    emitted_difference: NotRequired[float]
    total: NotRequired[TotalSummary | None]
    """Only a finished run has this key and the one before."""


class Overview(RunState):
    searches: list[SearchOverview]
    """Empty once the run has finished."""
