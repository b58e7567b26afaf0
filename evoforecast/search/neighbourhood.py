"""Descend through a grid of orders, a neighbourhood at a time (Siddique 2013, algorithms 3.2 and 3.3)."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from evoforecast.search.budget import Budget
from evoforecast.search.strategy import Genome, Scored, Search, Trial

Point = tuple[int, ...]

LARGEST_BOX = 125
"""A box has (2 * depth + 1) ** axes points. Beyond this many, only the first two axes move together."""


class Axis(NamedTuple):
    name: str
    highest: int
    start: int = 0
    lowest: int = 0


def genome_at(axes: Sequence[Axis], point: Iterable[int]) -> Genome:
    return tuple((axis.name, order) for axis, order in zip(axes, point, strict=True))


def whole_grid(axes: Sequence[Axis]) -> list[Genome]:
    """What brute force tries (algorithm 3.1)."""
    return [genome_at(axes, point) for point in product(*(range(a.lowest, a.highest + 1) for a in axes))]


class Neighbourhood(Search):
    """A generation is every untried point within `depth` of the best so far, which lends its hint to all.

    A genome pairs each axis's name with an order. The search ends at a point that beats all its neighbours.
    """

    def __init__(self, axes: Sequence[Axis], depth: int, budget: Budget) -> None:
        super().__init__(budget.model_copy(update={"patience": None}))
        self.axes, self.depth = axes, depth
        self.tried: dict[Point, float | None] = {}
        """The fitness of each point, or None if it failed."""
        self.path: list[Point] = [tuple(min(max(a.start, a.lowest), a.highest) for a in axes)]
        """The starting point, then the best point after each generation that found a better one."""

    def ask(self) -> list[Trial]:
        points = dict.fromkeys([*self._around(self.path[-1]), *self._merged_moves()])
        hint = self.best.score.hint if self.best else None
        return [Trial(genome_at(self.axes, point), hint) for point in points if point not in self.tried]

    def absorb(self, trials: Sequence[Trial], scored: list[Scored]) -> None:
        self.tried.update((_point(trial.genome), None) for trial in trials)
        self.tried.update((_point(genome), score.fitness) for genome, score in scored)
        if self.best and _point(self.best.genome) != self.path[-1]:
            self.path.append(_point(self.best.genome))
        self.progress.exhausted = not self.ask()

    def memory(self) -> Any:
        return {"tried": list(self.tried.items()), "path": self.path}

    def recall(self, memory: Any) -> None:
        self.tried = {tuple(point): fitness for point, fitness in memory["tried"]}
        self.path = [tuple(point) for point in memory["path"]]

    @property
    def _boxed(self) -> bool:
        return math.prod(min(2 * self.depth, a.highest - a.lowest) + 1 for a in self.axes) <= LARGEST_BOX

    def _around(self, centre: Point) -> Iterator[Point]:
        if self._boxed:
            return product(*(self._reach(centre, at) for at in range(len(centre))))
        return (point for moves in self._moves(centre) for point in moves)

    def _reach(self, centre: Point, at: int) -> range:
        axis = self.axes[at]
        return range(max(centre[at] - self.depth, axis.lowest), min(centre[at] + self.depth, axis.highest) + 1)

    def _moves(self, centre: Point) -> Iterator[list[Point]]:
        """Sets of moves that touch different axes: the first two together, then each of the others alone."""
        together = min(2, len(centre))
        yield [(*pair, *centre[together:]) for pair in product(*(self._reach(centre, at) for at in range(together)))]
        for at in range(together, len(centre)):
            yield [(*centre[:at], order, *centre[at + 1 :]) for order in self._reach(centre, at)]

    def _merged_moves(self) -> Iterator[Point]:
        """The best two, three, ... moves from the last centre made at once, so that inputs need not queue."""
        if self._boxed or len(self.path) < 2:
            return
        centre = merged = self.path[-2]
        for move in sorted((min(moves, key=self._fitness) for moves in self._moves(centre)), key=self._fitness):
            if self._fitness(move) < self._fitness(centre):
                merged = tuple(new if new != old else kept for old, new, kept in zip(centre, move, merged, strict=True))
                yield merged

    def _fitness(self, point: Point) -> float:
        fitness = self.tried.get(point)
        return math.inf if fitness is None else fitness


def _point(genome: Genome) -> Point:
    return tuple(order for _, order in genome)
