"""Each C kernel that this CPU runs equals the model."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdrfft import Plan
from sdrfft.kernels.choose import make_smoother
from sdrfft.spectrum.windows import make_window
from sdrfft.transform.job import Job
from tests.inputs import corners, noise, tones
from tests.kernels.cases import assert_same_job, assert_same_transform, at_working_width, native_units, plans
from tests.support import need


@pytest.fixture(scope="module")
def units():
    return need(native_units(), "the C kernels: install gcc and python3-dev, then reinstall")


@pytest.mark.parametrize("precision", [16, 24, 32])
@pytest.mark.parametrize("split", [(4,), (), (4, 4), (2,)])
@pytest.mark.parametrize("size", [16, 32, 64, 128, 256, 512, 1024, 2048, 4096])
def test_tuned_sizes(units, size, split, precision):
    plan = Plan(size, split=split, precision=precision)
    assert_same_transform(plan, at_working_width(plan, corners(size)), units)


@pytest.mark.parametrize(
    ("size", "precision"), [(1 << 15, 16), (1 << 16, 16), (1 << 20, 16), (1 << 17, 24), (3**10, 24)]
)
def test_large_sizes(units, size, precision):
    assert_same_transform(
        Plan(size, precision=precision), noise(size, frames=1) // 2 + tones(size, -7, frames=1), units
    )


@given(plans())
@settings(max_examples=120)
def test_random_plans(units, plan):
    assert_same_transform(plan, at_working_width(plan, corners(plan.size))[:: 1 + plan.size // 512], units)


@pytest.mark.parametrize("precision", [16, 24, 32, "auto"])
@pytest.mark.parametrize("window", ["hann", "flat-top", None])
@pytest.mark.parametrize("size", [64, 256, 512, 1024, 2048])
def test_the_job_on_corners(units, size, window, precision):
    job = Job(Plan(size), size, make_window(window, size), precision)
    assert_same_job(job, corners(size).reshape(-1, 2), 1, units)


@pytest.mark.parametrize(("size", "precision"), [(1 << 16, 16), (1 << 15, 24), (1000, 24), (2400, 24), (7875, 24)])
def test_the_job_at_a_large_size(units, size, precision):
    job = Job(Plan(size), size, make_window("hann", size), precision)
    assert_same_job(job, noise(size, frames=3).reshape(-1, 2), 3, units)


@pytest.mark.parametrize("precision", [16, 24, 32])
@pytest.mark.parametrize("split", [(4, 4), (4, 2), ((), (4,), (2,), ()), ((), (2,), (), (4,))])
def test_the_job_on_deeper_trees(units, split, precision):
    job = Job(Plan(4096, split=split), 3000, make_window("hann", 4096), precision)
    assert_same_job(job, corners(4096).reshape(-1, 2), 2, units)


@pytest.mark.parametrize("hold", [None, "max", "min"])
@pytest.mark.parametrize("dtype", ["u1", "i1", "i2", "f4"])
@pytest.mark.parametrize("size", [32, 1024, 2048])
def test_each_way_in_at_24_bits(units, size, dtype, hold):
    """The last frames' peaks are so near a power of two that a float32 rounds them across it."""
    frames = noise(size, -9, frames=20) >> np.arange(20, dtype="i2")[:, None, None] % 9
    frames[-3:] >>= 4
    frames[-3:, 5] = (32766, 362), (-3000, 16107), (-32768, -32768)
    samples = frames.reshape(-1, 2) >> 8 * (dtype[1] == "1")
    job = Job(Plan(size), size, make_window("hann", size), 24, hold)
    assert_same_job(job, (samples + 128 * (dtype == "u1")).astype(dtype), 20, units)


@st.composite
def streams(draw, job, frames):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    count, dtype = job.span(frames), np.dtype(draw(st.sampled_from(["u1", "i1", "i2", "i2", "i4", "f4", "f8"])))
    z = rng.normal(size=(count, 1 if job.real else draw(st.sampled_from([2, 2, 2, 1])))) * 10.0 ** draw(
        st.integers(-5, 0)
    )
    z += draw(st.sampled_from([0, 0.9])) * np.cos(0.3 * np.arange(count)[:, None] + [0, 1][: z.shape[1]])
    z[: draw(st.integers(0, count))] *= draw(st.sampled_from([1, 0, 1e-6]))
    if dtype.kind == "f":
        z *= draw(st.sampled_from([1, 1e-25, 1e25]))
        z[rng.integers(0, count, draw(st.integers(0, 2)))] = draw(st.sampled_from([np.nan, -np.inf]))
        return z.astype(dtype)
    info = np.iinfo(dtype)
    return np.rint(z * (info.max - info.min) / 2 + (info.max + info.min) / 2).clip(info.min, info.max).astype(dtype)


@given(plans(precision=16, scaling=["block"]).filter(lambda plan: plan.size <= 1024), st.data())
@settings(max_examples=150)
def test_random_jobs(units, plan, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    taps = pick(1, 1, 1, 2, 5)
    window = make_window(pick("hann", "hamming", "flat-top", None if taps == 1 else "hann"), taps * plan.size)
    hop = pick(plan.size, plan.size // 2, plan.size // 3 + 1)
    precision, hold = pick(16, 24, 32, "auto"), pick(None, None, "max", "min")
    job = Job(
        plan, hop, window, precision, hold, remove_dc=pick(False, False, True), real=pick(False, False, True), taps=taps
    )
    group = pick(1, 3, 16, 19)
    assert_same_job(job, data.draw(streams(job, max(group, 6))), group, units)


@pytest.mark.parametrize("weight", [1, 0.3, 1e-4])
def test_smoothing(units, weight):
    levels = np.random.default_rng(0).uniform(-200, [[900], [-190], [0], [0], [-199]], (5, 1001)).astype(np.float32)
    expected, mean = levels.copy(), np.zeros(1001)
    make_smoother("numpy")(expected, mean, weight)
    for unit in units:
        got, got_mean = levels.copy(), np.zeros(1001)
        make_smoother(unit)(got, got_mean, weight)
        np.testing.assert_allclose(got, expected, atol=2e-4)
        np.testing.assert_allclose(got_mean, mean, rtol=1e-4)
