"""Scaling: two workers against one; ten times the rows, areas and population; and the coordinator's share."""

import argparse
import pickle
import time

from common import actors_under, print_table, real_data, scratch, timed_command

# isort: split
import evoforecast
from evoforecast.data.simulate import simulated_fleet, simulated_gas


def speed_up():
    with scratch() as folder:
        data = [real_data("daily/power_australia.csv"), "--area", "area", "--horizon", 4]
        one, two = (timed_command("run", *data, "--workers", n, "--out", folder / str(n))[0] for n in (1, 2))
    print(
        f"power_australia, 5 areas by 4 steps: {one:.1f} s on one worker, {two:.1f} s on two; {one / two:.2f} times.\n"
    )


def growth():
    """In one process, so that Ray's fixed cost does not hide the growth. Simulated data."""
    cases = {
        "start: 3,000 rows, 1 area, population 300": (simulated_gas(3000), 300),
        "rows x 10": (simulated_gas(30_000), 300),
        "areas x 10": (simulated_fleet(10, 3000), 300),
        "population x 10": (simulated_gas(3000), 3000),
    }
    found = []
    for frame, population in cases.values():
        with scratch() as folder:
            frame.to_csv(folder / "data.csv", index=False)
            budget = ["--space", "quick", "--population", population, "--generations", 40, "--workers", 0]
            found.append(timed_command("run", folder / "data.csv", *budget, "--out", folder / "run"))
    rows = [[case, s, s / found[0][0], gb, gb / found[0][1]] for case, (s, gb) in zip(cases, found, strict=True)]
    print_table(["Case", "Seconds", "Times the start", "GB", "Times the start"], rows)


class Meter:
    """Splits CPU time between the coordinator's own thread and the actors, and counts the bytes between them."""

    def __init__(self):
        from evoforecast.workers import actors

        self.bytes, self.marks, actors.pickle = 0, [], self

    def dumps(self, *arguments):
        self.bytes += len(sent := pickle.dumps(*arguments))
        return sent

    def loads(self, received):
        self.bytes += len(received)
        return pickle.loads(received)

    def mark(self, count):
        actors = actors_under(None)
        self.marks.append((count, time.thread_time(), sum(sum(p.cpu_times()[:2]) for p in actors), self.bytes))

    def row(self, label):
        count, serial, parallel, sent = (last - first for first, last in zip(*self.marks[-2:], strict=True))
        per_unit = [1e3 * serial / count, 1e3 * parallel / count, sent / count / 1e3]
        return [label, *per_unit, 100 * serial / (serial + parallel), round(parallel / serial)]


def shares():
    """A worker is fed for `parallel` seconds at a cost of `serial`, so the coordinator can feed their ratio."""
    from evoforecast.workers.connection import connected

    rows = []
    with scratch() as folder, connected(2, None):
        meter = Meter()
        for space, population in (("auto", 150), ("gramz-a", 800)):

            def each_generation(status):
                if status.activity == "forecast" and status.search["progress"]["generation"] in (10, 60):
                    meter.mark(status.search["progress"]["generation"])

            options = {"population": population, "generations": 60, "progress": each_generation}
            evoforecast.run(simulated_gas(), space=space, out=folder / space, **options)
            rows.append(meter.row(f"a generation of {space}, population {population}"))
        for space, areas in (("auto", 3), ("quick", 15)):
            meter.marks.clear()

            def each_search(status):
                if len(meter.marks) == (status.done == status.jobs) and status.done:
                    meter.mark(status.done)

            options = {"horizon": 8, "progress": each_search, "out": folder / f"{space}-fleet"}
            evoforecast.run(simulated_fleet(areas), space=space, **options)
            rows.append(meter.row(f"a search in a fleet, {space}"))
    print_table(["For each", "Coordinator ms", "Workers ms", "kB", "Serial %", "Cores it can feed (projected)"], rows)


if __name__ == "__main__":
    parts = {"speed-up": speed_up, "growth": growth, "shares": shares}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(parts), nargs="+", default=list(parts))
    for part in parser.parse_args().only:
        parts[part]()
