"""Test vectors: every word that one frame passes through, as text for Verilog's `$readmemh`, and a manifest."""

import json
from collections.abc import Generator, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from .._errors import UsageError
from . import factored
from .arithmetic import SILENT, fraction_bits
from .bpe import run_stage
from .coefficients import coefficient_memory
from .combination import align, combine
from .entry import enter, entry_limit
from .model import interleave, mark_silence, select_sources
from .plan import Plan, root_of
from .scaled import SCALE, Scaled
from .stage import FftStage
from .tree import Branch

FORMAT = "sdrfft-vectors"
VERSION = 1
MANIFEST = "manifest.json"
MAX_POINTS = 1 << 20
MAX_PROCESSORS = 1024
_WIDE_BITS = 64  # of a component that the root's last stage leaves unrounded
_EXPONENT_BITS = 32

File = tuple[str, str]  # a name and its text


def check_writable(plan: Plan) -> None:
    if plan.size > MAX_POINTS:
        raise UsageError(f"test vectors go up to {MAX_POINTS} points, not {plan.size}: choose a smaller size")
    if (leaves := root_of(plan).partials) > MAX_PROCESSORS:
        raise UsageError(f"test vectors go up to {MAX_PROCESSORS} processors, not {leaves}: choose a smaller split")


def vector_files(plan: Plan, samples: np.ndarray, source: dict[str, Any]) -> Iterator[File]:
    """The files for one frame of `samples`, shaped (size, 2), with the manifest last. `source` says what they are."""
    root = root_of(plan)
    entered = enter(samples, entry_limit(root), scale_up=plan.precision == 24)
    trace = _Trace(plan, int(entered.exponent))
    yield trace.file("coefficients.hex", trace.memory, f"w(e) = exp(-2*pi*j*e/{plan.size}), Q{trace.fraction}")
    yield trace.step({"kind": "input", "branch": "root"}, "input.hex", _fresh(entered.words))
    yield from trace.branch(root, "root", "input.hex", entered.words)
    output = trace.steps[-1]["output"]
    exponents = np.array([step["exponent"] for step in trace.steps])
    yield trace.file("exponents.hex", exponents[:, None], "one exponent for each step of the manifest", _EXPONENT_BITS)
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "plan": asdict(plan),
        "source": source,
        "fraction_bits": trace.fraction,
        "output": output,
        "files": trace.files,
        "steps": trace.steps,
    }
    yield MANIFEST, json.dumps(manifest, indent=1) + "\n"


def hex_lines(values: np.ndarray, bits: int) -> str:
    """A line for each row: its values side by side in two's complement, the first in the high bits."""
    octets = values.astype(">i8", order="C")[..., None].view(np.uint8)[..., -(bits // 8) :]
    return octets.tobytes().hex("\n", values.shape[-1] * bits // 8) + "\n"


def _fresh(words: np.ndarray) -> Scaled:
    return Scaled(words, np.zeros((), SCALE))


class _Trace:
    """Takes one frame through the model a stage at a time, and keeps the manifest's account of it."""

    def __init__(self, plan: Plan, entry_exponent: int) -> None:
        self.precision, self.fraction = plan.precision, fraction_bits(plan.precision)
        self.entry_exponent = entry_exponent
        self.memory = coefficient_memory(plan.size, plan.precision)
        self.files: dict[str, dict[str, int]] = {}
        self.steps: list[dict[str, Any]] = []

    def file(self, name: str, values: np.ndarray, meaning: str, bits: int | None = None) -> File:
        bits = bits or self.precision
        lines, parts = values.shape
        self.files[name] = {"words": lines, "bits": parts * bits}
        layout = f"{{re[{bits - 1}:0], im[{bits - 1}:0]}}" if parts == 2 else f"[{bits - 1}:0]"
        return name, f"// {FORMAT} {VERSION}: {lines} x {layout}: {meaning}\n{hex_lines(values, bits)}"

    def step(self, facts: dict[str, Any], name: str, block: Scaled, bits: int | None = None) -> File:
        exponent = self.entry_exponent + int(block.scale["exponent"])
        self.steps.append({**facts, "output": name, "exponent": exponent})
        return self.file(name, block.words, f"exponent {exponent}", bits)

    def branch(self, branch: Branch, name: str, source: str, words: np.ndarray) -> Generator[File, None, Scaled]:
        """Yields the files of a branch whose `words` are in the file `source`, and returns its result."""
        if branch.children:
            return (yield from self._combination(branch, name, source, words))
        block = _fresh(words)
        for index, stage in enumerate(branch.stages):
            before, block = block, self._run(stage, block)
            facts, output = {"kind": "stage", "branch": name, "input": source}, f"{name}_stage{index}.hex"
            yield self._stage(facts, stage, output, before, block)
            source = output
        return self._ended(block)

    def _run(self, stage: FftStage, block: Scaled) -> Scaled:
        if self.precision != 24:
            return run_stage(stage, block, self.memory)
        scale = block.scale.copy()
        scale["exponent"] += stage.fixed_shift
        return Scaled(factored.run_stage(stage, block.words, self.memory), scale)

    def _ended(self, block: Scaled) -> Scaled:
        return block if self.precision == 24 else mark_silence(block)

    def _combination(self, branch: Branch, name: str, source: str, words: np.ndarray) -> Generator[File, None, Scaled]:
        ratio, stage = len(branch.children), branch.stages[0]
        results, inputs = [], []
        for j, (child, share) in enumerate(zip(branch.children, select_sources(words, ratio), strict=True)):
            selected = f"{name}_{j}_input.hex"
            facts: dict[str, Any] = {"kind": "select", "branch": f"{name}_{j}", "input": source}
            yield self.step({**facts, "first": j, "every": ratio}, selected, _fresh(share))
            results.append((yield from self.branch(child, f"{name}_{j}", selected, share)))
            inputs.append(self.steps[-1]["output"])
        partials = Scaled(np.stack([each.words for each in results]), np.stack([each.scale for each in results]))
        aligned, exponents = align(partials), partials.scale["exponent"]
        shifts = np.where(exponents == SILENT, 0, aligned.scale["exponent"] - exponents).tolist()
        # Interleaved, the partials are what a DIT stage of stride 1 reads, so one circuit serves both.
        before = Scaled(interleave(aligned.words), aligned.scale)
        source = f"{name}_aligned.hex"
        yield self.step({"kind": "align", "branch": name, "inputs": inputs, "shifts": shifts}, source, before)
        block = self._run(stage, before) if self.precision == 24 else combine(stage, partials, self.memory)
        facts = {"kind": "combine", "branch": name, "input": source}
        yield self._stage(facts, stage, f"{name}_combined.hex", before, block)
        return self._ended(block)

    def _stage(self, facts: dict[str, Any], stage: FftStage, name: str, before: Scaled, after: Scaled) -> File:
        wide = stage.limit is None
        facts = {
            **facts,
            "size": stage.size,
            "radix": stage.radix,
            "stride": stage.stride,
            "decimation": "dit" if stage.dit else "dif",
            "coefficient_step": len(self.memory) // stage.size,
            "shift": int(after.scale["exponent"]) - int(before.scale["exponent"]) + stage.fraction,
            "rounding": "none" if wide else "twiddled-up" if stage.ties_are_rare else "even",
            "limit": stage.limit,
            "saturated": int(after.scale["saturated"]) - int(before.scale["saturated"]),
        }
        if self.precision == 24:
            facts |= {"rounding": "each-product", "previous_radix": stage.previous_radix}
        return self.step(facts, name, after, _WIDE_BITS if wide else None)
