"""The shifts of a 24-bit transform. They depend on the plan alone, and no input overflows them.

A word that has gathered `n` samples is at most `n` times their mean magnitude. A frame enters with that mean under
`2**top / N`. So each stage has a known bound, and takes the smallest exponent that brings it under the stage's limit.
"""

from dataclasses import replace

from .stage import FftStage
from .tree import Branch

# A rounded product must stay within ±2^22, where a float32 multiply-add can round it to an integer.
PRODUCT_BITS = 22
# The share of the bound that samples may use. The rest is for rounding errors, which add under 0.1% in all.
FILL = 1 - 2**-8


def _limit_bits(stage: FftStage, last: bool, among_unlike: bool) -> int:
    """Radices 2 and 4 only add their products, so their sums may be wider. Unlike siblings must agree on a limit."""
    if stage.first or stage.radix not in (2, 4) or among_unlike:
        return PRODUCT_BITS
    return PRODUCT_BITS + (stage.radix // 2 if last else 1)


def top_bits(root: Branch) -> int:
    """The sum of a frame's magnitudes stays under `2**this`, which lets every first stage add with no shift."""
    widest = max(branch.stages[0].radix for branch in root.kinds() if not branch.children)
    return PRODUCT_BITS + (root.size // widest).bit_length() - 1


def with_schedule(root: Branch) -> Branch:
    """The same tree, with each stage's shift and limit."""
    top = top_bits(root)

    def visit(branch: Branch, among_unlike: bool) -> tuple[Branch, int]:
        kinds = dict.fromkeys(branch.children)
        visited = {kind: visit(kind, len(kinds) > 1) for kind in kinds}
        exponent = max((exponent for _, exponent in visited.values()), default=0)
        gathered, stages = branch.size // len(branch.children) if kinds else 1, []
        for stage in branch.stages:
            gathered *= stage.radix
            ends = gathered == branch.size
            bits = _limit_bits(stage, ends and branch is root, ends and among_unlike)
            shift = max(0, top - bits - ((root.size // gathered).bit_length() - 1) - exponent)
            exponent += shift
            stages.append(replace(stage, fixed_shift=shift, limit=None if stage.limit is None else (1 << bits) - 1))
        return Branch(branch.size, tuple(stages), tuple(visited[child][0] for child in branch.children)), exponent

    return visit(root, False)[0]
