"""sdrfft plan: a transform's tree and costs, its flow graph, and its test vectors."""

import argparse
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from .._errors import SdrfftError, UsageError
from ..settings.kinds import SIZE
from ..settings.table import PLAN, TABLE
from ..transform.counts import Counts, butterfly_stages, count, count_radix_2, phases
from ..transform.flowgraph import MAX_POINTS, flow_graph
from ..transform.plan import PRECISIONS, Plan, root_of
from ..transform.tree import Branch
from . import tell
from .flags import add_flags, in_groups
from .plan_vectors import add_vector_flags, prepare_vectors, write_vectors


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("size", metavar="SIZE", type=_parse_size, help="points in a frame, like 1024 or 2^20")
    add_flags(parser, in_groups(PLAN))
    parser.set_defaults(**{name: TABLE[name].default for name in in_groups(PLAN)})
    parser.add_argument("--precision", type=int, choices=PRECISIONS, default=16, help="bits in a word (default: 16)")
    parser.add_argument(
        "--scaling",
        type=_parse_scaling,
        default="block",
        metavar="block|fixed|S,S...",
        help="block floating point, log2(radix) bits dropped at each stage, or the bits to drop at each stage, "
        "combination phases included (default: block)",
    )
    parser.add_argument("--svg", metavar="FILE", type=Path, help=f"draw the flow graph, for up to {MAX_POINTS} points")
    add_vector_flags(parser)


def execute(args: argparse.Namespace) -> int:
    plan = Plan(args.size, args.radix, args.split, args.decimation, args.precision, args.scaling)
    root = root_of(plan)
    drawing = flow_graph(root, _title(plan)) if args.svg else ""
    vectors = prepare_vectors(plan, args)  # every refusal comes before the first file is written
    try:
        if args.svg:
            args.svg.write_text(drawing, encoding="utf-8", newline="\n")
            tell(f"wrote {args.svg}")
        if vectors:
            tell(f"wrote {write_vectors(args.vectors, vectors)} files to {args.vectors}")
    except OSError as error:
        path = error.filename or args.vectors or args.svg
        raise SdrfftError(f"cannot write {path} ({error.strerror}): choose another place") from None
    counts = count(root)
    scaling = "block" if plan.scaling == "block" and plan.precision != 24 else "fixed"
    print(f"{_title(plan)}, {plan.precision} bits, {scaling} scaling\n")
    header = ["", "stride", "butterflies", "multiplies", "bypassed", "phases", "shift"]
    columns = len(header) - (scaling == "block")
    print(_table([row[:columns] for row in [header, *_tree(root, counts)]]), end="\n\n")
    print(_table(_comparison(counts, count_radix_2(plan.size, counts.processors))))
    return 0


def _parse_size(text: str) -> int:
    try:
        return SIZE.read(text)
    except UsageError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _parse_scaling(text: str) -> str | tuple[int, ...]:
    if text.lower() in ("block", "fixed"):
        return text.lower()
    try:
        return tuple(int(part) for part in text.removesuffix(",").split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text[:80]!r} is not a scaling: write block, fixed, or a shift for each stage, like 2,2,1"
        ) from None


def _title(plan: Plan) -> str:
    return f"{plan.size:,} points, {plan.decimation.upper()}"


def _tree(branch: Branch, counts: Counts, label: str = "", indent: str = "") -> Iterator[list[str]]:
    """A row for each branch and each of its stages. Neighbours that are alike share their rows."""
    if branch.children:
        kind = f"combination of {len(branch.children)} partials into {branch.size:,} points"
    else:
        kind = f"{'partial ' if label else ''}DFT of {branch.size:,} point{'s' * (branch.size > 1)}"
    yield [f"{indent}{label}{kind}"]
    for index, stage in enumerate(butterfly_stages(branch)):
        work = counts.by_stage[stage]
        name = f"{indent}  {'' if branch.children else f'stage {index}, '}radix {stage.radix}"
        figures = (stage.stride, work.butterflies, work.multiplies, work.bypassed, phases(stage))
        shift = "none" if stage.limit is None else str(stage.fixed_shift)
        yield [name, *(f"{figure:,}" for figure in figures), shift]
    first = 0
    for child, alike in groupby(branch.children):
        last = first + len(list(alike)) - 1
        which = f"branch {first}: " if first == last else f"branches {first}-{last}, each: "
        yield from _tree(child, counts, which, indent + "  ")
        first = last + 1


def _comparison(ours: Counts, plain: Counts) -> list[list[str]]:
    def figures(counts: Counts) -> dict[str, int]:
        work, path = counts.work, counts.path
        return {
            "points": counts.size,
            "processors": counts.processors,
            "butterflies": work.butterflies,
            "multiplies made": work.multiplies,
            "  with equal products shared": work.distinct_multiplies,
            "multiplies bypassed": work.bypassed,
            "adds": work.adds,
            "  with the adder matrix factored": work.factored_adds,
            "coefficient words": counts.coefficient_words,
            "words moved between processors": work.words_moved,
            "stages on the critical path": path.stages,
            "phases on the critical path": path.phases,
            "  with one BPE a processor": path.bpe_delay,
            "  with one multiplier a processor": path.serial_delay,
        }

    theirs = figures(plain)
    rows = [[name, f"{figure:,}", f"{theirs[name]:,}"] for name, figure in figures(ours).items()]
    return [["for one frame", "this plan", "plain radix 2"], *rows]


def _table(rows: Sequence[Sequence[str]]) -> str:
    """Labels to the left, figures to the right. A row that is only a label may run across the columns."""
    widths = [max(map(len, column)) for column in zip(*(row for row in rows if len(row) > 1), strict=True)]
    return "\n".join(
        "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip() for label, *cells in rows
    )
