"""The Thumb code that mpy-cross emits, of viper and assembler alike, against the model on an emulated Cortex-M0.

Only here does viper's `int` have the chip's 32 bits.
"""

import itertools
import os
import re
import struct
import subprocess
from array import array
from fractions import Fraction
from pathlib import Path

import mpy_cross
import numpy as np
import pytest

import sdrfft
from sdrfft.board import wire
from sdrfft.board.check import corner_frames, random_frames
from sdrfft.board.program import configuration, describe
from sdrfft.transform.addresses import coefficient_address, read_address
from sdrfft.transform.bpe import run_stage
from sdrfft.transform.coefficients import coefficient_memory
from sdrfft.transform.plan import Plan, root_of
from sdrfft.transform.scaled import SCALE, Scaled
from sdrfft.transform.stimuli import STIMULI, stimulus
from sdrfft.transform.tree import TreeBuilder
from tests.firmware.cases import assert_model, branch_of, converse, expected_power, node_partials, windowed_signals
from tests.firmware.native import CountingCore, Firmware, Thumb, Unicorn
from tests.support import need

OLDER = ("1.25.0", "1.26.0", "1.26.1", "1.27.0", "1.28.0")
EIGHTH = struct.pack("<hh", 11585, -11585)  # w(N/8)


@pytest.fixture(scope="module", params=[*OLDER, "latest"])
def firmware(request):
    if request.param == "latest":
        return latest()
    folder = os.environ.get("SDRFFT_MPY_CROSS")
    compiler = folder and Path(folder) / request.param / "mpy_cross" / "mpy-cross"
    need(compiler and compiler.exists(), f"mpy-cross {request.param}: see docs/rp2040.md for SDRFFT_MPY_CROSS")
    version = subprocess.run([compiler, "--version"], capture_output=True, text=True).stdout
    assert re.search(r"v([\d.]+)", version)[1] == request.param
    return Firmware(Thumb(compiler, Unicorn()))


def latest():
    return Firmware(Thumb(mpy_cross.mpy_cross, Unicorn()))


def frames_for(branch, count=4):
    return np.concatenate([corner_frames(branch), random_frames(branch, count, np.random.default_rng(branch.size))])


@pytest.mark.parametrize(
    "plan",
    [
        Plan(256),
        Plan(128, split=(2, 4)),
        Plan(240, split=(2, 3)),
        Plan(128, decimation="dif"),
        Plan(128, scaling=(0, 1, 0, 3)),
        Plan(32, radix=32, split=(), decimation="dif"),
        Plan(128, precision=24),
        Plan(120, split=(2, 3), precision=24),
        Plan(60, split=(), decimation="dif", precision=24),
    ],
    ids=str,
)
def test_every_version_equals_the_model(firmware, plan):
    branch = branch_of(plan)
    assert_model(branch, frames_for(branch), node_partials(firmware, branch, frames_for(branch)))


@pytest.mark.parametrize(
    "plan",
    [
        *(Plan(size) for size in (4, 8, 16, 32, 48, 64, 1024, 2048, 16384)),
        Plan(64, split=(4, 4, 4)),
        Plan(1024, split=(4, 4, 4)),
        Plan(128, radix=(4, 2, 4)),
        Plan(192, radix=(4, 3, 4)),
        Plan(512, split=(((4, 2), (), (2,), (4, 4)), ())),
        Plan(64, split=()),
    ],
    ids=str,
)
def test_the_fast_path_in_every_place(plan):
    branch = branch_of(plan)
    frames = frames_for(branch, 14 if plan.size < 2048 else 2)
    assert_model(branch, frames, node_partials(latest(), branch, frames))


def test_the_default_plan_is_one_call_of_the_fast_path():
    for size in (8, 512, 1024):
        (call,) = latest().fft.FFT(size)._processor._calls
        assert call[1] is not None


def test_each_radixs_worst_corner(firmware):
    """Full-scale inputs on coefficients at 45 degrees, so that every product pulls as far as it can, the same way."""
    cases = list(itertools.product(range(2, 33), (32767, -32768), (0, 21)))
    requests = [
        (wire.BPE, struct.pack("<BBxx", r, shift) + struct.pack("<hh", x, x) * r + EIGHTH * r) for r, x, shift in cases
    ]
    outputs = [wire.unpack("<qq", reply.payload) for reply in converse(firmware, requests)]
    assert outputs == [(round(Fraction(2 * 11585 * r * x, 1 << shift)), 0) for r, x, shift in cases]


@pytest.mark.parametrize("limit", [32767, None])
@pytest.mark.parametrize("dit", [True, False])
def test_each_radix_as_a_stage(dit, limit):
    firmware = latest()
    for radix in (2, 3, 4, 5, 7, 8, 11, 16, 31, 32):
        branch = TreeBuilder(16, dit, lambda size: (size,), lambda *_: None).build(radix, (), limit)
        assert_model(branch, corner_frames(branch), node_partials(firmware, branch, corner_frames(branch)))


@pytest.mark.parametrize("limit", [24999, 32767, None])
def test_the_fast_paths_worst_corner(firmware, limit):
    """No transform's own words get this close to 32 bits, so they are put straight into the last stage's memory."""
    branch = TreeBuilder(16, True, lambda size: (4, 4, 4), lambda *_: None).build(64, (), limit)
    stage, table, p = branch.stages[-1], coefficient_memory(64, 16), firmware.program
    processor = firmware.processor.Processor(64, 3)
    processor.configure(64, list(describe(branch)), wide=True)
    processor.coefficients[:] = array("h", table.ravel())
    steps, memory = np.frombuffer(processor.steps, np.int32).reshape(3, -1), np.frombuffer(processor.memory, np.int32)
    for l, part, sign in np.ndindex(4, 2, 2):
        words = np.zeros((64, 2), np.int64)
        for m in range(4):
            w = table[coefficient_address(stage, np.arange(16), m, l)]
            pull = w[:, ::-1] if part else w * [1, -1]
            words[read_address(stage, np.arange(16), m)] = np.where((pull < 0) ^ sign, -1, 1) * stage.input_limit
        memory[128:], steps[1, p.PEAK], steps[1, p.EXPONENT] = words.ravel(), stage.input_limit, 0
        firmware.thumb.run(memoryview(processor.steps)[2 * p.FIELDS :], processor.memory, 0, processor.coefficients)
        want = run_stage(stage, Scaled(words, np.zeros((), SCALE)), table)
        assert memory[:128].tolist() == want.words.ravel().tolist()
        assert steps[2, p.EXPONENT] == want.scale["exponent"]
        assert limit or abs(want.words).max() > 0.94 * 2**31


@pytest.mark.parametrize("size", [8, 128, 1024])
def test_the_library_equals_the_host(firmware, size):
    fft = firmware.fft.FFT(size)
    for frame in [*frames_for(root_of(Plan(size)))[1:], *(stimulus(name, size, 16, -1, 0) for name in STIMULI)]:
        want = sdrfft.fft(frame.astype(np.int16))
        assert fft.transform(array("h", frame.ravel())) == want.exponent
        assert list(fft.mantissa) == want.mantissa.ravel().tolist()


@pytest.mark.parametrize("real", [False, True])
def test_the_librarys_power(firmware, real):
    fft = firmware.fft.FFT(256, "hann", real)
    for samples in windowed_signals(256, real):
        want = expected_power(samples, "hann")
        np.testing.assert_allclose(
            np.sqrt(fft.power(array("h", samples.ravel()))), want**0.5, atol=want.max() ** 0.5 / 1e3
        )
        assert fft.strongest() == want.argmax()


def test_damaged_frames_are_refused(firmware):
    good = wire.Frame(wire.CONFIGURE, 3, configuration(branch_of(Plan(64)))[1]).encode()
    replies = converse(firmware, good[:20] + good[21:] + good[:30] + b"\x55" + good[31:] + good)
    assert [reply.kind for reply in replies] == [*b"eec"]


def test_1024_points_take_fewer_cycles_than_the_aim():
    """Emulated cycles are exact, so this is no timed test."""
    core = CountingCore()
    fft = Firmware(Thumb(mpy_cross.mpy_cross, core)).fft.FFT(1024)
    fft.transform(array("h", stimulus("noise", 1024, 16, 0, 1).ravel()))
    assert 100_000 < core.cycles < 230_000
