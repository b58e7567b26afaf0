"""Share the workers among jobs, and write each job's checkpoints.

With few jobs, the coordinator breeds and the workers score. Breeding is serial, so that cannot fill a
large cluster: with many jobs, each worker runs whole searches and hands back their state every few seconds.
A job's result is the same either way.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from evoforecast.coordinator.job import OUTCOME, Job, is_current
from evoforecast.coordinator.plan import Assignment
from evoforecast.coordinator.space import Space
from evoforecast.errors import cause
from evoforecast.store.checkpoints import Checkpoints
from evoforecast.store.files import StorageError
from evoforecast.workers import Call, InProcess, PoolError, Routine, Shared, Workers, drive

SLICE_SECONDS = 5.0
"""In a fleet, the most work that a crash can cost each worker."""


@dataclass
class Status:
    """What a progress display is told."""

    jobs: int
    done: int = 0
    activity: str = "starting"
    search: dict[str, Any] | None = None
    """The state of the search that moved last."""
    evaluations: int = 0
    """By this process's workers, since it began."""


Observer = Callable[[Status], None]


@dataclass
class Fleet:
    space: Space
    checkpoints: Checkpoints
    workers: Workers
    status: Status
    observe: Observer
    failed: dict[str, str] = field(default_factory=dict)
    """Areas that cannot be modelled, with the reason."""

    def run(self, assignments: Sequence[Assignment]) -> None:
        waiting = [work for work in assignments if not is_current(self.checkpoints.part(work.key, OUTCOME), work)]
        self.status.done = len(assignments) - len(waiting)
        # The choice is made again after each job, since a cluster grows and shrinks.
        while waiting and (self.workers.size == 1 or 2 * len(waiting) <= max(2, self.workers.size)):
            self._spread(waiting.pop(0))
        for _ in drive(self.workers, map(self._in_slices, waiting)):
            self.observe(self.status)

    def _spread(self, work: Assignment) -> None:
        job = self._load(work)
        counted = self._counts(job)
        try:
            for _ in job.run(self.workers) if work.area not in self.failed else ():
                counted = self._save(job, job.take_unsaved(), counted)
                self.observe(self.status)
        except (StorageError, PoolError):
            raise
        except Exception as error:
            self.failed[work.area] = cause(error)
        self.status.done += 1

    def _in_slices(self, work: Assignment) -> Routine:
        job = self._load(work)
        counted = self._counts(job)
        files: dict[str, bytes] = {}
        while OUTCOME not in files and work.area not in self.failed:
            try:
                ((job.states, parts, files),) = yield [Call(Shared(None), advance, (job, SLICE_SECONDS))]
            except Exception as error:
                self.failed[work.area] = cause(error)
            else:
                job.parts |= parts
                counted = self._save(job, files, counted)
        self.status.done += 1

    def _load(self, work: Assignment) -> Job:
        return Job(work, self.space, self.checkpoints.latest(work.key), self.checkpoints.parts(work.key))

    def _save(self, job: Job, files: dict[str, bytes], counted: dict[str, int]) -> dict[str, int]:
        work = job.assignment
        for name, content in files.items():
            if name:
                self.checkpoints.save_part(work.key, name, content)
            else:
                self.checkpoints.save(work.key, content)
        counts = self._counts(job)
        self.status.activity, self.status.search = "fitting", None
        for name, count in counts.items():
            if count > counted.get(name, 0):
                self.status.evaluations += count - counted.get(name, 0)
                self.status.activity, self.status.search = name, job.states[name]
        return counts

    @staticmethod
    def _counts(job: Job) -> dict[str, int]:
        return {name: state["progress"]["evaluations"] for name, state in job.states.items()}


def advance(_: None, job: Job, seconds: float) -> tuple[dict[str, Any], dict[str, Any], dict[str, bytes]]:
    """Work on a job for a while. Its search states, the new parts that it still needs, and the files that hold them."""
    deadline = time.monotonic() + seconds
    for _ in job.run(InProcess()):
        if time.monotonic() > deadline and job.unsaved:
            break
    files = job.take_unsaved()
    return job.states, {name: job.parts[name] for name in files if name and OUTCOME not in files}, files
