"""A finished comparison, with the words that the terminal and the page share."""

from dataclasses import dataclass

from evoforecast.comparison.ranking import Ranking
from evoforecast.errors import counted
from evoforecast.formula.clock import Clock
from evoforecast.store.settings import Settings


@dataclass(frozen=True)
class Standings:
    source: str
    settings: Settings
    clock: Clock
    unit: str
    rankings: list[Ranking]
    notes: list[str]

    def terms(self, ranking: Ranking) -> str:
        settings, first = self.settings, self.clock.label(ranking.stamps[0])
        return (
            f"Horizon {settings.horizon}, delay {settings.delay}. Test: "
            f"{counted(len(ranking.stamps), self.clock.grid.noun)} from {first}, {ranking.scored_rows:,} scored. "
            f"Ranked by MAE{' over all steps' * (settings.horizon > 1)}."
        )
