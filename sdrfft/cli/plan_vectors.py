"""sdrfft plan --vectors: the frame to trace, and the folder that takes the files."""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import UsageError
from ..transform.job import signed
from ..transform.plan import Plan
from ..transform.stimuli import STIMULI, stimulus
from ..transform.vectors import FORMAT, MANIFEST, File, check_writable, vector_files

_LEVELS_DB = (-200, 20)


def add_vector_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("test vectors")
    group.add_argument("--vectors", metavar="DIR", type=Path, help="write one frame's words for Verilog's $readmemh")
    group.add_argument(
        "--input",
        metavar="KIND|FILE",
        help=f"{', '.join(STIMULI)}, or the first frame of a recording or a .npy array (default: noise)",
    )
    usual = ", ".join(f"{name} {level}" for name, (_, level) in STIMULI.items())
    group.add_argument("--level", type=float, metavar="DBFS", help=f"the input's level (default: {usual})")
    group.add_argument("--seed", type=int, help="of the noise (default: 0)")
    group.add_argument("--format", help="the recording's sample format, where it does not say: cu8, cs16, cf32, ...")


def prepare_vectors(plan: Plan, args: argparse.Namespace) -> Iterator[File] | None:
    """Checks the flags, the input and the folder, and writes nothing yet."""
    if args.vectors is None:
        _refuse(args, ["input", "level", "seed", "format"], "shapes test vectors: add --vectors DIR")
        return None
    check_writable(plan)
    _earlier_files(args.vectors)
    name = args.input or "noise"
    return vector_files(plan, *(_generated if name in STIMULI else _recorded)(name, plan, args))


def write_vectors(folder: Path, files: Iterator[File]) -> int:
    """Replaces an earlier set, so that none of its files passes for one of the new. Returns how many it wrote."""
    folder.mkdir(parents=True, exist_ok=True)
    for path in _earlier_files(folder):
        path.unlink()
    written = 0
    for name, text in files:
        (folder / name).write_text(text, encoding="ascii", newline="\n")
        written += 1
    return written


def _earlier_files(folder: Path) -> list[Path]:
    """The test vectors in `folder`. Refuses one that has files of the same kinds from anywhere else."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file: give --vectors a folder")
    paths = sorted([*folder.glob("*.hex"), *folder.glob(MANIFEST)])
    for path in paths:
        if not _is_ours(path):
            raise UsageError(f"{path} is not one of sdrfft's test vectors: give --vectors a folder of their own")
    return paths


def _is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if path.name != MANIFEST:
            return file.readline(80).startswith(f"// {FORMAT} ".encode())
        try:
            manifest = json.load(file)
        except (ValueError, RecursionError):
            return False
    return isinstance(manifest, dict) and manifest.get("format") == FORMAT


def _refuse(args: argparse.Namespace, flags: list[str], reason: str) -> None:
    for flag in flags:
        if getattr(args, flag) is not None:
            raise UsageError(f"--{flag} {reason}")


def _generated(name: str, plan: Plan, args: argparse.Namespace) -> tuple[np.ndarray, dict[str, Any]]:
    _refuse(args, ["format"], "describes a recording: give one with --input FILE")
    level, seed = float(STIMULI[name][1] if args.level is None else args.level), args.seed or 0
    if not _LEVELS_DB[0] <= level <= _LEVELS_DB[1]:
        raise UsageError(f"--level must be from {_LEVELS_DB[0]} to {_LEVELS_DB[1]} dBFS, not {level:g}")
    if not 0 <= seed < 1 << 32:
        raise UsageError(f"--seed must be from 0 to {(1 << 32) - 1}, not {seed}")
    source = {"kind": name, "level_db": level, "seed": seed}
    if name != "noise":
        _refuse(args, ["seed"], f"is for noise, and the {name} input is always the same: leave it out")
        del source["seed"]
    return stimulus(name, plan.size, plan.precision, level, seed), source


def _recorded(name: str, plan: Plan, args: argparse.Namespace) -> tuple[np.ndarray, dict[str, Any]]:
    from ..sources.base import SourceOptions
    from ..sources.recording import open_recording

    if not Path(name).is_file():
        raise UsageError(f"--input {name} is not a file: give a recording, or one of {', '.join(STIMULI)}")
    _refuse(args, ["level", "seed"], "is for generated input, and a recording is taken as it is: leave it out")
    samples = open_recording(name, SourceOptions(format=args.format)).read(0, plan.size)
    if len(samples) < plan.size:
        raise UsageError(f"{name} has {len(samples)} samples: give a recording of at least {plan.size}")
    if not np.isfinite(samples).all():
        raise UsageError(f"{name} has NaN or infinity in its first frame: check --format, or give another recording")
    if samples.dtype == np.uint8:
        samples = signed(samples) * 128
    if samples.ndim == 1:
        samples = np.stack([samples.real, samples.imag], -1)
    return samples, {"kind": "file", "name": Path(name).name}
