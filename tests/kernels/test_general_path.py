"""The general path at 16 and 32 bits equals the model, with a frame in each lane and with one frame alone."""

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.spectrum.windows import make_window
from sdrfft.transform.job import Job
from tests.inputs import corners
from tests.kernels.cases import assert_same_job, assert_same_transform, at_working_width, native_units
from tests.support import need

# Between them: every fold in DIT and DIF, rows that are whole vectors and rows that are not, and sums past 32 bits.
PLANS = [
    {"size": 256, "radix": 2},
    {"size": 512, "radix": 16, "split": ()},
    {"size": 128, "radix": 32, "decimation": "dif"},
    {"size": 256, "decimation": "dif", "split": ()},
    {"size": 288, "radix": 6, "decimation": "dif", "split": (2,)},
    {"size": 240, "radix": (6, 5), "split": (8,)},
    {"size": 124, "radix": (4, 31)},
    {"size": 256, "radix": 8, "split": (2, 2)},
]


@pytest.fixture(scope="module")
def units():
    return need(native_units(), "the C kernels: install gcc and python3-dev, then reinstall")


@pytest.mark.parametrize(("precision", "scaling"), [(16, "block"), (16, "fixed"), (32, "block"), (32, "fixed")])
@pytest.mark.parametrize("settings", PLANS, ids=str)
def test_transforms(units, settings, precision, scaling):
    plan = Plan(**settings, precision=precision, scaling=scaling)
    words = at_working_width(plan, corners(plan.size))
    for some in (words, *np.split(words, len(words))[::5]):
        assert_same_transform(plan, some, units)


@pytest.mark.parametrize("precision", [16, 32])
@pytest.mark.parametrize("settings", PLANS, ids=str)
def test_runs_that_straddle_the_lanes(units, settings, precision):
    size = settings["size"]
    job = Job(Plan(**settings), size, make_window("hann", size), precision)
    assert_same_job(job, corners(size).reshape(-1, 2), 3, units)
