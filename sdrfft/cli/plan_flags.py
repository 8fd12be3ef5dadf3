"""The flags that shape a transform, which `run` and `plan` share. `Plan` judges the values."""

import argparse
import json
from typing import Any

_MAX_DEPTH = 64  # no size allows a tree half as deep


def add_plan_flags(parser: argparse.ArgumentParser) -> None:
    """Adds `radix` (a number or a tuple), `split` (None, or nested tuples) and `decimation`."""
    group = parser.add_argument_group("the transform's plan")
    group.add_argument(
        "--radix",
        type=parse_radix,
        default=4,
        metavar="R[,R...]",
        help="a preferred radix, or one for each stage, such as 4,4,2 (default: 4)",
    )
    group.add_argument(
        "--split",
        type=parse_split,
        metavar="TREE",
        help="how a frame is shared among processors: none, 4, 4,2 (four that each split in two), "
        "or JSON with an entry for each branch, such as [[2],[4,2],[],[]] (default: chosen to fit)",
    )
    group.add_argument(
        "--decimation",
        type=str.lower,
        choices=["dit", "dif"],
        default="dit",
        help="in time or in frequency (default: dit)",
    )


def parse_radix(text: str) -> int | tuple[int, ...]:
    try:
        radices = _numbers(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text[:80]!r} is not a radix: write it like 4 or 4,4,2") from None
    return radices if "," in text else radices[0]


def parse_split(text: str) -> tuple[Any, ...]:
    plain = text.strip().lower()
    try:
        if plain.startswith("["):
            return _tuples(json.loads(plain), _MAX_DEPTH)
        return () if plain in ("", "none", "1") else _numbers(plain)
    except (ValueError, RecursionError):
        raise argparse.ArgumentTypeError(
            f"{text[:80]!r} is not a split: write it like none, 4, 4,2 or [[2],[4,2],[],[]]"
        ) from None


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(int(part) for part in text.removesuffix(",").split(","))


def _tuples(value: Any, depth: int) -> Any:
    if type(value) is int:
        return value
    if not isinstance(value, list) or not depth:
        raise ValueError
    return tuple(_tuples(item, depth - 1) for item in value)
