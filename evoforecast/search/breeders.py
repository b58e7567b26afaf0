"""Operators for the two shapes that genomes take: a set of genes, and one choice per position."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from deap import tools

from evoforecast.search.strategy import Genome

Gene = tuple[Any, ...]


@dataclass(frozen=True)
class GeneSets:
    """A genome is a sorted set of up to `most` genes, so order and repeats never make a new individual."""

    new_gene: Callable[[], Gene]
    vary_gene: Callable[[Gene], Gene]
    most: int
    first_sizes: tuple[int, int]
    """The fewest and the most genes in a genome of the first generation."""

    def create(self) -> Genome:
        return self.canonical(self.new_gene() for _ in range(random.randint(*self.first_sizes)))

    def cross(self, first: Genome, second: Genome) -> tuple[Genome, Genome]:
        # A cut of its own in each parent is what lets the number of genes evolve.
        one, other = tools.cxMessyOnePoint(_turned(first), _turned(second))
        return self.canonical(one), self.canonical(other)

    def mutate(self, genome: Genome) -> Genome:
        genes, draw = list(genome), random.random()
        if not genes or (draw < 0.3 and len(genes) < self.most):
            return self.canonical([*genes, self.new_gene()])
        gene = genes.pop(random.randrange(len(genes)))
        if draw < 0.85:
            genes.append(self.new_gene() if draw < 0.55 else self.vary_gene(gene))
        return self.canonical(genes)

    def canonical(self, genes: Iterable[Gene]) -> Genome:
        return tuple(sorted(list(dict.fromkeys(genes))[: self.most]))


def _turned(genome: Genome) -> list[Gene]:
    """The genes from a random starting point, so that a cut does not always part the same ones."""
    start = random.randrange(len(genome) or 1)
    return [*genome[start:], *genome[:start]]


@dataclass(frozen=True)
class Choices:
    """A genome holds one value from each list. List a value several times to make it more likely."""

    options: Sequence[Sequence[Any]]

    def create(self) -> Genome:
        return tuple(map(random.choice, self.options))

    def cross(self, first: Genome, second: Genome) -> tuple[Genome, Genome]:
        one, other = tools.cxUniform(list(first), list(second), 0.5)
        return tuple(one), tuple(other)

    def mutate(self, genome: Genome) -> Genome:
        genes = list(genome)
        for at in random.choices(range(len(genes)), k=random.choice((1, 1, 2, 3))):
            genes[at] = random.choice([value for value in self.options[at] if value != genome[at]] or [genome[at]])
        return tuple(genes)
