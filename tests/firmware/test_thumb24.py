"""The 24-bit code as mpy-cross emits it, against the model on an emulated Cortex-M0."""

from array import array
from dataclasses import replace

import numpy as np
import pytest

import sdrfft
from sdrfft.board.program import describe
from sdrfft.transform.coefficients import coefficient_memory
from sdrfft.transform.factored import run_stage
from sdrfft.transform.plan import Plan, root_of
from sdrfft.transform.schedule import FILL
from sdrfft.transform.stimuli import stimulus
from tests.firmware.cases import assert_model, branch_of, node_partials
from tests.firmware.test_thumb import firmware, frames_for, latest  # noqa: F401


@pytest.mark.parametrize(
    "plan",
    [
        *(Plan(size) for size in (4, 8, 16, 48, 1024, 2048)),
        Plan(64, split=(4, 4, 4)),
        Plan(64, split=()),
        Plan(64, split=(), radix=2),
        Plan(128, decimation="dif"),
        Plan(210, split=(2, 5), decimation="dif"),
        Plan(192, radix=(4, 3, 4)),
        Plan(128, radix=(2, 32), split=(2,)),
        Plan(62, split=()),
        Plan(384, split=(((4, 2), (), (2,), (3, 4)), ())),
    ],
    ids=str,
)
def test_any_plan(plan):
    branch = branch_of(replace(plan, precision=24))
    assert_model(branch, frames_for(branch), node_partials(latest(), branch, frames_for(branch)))


def hard_words(size, largest, rng):
    """On the largest circle, with the low bits that mislead an estimate most. Then with products that end in ties."""
    angle = rng.uniform(0, 2 * np.pi, (size, 1)) - [0, np.pi / 2]
    circle = np.rint((largest - 200) * np.cos(angle)).astype(np.int64)
    zeros = rng.integers(17, 23, (size, 2))
    ties = rng.integers(-largest // 2, largest // 2, (size, 2)) >> zeros << zeros
    return [circle | 127, circle & -128, np.where(abs(ties) < largest * 0.7, ties, 0), circle >> 20]


@pytest.mark.parametrize("code", ["thumb24", "bpe24"])
@pytest.mark.parametrize(("radix", "drops"), [(4, (1, 2, 6)), (2, (0, 1)), (5, (3,))])
def test_the_hardest_words(firmware, code, radix, drops):  # noqa: F811
    """They are put straight into the memory of a last stage, which is given each shift in turn."""
    size, rng = 32 * radix, np.random.default_rng(radix)
    root, table = root_of(Plan(size, radix=(32, radix), split=(), precision=24)), coefficient_memory(size, 24)
    processor = firmware.processor24.Processor24(firmware.processor.Processor(size, 2))
    memory, halves = np.frombuffer(processor.memory, np.int32).reshape(2, size, 2), table[: size // 2 + 1].copy()
    arguments = processor.memory, halves, processor.steps, firmware.program.FIELDS
    for drop in drops:
        stage = replace(root.stages[1], fixed_shift=drop)
        processor.configure(size, list(describe(replace(root, stages=(root.stages[0], stage)))))
        for words in hard_words(size, int(FILL * 2**23), rng):
            memory[1] = words
            getattr(firmware, code).twiddle(*arguments)
            getattr(firmware, code if radix in (2, 4) else "bpe24").add(*arguments)
            np.testing.assert_array_equal(memory[0], run_stage(stage, words, table))


def test_the_library_equals_the_host(firmware):  # noqa: F811
    fft = firmware.fft.FFT(128, precision=24)
    for name in ("noise", "corners"):
        frame = stimulus(name, 128, 16, 0, 0)
        want = sdrfft.fft(frame.astype(np.int16), Plan(128, precision=24))
        assert fft.transform(array("h", frame.ravel())) == want.exponent
        assert list(fft.mantissa) == want.mantissa.ravel().tolist()
