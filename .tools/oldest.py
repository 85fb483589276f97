"""Print the oldest versions that pyproject.toml allows, as a file of constraints for pip."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]

for requirement in PROJECT["dependencies"]:
    if ";" in requirement:  # an upper bound for one platform
        continue
    bound = re.match(r"([\w.-]+)>=([\d.]+)", requirement)
    if bound is None:
        raise SystemExit(f"{requirement!r} has no lower bound; write it as name>=version.")
    print(f"{bound[1]}=={bound[2]}")
