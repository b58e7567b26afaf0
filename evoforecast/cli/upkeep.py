"""The commands that look after a model in service: `score` and `refit`."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import evoforecast
from evoforecast.cli.console import show, table
from evoforecast.cli.inspection import describe, paragraph
from evoforecast.cli.reading import as_arguments, with_reading_options
from evoforecast.cli.using import Areas, RunPath
from evoforecast.errors import counted, listed, shell_quoted

STEPS_SHOWN = 8

VERDICTS = {
    "refit": "refit.",
    "keep": "keep the model. Nothing calls for a refit.",
    "wait": "too few new readings to tell. Score again later.",
}


@with_reading_options
def score(
    run: RunPath,
    data: Annotated[Path, Argument(help="Demand and observed weather since the training data ended.")],
    log: Annotated[
        Path | None, Option(metavar="FILE", help="Score what `forecast --log` wrote. [default: replay the model]")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print everything as JSON.")] = False,
    area: Areas = None,
    **reading: Any,
) -> None:
    """Show error, bias and coverage on readings newer than training, and say whether to refit."""
    from evoforecast.store.files import dumps

    found = evoforecast.score(run, data, log=log, area=area, **reading)
    if json:
        print(dumps(found, indent=True).decode())
    else:
        show(_scores(found, [str(data), *as_arguments(reading)]))


@with_reading_options
def refit(
    run: RunPath,
    data: Annotated[Path, Argument(help="The whole history, up to date.")],
    out: Annotated[Path, Option(metavar="NEW", help="The run folder to make.")],
    test: Annotated[int | None, Option(metavar="N", help="Hold back the last N steps. [default: as in RUN]")] = None,
    workers: Annotated[int, Option(metavar="W", help="Ray actors; 0 works in this process, without Ray.")] = 0,
    **reading: Any,
) -> None:
    """Give a run's model new constants and the same terms, with no search, and show old against new."""
    show(describe(evoforecast.refit(run, data, out=out, test=test, workers=workers, **reading).inspect(), brief=True))


def _scores(found: Mapping[str, Any], data: list[str]) -> Iterator[str]:
    """`data` is the file and its options, as typed."""
    source = f"as logged in {found['log']}" if found["log"] else "replayed with the observed weather"
    yield f"{found['run']} on {found['data']}: forecasts {source}."
    several = len(found["areas"]) + len(found["failed"]) + bool(found["total"]) > 1
    for area in found["areas"]:
        yield from ["", f"== {area['area']} =="] if several else [""]
        yield f"Trained up to {area['trained_until']}; readings up to {area['last']}."
        yield from _steps(area["steps"], found["unit"])
        yield from (line for note in area["notes"] for line in paragraph(note))
        yield from paragraph(" ".join(["Verdict:", VERDICTS[area["verdict"]], *area["reasons"], *area["allowances"]]))
    if total := found["total"]:
        yield from ["", f"== {total['area']}, the total =="]
        yield from _steps(total["steps"], found["unit"]) if total["steps"] else ["It has no forecast of new readings."]
        yield from paragraph(f"Verdict, from its areas: {VERDICTS[found['verdict']]}")
    for name, reason in found["failed"].items():
        yield from ["", *paragraph(f"The area {name!r} is not scored. {reason}")]
    if found["verdict"] == "refit":
        due = [repr(area["area"]) for area in found["areas"] if area["verdict"] == "refit"]
        whose = f" for the sake of {listed(due)}" * bool(several and due)
        yield from ["", f"To refit{whose}, with data that holds the whole history:"]
        yield f"  evoforecast refit {' '.join(map(shell_quoted, [found['run'], *data]))} --out NEW"


def _steps(steps: list[dict[str, Any]], unit: str) -> Iterator[str]:
    stride = -(-len(steps) // STEPS_SHOWN)
    shown = [step for at, step in enumerate(steps) if not at % stride or step is steps[-1]]
    rows = []
    for step in shown:
        named = {"new": step, "replayed": step.get("replayed"), "backtest": step["backtest"]}
        for name, own in ((name, own) for name, own in named.items() if own):
            rows.append([step["step"], name, *_cells(own)])
            if false := own["all"]["rows"] - own["rows"]:
                rows.append([step["step"], f"{name}, with {counted(false, 'false reading')}", *_cells(own["all"])])
    if rows:
        yield from table(["step", "", "rows", f"RMSE {unit}".strip(), "MAE", "MAPE %", "bias", "coverage %"], rows)
    if len(shown) < len(steps):
        yield f"  --json has all {len(steps):,} steps."


def _cells(figures: Mapping[str, Any]) -> list[object]:
    held = figures["coverage"]
    return [*(figures[key] for key in ("rows", "rmse", "mae", "mape", "bias")), None if held is None else 100 * held]
