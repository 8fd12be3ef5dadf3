"""Print what the package and the named extras require, one a line, for pip to install without building anything."""

import re
import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]


def requirements(extras: list[str]) -> Iterator[str]:
    for extra in extras:
        for requirement in PROJECT["optional-dependencies"][extra.strip()]:
            own = re.fullmatch(r"sdrfft\[(.*)\]", requirement)
            yield from requirements(own[1].split(",")) if own else [requirement]


print(*PROJECT["dependencies"], *requirements(sys.argv[1:]), sep="\n")
