"""The `report` command."""

from pathlib import Path
from typing import Annotated

import typer

import evoforecast


def report(
    run: Annotated[Path, typer.Argument(help="A finished run's folder.")],
    area: Annotated[str | None, typer.Option(metavar="NAME", help="Report on this area alone, step by step.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write. [default: in the run folder]")
    ] = None,
) -> None:
    """Write a run's report again, or a fuller one on one area, and print its path."""
    print(evoforecast.load(run).report(area, out))
