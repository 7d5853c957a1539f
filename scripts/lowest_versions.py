"""Prints pip's constraints for the lowest version of each dependency in pyproject.toml."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["compare"], *extras["postgres"]]:
    lowest = re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement)
    assert lowest, f"{requirement} names no lowest version"
    print(f"{lowest[1]}=={lowest[2]}")
