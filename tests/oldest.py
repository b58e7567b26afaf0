"""Print pip constraints that hold each dependency, and the extra `dev`, to its lower bound in pyproject.toml."""

import re
import tomllib
from itertools import chain
from pathlib import Path

TOOLS = {"hatchling", "hypothesis", "mypy", "pytest", "pytest-xdist", "ruff"}
"""The product never imports these, so their newest releases will do."""

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = chain(project["dependencies"], project["optional-dependencies"]["dev"])
bounds = (re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement) for requirement in requirements)
print(*sorted({f"{bound[1]}=={bound[2]}" for bound in bounds if bound and bound[1] not in TOOLS}), sep="\n")
