"""Try every genome in a list."""

from collections.abc import Sequence
from typing import Any

from evoforecast.search.budget import Budget
from evoforecast.search.strategy import Genome, Scored, Search, Trial


class Exhaustive(Search):
    """A generation is the next `population` genomes. Only the time budget can cut the list short."""

    def __init__(self, genomes: Sequence[Genome], budget: Budget) -> None:
        rounds = max(1, -(-len(genomes) // budget.population))
        super().__init__(budget.model_copy(update={"generations": rounds, "patience": None}))
        self.genomes = genomes

    def ask(self) -> list[Trial]:
        done = self.progress.evaluations
        return [Trial(genome) for genome in self.genomes[done : done + self.budget.population]]

    def absorb(self, trials: Sequence[Trial], scored: list[Scored]) -> None:
        """The best so far is all there is to keep."""

    def memory(self) -> Any:
        return None

    def recall(self, memory: Any) -> None:
        """The count of evaluations says where to go on."""
