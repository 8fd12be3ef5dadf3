"""Random plans and jobs, and the checks that a kernel equals the model."""

import math
from itertools import product

import numpy as np
from hypothesis import strategies as st

from sdrfft import Plan
from sdrfft.kernels.base import Grouping, Levels, Workspace, transforms_in
from sdrfft.kernels.choose import make_engine, make_transformer
from sdrfft.kernels.tables import empty_aligned
from sdrfft.transform.arithmetic import word_type
from sdrfft.transform.entry import enter, entry_limit
from sdrfft.transform.job import HEAD
from sdrfft.transform.plan import root_of
from sdrfft.transform.scaled import SCALE


def native_units():
    """Every unit's name, so that AVX-512 is tried with VNNI and without."""
    try:
        from sdrfft.kernels.native import UNITS
    except ImportError:
        return []
    return list(dict.fromkeys(name for name, _, _ in UNITS))


@st.composite
def splits(draw, size, depth=0):
    ratios = [ratio for ratio in (2, 3, 4, 5, 8) if size % ratio == 0]
    if not ratios or depth == 3 or draw(st.integers(0, 3)) == 0:
        return ()
    ratio = draw(st.sampled_from(ratios))
    if draw(st.integers(0, 3)):
        return (ratio, *draw(splits(size // ratio, depth + 1)))
    return tuple(draw(splits(size // ratio, depth + 1)) for _ in range(ratio))


@st.composite
def plans(draw, precision=None, scaling=("block", "block", "fixed")):
    factors = st.lists(st.sampled_from([2, 2, 3, 4, 4, 5, 7, 8, 16, 31]), min_size=1, max_size=4)
    size = draw(st.integers(1, 12).map(lambda n: 1 << n) | factors.map(math.prod).filter(lambda n: n <= 4096))
    return Plan(
        size,
        radix=draw(st.sampled_from([4, 4, 4, 2, 3, 5, 8, 16])),
        split=draw(st.none() | splits(size)),
        decimation=draw(st.sampled_from(["dit", "dit", "dif"])),
        precision=precision or draw(st.sampled_from([16, 24, 32])),
        scaling=draw(st.sampled_from(scaling)),
    )


def at_working_width(plan, frames):
    """Above 16 bits, as they are and scaled up to the limit."""
    if plan.precision == 16:
        return frames
    limit = entry_limit(root_of(plan))
    return np.concatenate([enter(frames, limit, up).words for up in (False, True)]).astype(np.int32)


def assert_same_transform(plan, words, units):
    root = root_of(plan)
    words = words.astype(word_type(plan.precision))
    expected = make_transformer(plan, "numpy").transform(root, words)
    for unit in units:
        got = make_transformer(plan, unit).transform(root, words)
        np.testing.assert_array_equal(got.words, expected.words, unit)
        for name in ("exponent", "saturated"):
            np.testing.assert_array_equal(got.scale[name], expected.scale[name], f"{unit} {name}")
        np.testing.assert_allclose(got.scale["noise"], expected.scale["noise"], 0 if plan.precision == 16 else 1e-6)
        np.testing.assert_allclose(got.scale["reach"], expected.scale["reach"], 1e-5)


def measure(job, precision, kernel, samples, grouping):
    """Rows that the kernel leaves alone stay zero."""
    levels = blank_levels(job, grouping)
    make_engine(job, precision, kernel).measure(samples, grouping.runs, levels, grouping.run_offset_db)
    return levels


def blank_levels(job, grouping):
    levels = Levels.empty(len(grouping.runs), job.plan.size, grouping.run_offset_db)
    levels.power[:] = levels.tally[:] = 0
    return levels


def measure_by_partials(job, precision, kernel, samples, grouping, offset):
    """The workspace starts `offset` words into a cache line."""
    engine, ratio, runs = make_engine(job, precision, kernel), len(root_of(job.plan).children), grouping.runs
    count = transforms_in(runs, job.at(precision))
    words = empty_aligned((offset + count * job.plan.size, 2), word_type(precision))[offset:]
    work = Workspace(words.reshape(count, ratio, -1, 2), np.empty((count, ratio), SCALE), np.empty(count, HEAD))
    engine.select(samples, runs, work)
    for j in range(ratio):
        engine.partial(j, work)
    levels = blank_levels(job, grouping)
    engine.combine(work, runs, levels, grouping.run_offset_db)
    return levels


def assert_same_levels(got, expected, label=""):
    if got.power.dtype == np.float32:
        np.testing.assert_allclose(got.power, expected.power, 0, 0.001, err_msg=label)
    else:  # at 16 and 24 bits the power itself is part of the specification
        np.testing.assert_allclose(got.power, expected.power, 1e-12 * expected.tally["wide"].any(), err_msg=label)
    for name in expected.tally.dtype.names:
        tolerance = 1e-5 if name == "spur" or expected.tally["wide"].any() else 0
        np.testing.assert_allclose(got.tally[name], expected.tally[name], tolerance, err_msg=f"{label} {name}")


def assert_same_job(job, samples, group, units):
    frames = ((len(samples) - job.length) // job.hop + 1) // group * group
    for grouping, precision in product((Grouping(frames, group, -3.0), Grouping(frames, frames, None)), job.precisions):
        expected = measure(job, precision, "numpy", samples, grouping)
        for unit in units:
            whole = measure(job, precision, unit, samples, grouping)
            assert_same_levels(whole, expected, unit)
            for offset in (0, 1) if root_of(job.plan).children else ():
                by_partials = measure_by_partials(job, precision, unit, samples, grouping, offset)
                assert_same_levels(by_partials, expected, f"{unit} by partials")
                np.testing.assert_array_equal(by_partials.power, whole.power)
