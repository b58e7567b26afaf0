"""Begin a run from an earlier one: to refit its model, or to search on from its terms."""

from dataclasses import replace
from typing import Any, NamedTuple

from evoforecast.coordinator import preparing
from evoforecast.coordinator.assignment import Assignment, Handover, first_held_back, searched_steps
from evoforecast.coordinator.differences import constants_of
from evoforecast.coordinator.fleet import stored
from evoforecast.coordinator.job import Job, is_current
from evoforecast.coordinator.space import FINAL, Space, parse_space
from evoforecast.data.table import Table
from evoforecast.errors import EvoforecastError, counted, listed
from evoforecast.schema import FittedStage, Outcome, StoredInputs, fitted_stages
from evoforecast.store.checkpoints import EVERY_STEP, Checkpoints, job_key
from evoforecast.store.folder import Manifest, RunFolder
from evoforecast.store.origin import REFIT, SEARCH, Ancestor, Legacy, Origin
from evoforecast.store.settings import ENSEMBLE, EQUATION
from evoforecast.store.sheets import as_text
from evoforecast.workers import InProcess


def prepare(
    folder: RunFolder, source: str, table: Table, reading: dict[str, Any], test: int | None
) -> tuple[Manifest, Table, Origin]:
    """A refit of what `folder` delivers."""
    old = _Earlier(folder)
    settings = old.manifest.settings if test is None else replace(old.manifest.settings, test=test)
    manifest, table = preparing.prepare(source, _same_areas(old, table, source), reading, old.space, settings, True)
    origin = {area: old.to_refit(area) for area in table.areas}
    note = f"A refit of {folder.shown}: the same structure, with new constants."
    notes = [note, *manifest.notes, *_seen_notes(manifest, table, origin)]
    return replace(manifest, notes=notes, origin=REFIT), table, origin


def founded(folder: RunFolder, manifest: Manifest, table: Table, space: Space) -> tuple[Manifest, Origin]:
    """A new run whose search starts from the equations of `folder`."""
    if not space.alone(manifest.layout.grid.frequency):
        raise EvoforecastError(
            f"The space {space.name!r} has no equation for this data, so --from has nothing to start. Leave it out, "
            "or use --space auto."
        )
    old = _Earlier(folder)
    single = len(old.summaries) == len(table.areas) == 1
    names = {area: next(iter(old.summaries)) if single else area for area in table.areas}
    if not old.summaries.keys() & set(names.values()):
        known = listed([repr(area) for area in old.summaries])
        raise EvoforecastError(f"{folder.shown} has none of these areas, only {known}. Give --from another run.")
    origin = {area: own for area, name in names.items() if name in old.summaries and (own := old.to_search(name))}
    if not origin:
        raise EvoforecastError(
            f"{folder.shown} has no equation, so --from has no terms to start from. Leave it out, or keep that run's "
            "structure with `evoforecast refit`."
        )
    notes = [f"The search started from the terms of {folder.shown}."]
    if fresh := [repr(area) for area in table.areas if area not in origin]:
        notes.append(f"That run has no terms for {listed(fresh)}, where the search started afresh.")
    if (country := old.manifest.settings.country) and not manifest.settings.country:
        notes.append(
            f"That run had --country {country} and this one has none, so its public holidays are lost. To keep them, "
            f"run again with --country {country}."
        )
    notes += [*manifest.notes, *_seen_notes(manifest, table, origin)]
    return replace(manifest, notes=notes, origin=SEARCH), origin


class _FinishedJob(NamedTuple):
    inputs: StoredInputs
    outcome: Outcome


class _Earlier:
    """A finished run, which is only read."""

    def __init__(self, folder: RunFolder) -> None:
        if not (results := folder.results()):
            raise EvoforecastError(f"{folder.shown} has not finished. Run `{folder.resume_command}` first.")
        self.folder, self.manifest, self.checkpoints = folder, folder.manifest, Checkpoints(folder.path)
        self.space, self.areas, self.origin = parse_space(**self.manifest.space), folder.table().areas, folder.origin()
        self.summaries = {summary["area"]: summary for summary in results["areas"]}

    def to_refit(self, area: str) -> Ancestor:
        settings, legacies, spare = self.manifest.settings, {}, None
        if self.summaries[area].get("delivered", ENSEMBLE) == EQUATION:
            legacies[str(EVERY_STEP)] = Legacy(self._finished(area, EVERY_STEP).outcome["genomes"], True)
        else:
            for step in searched_steps(settings.horizon, self.manifest.layout.grid, self.space.all_steps):
                inputs, outcome = self._finished(area, step)
                legacies[str(step)] = Legacy(outcome["genomes"], True, inputs)
            spare = self.to_search(area)
        constants = constants_of(self.folder.model(area).areas[0], settings.horizon)
        ancestor = Ancestor(legacies, self._searched_until(area), constants)
        return (
            replace(ancestor, words=spare.words, equation=spare.legacies[str(EVERY_STEP)].genomes)
            if spare
            else ancestor
        )

    def to_search(self, area: str) -> Ancestor | None:
        if equation := self._equation(area):
            genomes, words = self._finished(area, EVERY_STEP).outcome["genomes"], equation["words"][1:]
        elif (earlier := self.origin.get(area)) and earlier.equation:
            genomes, words = earlier.equation, earlier.words
        else:
            return None
        return Ancestor({str(EVERY_STEP): Legacy(genomes, False)}, self._searched_until(area), words=words)

    def _equation(self, area: str) -> FittedStage | None:
        """The stage in the results, whether or not it is the one delivered."""
        summary = self.summaries[area]
        stages = next(fitted_stages(step) for step in summary["steps"] if step["stages"])
        if "delivered" not in summary:  # Format 1, which has none.
            return None
        return stages.get(FINAL if summary["delivered"] == EQUATION else EQUATION)

    def _searched_until(self, area: str) -> int:
        work = self._assignment(area, EVERY_STEP)
        earlier = [self.origin[area].searched_until] if area in self.origin else []
        own = [] if self.manifest.origin == REFIT else [int(work.readings.stamps[work.cutoffs[0] - 1])]
        return max(earlier + own)

    def _assignment(self, area: str, key: int) -> Assignment:
        manifest, handover = self.manifest, None
        horizon = manifest.settings.horizon
        followers = searched_steps(horizon, manifest.layout.grid, self.space.all_steps).get(key, range(1, horizon))
        if key != EVERY_STEP and self._equation(area):
            handover = Handover.of(self._finished(area, EVERY_STEP).outcome)
        data = (self.areas[area], manifest.layout, manifest.clock, manifest.settings)
        name = job_key(manifest.areas.index(area), key)
        return Assignment(name, area, key or horizon, tuple(followers), *data, handover)

    def _finished(self, area: str, key: int) -> _FinishedJob:
        """What the folder lacks is made again from the search's state, in memory."""
        work = self._assignment(area, key)
        inputs, outcome = self.checkpoints.inputs(work.key), self.checkpoints.outcome(work.key)
        if inputs and outcome and is_current(outcome, work) and "genomes" in outcome:
            return _FinishedJob(inputs, outcome)
        space = self.space if key != EVERY_STEP else self.space.alone(work.layout.grid.frequency)
        legacy = self.origin[area].legacies.get(str(key)) if area in self.origin else None
        job = Job(work, space or self.space, *stored(self.checkpoints, work, repair=False), legacy=legacy)
        for _ in job.run(InProcess()):
            if "" in job.unsaved:
                raise EvoforecastError(
                    f"{self.folder.shown} has lost the checkpoints that say what its search found. Restore its "
                    "folders checkpoints and fitted from a copy, or start a new run."
                )
        assert job.stored_inputs is not None
        assert job.outcome is not None
        return _FinishedJob(job.stored_inputs, job.outcome)


def _same_areas(old: _Earlier, table: Table, source: str) -> Table:
    """The areas that have a model and enough data, under the run's names for them."""
    grid, areas, failed = old.manifest.layout.grid, {}, {}
    for area in old.summaries:
        readings = table.areas.get(area) or table.areas.get(as_text(area))
        least = min(grid.per_year, int(0.9 * len(old.areas[area])))
        if readings is None:
            failed[area] = table.unreadable.get(area) or f"{source} has no rows for the area {area!r}. Add them."
        elif (rows := len(readings.with_demand())) < least:
            failed[area] = (
                f"{source} has {counted(rows, grid.noun)} of demand, and a refit needs {least:,}, since it fits to "
                "that data alone. Give the whole history."
            )
        else:
            areas[area] = readings
    known, notes = {name for area in old.summaries for name in (area, as_text(area))}, list(table.notes)
    if strangers := [repr(name) for name in table.areas if name not in known]:
        notes.append(f"{old.folder.shown} has no model for {listed(strangers)}, so those rows are not used.")
    return Table(table.layout, areas, notes, failed)


def _seen_notes(manifest: Manifest, table: Table, origin: Origin) -> list[str]:
    """A backtest on readings that helped to choose the structure flatters it."""
    seen = {}
    for area, ancestor in origin.items():
        readings = table.areas[area]
        tested = readings.stamps[first_held_back(readings, manifest.settings, manifest.layout.grid) :]
        if rows := int((tested <= ancestor.searched_until).sum()):
            seen[area] = rows, len(tested), manifest.clock.label(ancestor.searched_until)
    if not seen:
        return []
    rows, length, until = max(seen.values())
    where = f" for {listed([repr(area) for area in seen])}" * (len(table.areas) > 1)
    return [
        f"The backtest is optimistic{where}: the earlier search saw {rows:,} of its "
        f"{counted(length, manifest.layout.grid.noun)}, up to {until}. For a fair one, give newer data or a smaller "
        "--test."
    ]
