"""The search spaces that come with the package."""

from pathlib import Path

from evoforecast.errors import EvoforecastError, did_you_mean


def shipped_spaces() -> dict[str, Path]:
    """A wheel has them inside the package, and a checkout has them beside it."""
    package = Path(__file__).parents[1]
    folder = next(f for f in (package / "search_spaces", package.parent / "search_spaces") if f.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def shipped_space(name: str) -> Path:
    shipped = shipped_spaces()
    if name not in shipped:
        raise EvoforecastError(f"There is no search space or file {name!r}. {did_you_mean(name, shipped)}")
    return shipped[name]
