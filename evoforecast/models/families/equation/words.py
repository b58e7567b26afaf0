"""Terms in the trade's words."""

from datetime import date, timedelta

from evoforecast.errors import listed
from evoforecast.formula.clock import WEEKDAYS
from evoforecast.models.families.equation.terms import GUARDS, Factor, Felt, Term, is_degrees
from evoforecast.models.problem import Problem

OPPOSITES = {"day_off": "on a workday", "weekend": "on a weekday", "holiday": "except on a holiday"}

COOLING_FROM, HEATING_UP_TO = 12, 22
"""°C. Beyond these bases a term bends the response to temperature, but is no use of coolers or of heaters."""


class Words:
    def __init__(self, problem: Problem) -> None:
        self._notes = {item.name: item.note for item in problem.inputs.program}
        self._notes["public_holiday_tomorrow"] = "1 on the day before a holiday"
        self._step = "day" if problem.grid.days <= 1 else problem.grid.noun

    def term(self, term: Term) -> str:
        amounts = [f for f in sorted(term, key=is_degrees, reverse=True) if f[0] not in (*GUARDS, "around")]
        times = [self._when(factor) for factor in term if factor[0] in (*GUARDS, "around")]
        text = ", ".join([", times ".join(map(self._amount, amounts)), *times]).lstrip(", ")
        return text[0].upper() + text[1:]

    def felt(self, felt: Felt) -> str:
        series, keep, late = felt
        parts = [f"{100 * keep:.0f} % carried over each {self._step}"] * bool(keep)
        parts += [f"{100 * late:.0f} % taken from the {self._step} before"] * bool(late)
        return f"{self._notes[series]}: {', then '.join(parts)}"

    def _series(self, series: str, keep: float = 0.0, late: float = 0.0) -> str:
        """With the mean age of what it reflects, which is what smoothing and lateness come to."""
        name = series.removeprefix("known_").removeprefix("outside_").replace("_", " ")
        age = keep / (1 - keep) + late
        return f"{name} lagging {age:.{int(age < 9.95)}f} {self._step}s" if age else name

    def _amount(self, factor: Factor) -> str:
        match factor:
            case ("below" | "above" as side, series, keep, late, base, _) if is_degrees(factor):
                words, which = f"{_degrees(side, base)} {side} {base:g} °C", self._series(series, keep, late)
                if series == "temperature":  # The main one needs no naming.
                    which = which.removeprefix(series).strip()
                return f"{words} ({which})" if which else words
            case ("below" | "above" as side, series, keep, late, base, _):
                return f"how far {self._series(series, keep, late)} is {side} {base:g}"
            case ("value", series, keep, late, centre):
                return self._series(series, keep, late) + f" less {centre:g}" * bool(centre)
            case ("change", series, keep, slower, _):
                return (
                    f"the rise in {self._series(series, keep)} over its last {slower / (1 - slower):.2g} {self._step}s"
                )
            case ("outside", series, late):
                return f"the forecast in {self._series(series, 0.0, late)}"
        often = {1: "yearly", 2: "twice-yearly"}.get(factor[1], f"{factor[1]}-a-year")
        return f"a {often} wave peaking on {_date(factor[2])}"

    def _when(self, factor: Factor) -> str:
        match factor:
            case ("around", centre, days):
                return f"on {_date(centre)}" if days == 1 else f"within {days} days of {_date(centre)}"
            case ("days", days):
                return "on a " + listed([WEEKDAYS[day] for day in days], last="or")
            case ("is" | "not" as sense, flag):
                note = self._notes[flag]
                when = note[2:] if note.startswith("1 ") else f"when {self._series(flag)} is set"
                return when if sense == "is" else OPPOSITES.get(flag, f"except {when}")
        return f"when {self._series(factor[1])} is {factor[0]} {factor[2]:g}"


def _degrees(side: str, base: float) -> str:
    if side == "below":
        return "heating" if base <= HEATING_UP_TO else "degrees"
    return "cooling" if base >= COOLING_FROM else "degrees"


def _date(day_of_year: int) -> str:
    day = date(2001, 1, 1) + timedelta(day_of_year - 1)
    return f"{day.day} {day:%B}"
