"""A run's state in words and tables."""

import textwrap
from collections.abc import Iterator
from statistics import geometric_mean

from evoforecast.cli.console import number, table
from evoforecast.errors import counted, listed, shell_quoted
from evoforecast.schema import AreaSummary, Errors, Exhibit, FittedStage, Overview, StepResult, fitted_stages, rmse_of
from evoforecast.store.settings import DELIVERABLE

WIDTH = 110
LONGEST_EXHIBIT, LONGEST_OVERVIEW = 16, 120
MOST_COMPARED = 3


def describe(state: Overview, brief: bool = False) -> Iterator[str]:
    """`brief` is what a run prints when it ends: no components' details."""
    settings, run = state["settings"], shell_quoted(state["run"])
    yield f"{state['run']}: {state['status']}"
    asked = ", ".join(f"{key} {settings[key]}" for key in ("horizon", "delay", "seed"))
    yield f"Data: {state['data']}. Space {state['space']}, {asked}."
    if settings["issue_at"]:
        yield f"Each day at {settings['issue_at']} it forecasts tomorrow. The errors are of those forecasts, together."
    for note in state["notes"]:
        yield from paragraph(note)
    if state["status"] != "finished":
        yield from _unfinished(state)
        yield from ["", f"Continue with: evoforecast resume {run}"] if state["status"] == "stopped" else []
    elif _several(state):
        yield from _overview(state, brief)
    for area in state["areas"]:
        if not brief or not _several(state):
            yield from _area(state, area, brief)
        else:
            if len(state["areas"]) == 1 and area.get("delivered") == "equation":
                yield from _model(area["steps"][0], brief)
            where = f"{area['area']}: " * (len(state["areas"]) > 1)
            yield from (line for change in area.get("changes", ()) for line in paragraph(where + change["words"]))
    yield from _against_origin(state, run) if brief else ()
    if total := state.get("total"):
        rows = [
            [s["step"], *_rmse_and_mape(s["all_errors"]["forecast"]), _percent(s["all_coverage"])]
            for s in total["steps"]
        ]
        yield from [
            "",
            f"The total, {total['area']}, on every reading:",
            *table(["step", "RMSE", "MAPE %", "coverage %"], rows[:LONGEST_OVERVIEW]),
        ]
    yield from _other(state, run)
    for name, reason in state["failed"].items():
        yield from ["", *paragraph(f"The area {name!r} is left out. {reason}")]
    if brief:
        yield from ["", f"model.py agrees with the engine to {state['emitted_difference']:.0e}. In {state['run']}:"]
        yield f"  model.py, backtest.csv and report.html. More: evoforecast inspect {run}"


def _several(state: Overview) -> bool:
    return sum(len(area["steps"]) for area in state["areas"]) > 1


def _against_origin(state: Overview, run: str) -> Iterator[str]:
    """How a refit, or a search with --from, differs. In full, `inspect` has it among the model's exhibits."""
    areas = [area for area in state["areas"] if "against_origin" in area]
    for area in areas[:MOST_COMPARED]:
        own = area["against_origin"]
        yield from _exhibit(own | {"title": f"{own['title']}, for {area['area']}"} if len(state["areas"]) > 1 else own)
    if len(areas) > MOST_COMPARED:
        yield from ["", f"For the other areas: evoforecast inspect {run} --area NAME"]


def _unfinished(state: Overview) -> Iterator[str]:
    searches = state["searches"]
    if not searches:
        yield "No generation has finished yet."
        return
    header = ["area", "step", "search", "generation", "of", "evaluations", "failed", "best error", ""]
    rows = [
        [
            *(search["area"], search["step"], search["stage"], search["generation"], search["generations"]),
            *(search["evaluations"], search["failures"], search["validation"], search["stop_reason"]),
        ]
        for search in searches
    ]
    yield from ["", *table(header, rows)]
    for search in [search for search in searches if not search["stop_reason"]][:4]:
        yield from ["", f"Best so far for {search['area']}, step {search['step']}, {search['stage']}:"]
        yield from (f"  {line}" for line in search["leader"])


def _overview(state: Overview, brief: bool) -> Iterator[str]:
    dropped = any(_all_rows(step) for area in state["areas"] for step in area["steps"])
    rows = [
        [
            area["area"],
            step["step"],
            *_rmse_and_mape(step["errors"]["forecast"]),
            rmse_of(step, "persistence"),
            _percent(step["coverage"]),
            len(area["steps"][0]["rules"] if area.get("delivered") == "equation" else step["rules"]),
            *([_all_rows(step) or step["errors"]["forecast"]["rmse"]] if dropped else []),
        ]
        for area in state["areas"]
        for step in area["steps"]
    ]
    header = ["area", "step", "RMSE", "MAPE %", "persistence RMSE", "coverage %"]
    header += ["terms" if state["areas"][0].get("delivered") == "equation" else "rules"]
    header += ["RMSE with false readings"] * dropped
    yield from ["", *table(header, rows[:LONGEST_OVERVIEW] if brief else rows)]
    if brief and len(rows) > LONGEST_OVERVIEW:
        yield f"  and {len(rows) - LONGEST_OVERVIEW:,} more"


def _area(state: Overview, area: AreaSummary, brief: bool) -> Iterator[str]:
    noun = state["time_step"]
    for step in area["steps"]:
        if not step["stages"]:
            continue
        if _several(state):
            yield from ["", f"== {area['area']}, step {step['step']} =="]
        if area.get("delivered") != "equation" or step["step"] == 1:
            yield from _model(step, brief)
        yield ""
        if not step["errors"]["forecast"]["rows"]:
            reason = "The test period has no demand readings" if area["test_rows"] else "Nothing was held back"
            yield f"{reason}, so there are no test errors."
            continue
        yield f"Test errors, {counted(area['test_rows'], noun)} from {area['test_first']}:"
        rows = [[name, found["rmse"], found["mae"], found["mape"]] for name, found in step["errors"].items()]
        yield from table(["", f"RMSE {state['unit']}".strip(), "MAE", "MAPE %"], rows)
        yield f"The {100 * state['settings']['level']:g} % interval held {100 * step['coverage']:.1f} % of the actuals."
        if (quantiles := step.get("quantiles")) and not brief:
            loss = sum(found["pinball"] for found in quantiles) / len(quantiles)
            yield f"Over {len(quantiles)} quantiles from 5 to 95 %, the mean pinball loss is {number(loss)}."
        if rmse := _all_rows(step):
            left_out = step["all_errors"]["forecast"]["rows"] - step["errors"]["forecast"]["rows"]
            yield (
                f"With the {counted(left_out, 'reading')} judged false scored too, the RMSE is {number(rmse)} and the "
                f"interval held {100 * step['all_coverage']:.1f} %."
            )
    if shares := [f"{100 * share:.3g} % {header!r}" for header, share in area.get("stations", {}).items()]:
        yield from paragraph(f"The model's temperature is {listed(shares, len(shares))}.")
    yield from (line for change in area.get("changes", ()) for line in paragraph(change["words"]))
    false = [f"{repair['time']} ({repair['reading']:g})" for repair in area["repairs"] if repair["reading"] is not None]
    missing = [repair["time"] for repair in area["repairs"] if repair["reading"] is None]
    for times, kind in ((false, "false"), (missing, "missing")):
        if times:
            yield from paragraph(f"{counted(len(times), kind + ' reading')}, not fitted: {listed(times)}.")


def _all_rows(step: StepResult) -> float | None:
    """The RMSE with the readings judged false, if there are any in the test period."""
    every = step.get("all_errors", step["errors"])["forecast"]
    return every["rmse"] if every["rows"] > step["errors"]["forecast"]["rows"] else None


def _other(state: Overview, run: str) -> Iterator[str]:
    """What the model that was not delivered would have scored."""
    for other in DELIVERABLE:
        steps = (step for area in state["areas"] if area.get("delivered", other) != other for step in area["steps"])
        pairs = [(theirs, step["errors"]["forecast"]["rmse"]) for step in steps if (theirs := rmse_of(step, other))]
        if pairs and all(own for _, own in pairs):
            change = 100 * (geometric_mean(theirs / own for theirs, own in pairs) - 1)
            scored = f"an RMSE of {number(pairs[0][0])}," if len(pairs) == 1 else "an RMSE that is on average"
            yield ""
            yield from paragraph(
                f"The {other} would have had {scored} {abs(change):.1f} % {'higher' if change > 0 else 'lower'}. "
                "To deliver it instead, with no new search:"
            )
            yield f"  evoforecast resume {run} --deliver {other}"


def _model(step: StepResult, brief: bool) -> Iterator[str]:
    final = fitted_stages(step)["forecast"]
    terms = final["family"] == "equation"
    yield from ["", f"{'Rules' if step['rules'] and not terms else 'Model'} ({_searched(final)}):"]
    yield from [f"  {final['words'][0]}"] if terms else []
    for index, rule in enumerate(step["rules"], 1):
        if terms:
            yield from paragraph(f"{index:2}. {rule['words']}. {rule['note']}", "  ", "      ")
        else:
            yield from paragraph(f"{index}. {rule['words']}.", "  ", "     ")
            yield f"     {rule['note']}"
    for line in [] if step["rules"] or terms else final["words"]:
        yield from paragraph(line, "  ", "    ")
    for name, stage in step["stages"].items():
        if "left_out" in stage:
            yield from (
                paragraph(f"The component {name} is left out: {stage['left_out']}")
                if stage["failed"] or not brief
                else []
            )
        elif not brief and (name == "forecast" or not terms):
            if name != "forecast" and stage["search"]:
                yield from ["", f"{'The' if name in DELIVERABLE else 'Component'} {name} ({_searched(stage)}):"]
                yield from (row for line in stage["words"] for row in paragraph(line, "  ", "    "))
            # Under a blend of many, each one's own tables would bury the rules. They are in the report.
            for exhibit in (
                stage["exhibits"] if name in ("forecast", "equation") or final["family"] != "corrective" else ()
            ):
                yield from _exhibit(exhibit)


def _searched(stage: FittedStage) -> str:
    if not (search := stage["search"]):
        return stage["family"]
    failures = f", {search['failures']:,} failed" if search["failures"] else ""
    work = f"{counted(search['generation'], 'generation')}, {counted(search['evaluations'], 'evaluation')}{failures}"
    return f"{stage['family']}: {work}; {search['stop_reason']}"


def _exhibit(exhibit: Exhibit) -> Iterator[str]:
    rows = exhibit["rows"]
    if exhibit["kind"] == "line":
        rows = rows[:: len(rows) // LONGEST_EXHIBIT + 1]
    yield from ["", f"{exhibit['title']}:", *table(exhibit["columns"], rows), *paragraph(exhibit["note"], "  ", "  ")]


def paragraph(text: str, first: str = "", rest: str = "") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False)


def _rmse_and_mape(errors: Errors) -> tuple[float | None, float | None]:
    return errors["rmse"], errors["mape"]


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share
