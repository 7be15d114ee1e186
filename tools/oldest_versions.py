"""Print the lowest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["mpich"]]:
    bound = re.match(r"([\w-]+)>=([\w.]+)", requirement)
    if bound is None:
        sys.exit(f"{requirement} has no lower bound.")
    print(f"{bound[1]}=={bound[2]}")
