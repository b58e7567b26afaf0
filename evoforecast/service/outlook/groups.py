"""Which areas are worked out together, and what happens when one cannot be."""

from collections.abc import Callable, Iterable, Sequence

from evoforecast.errors import EvoforecastError, warn
from evoforecast.service.outlook.record import Given

Rows = list[tuple[object, ...]]


def rows_by_group(
    areas: Iterable[Given | EvoforecastError],
    total: str | None,
    work: Callable[[Sequence[Given], str | None], Iterable[tuple[object, ...]]],
) -> Rows:
    """All together if there is a total, else one by one. An area that fails gets a warning, unless all do."""
    areas = list(areas)
    sound = [area for area in areas if isinstance(area, Given)]
    problems = [area for area in areas if isinstance(area, EvoforecastError)]
    rows: Rows = []
    reason = ""
    if total is not None and not problems:
        try:
            return list(work(sound, total))
        except EvoforecastError as error:
            reason = f" {error}"
    for area in sound:
        try:
            rows += list(work([area], None))
        except EvoforecastError as error:
            problems.append(error)
    if problems and not rows:
        raise problems[-1]
    for problem in problems:
        warn(str(problem))
    if total is not None:
        warn(f"The total {total!r} is left out, because it needs every area.{'' if problems else reason}")
    return rows
