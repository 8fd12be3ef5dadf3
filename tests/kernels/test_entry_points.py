"""The C entry points refuse any buffer of the wrong length, type or alignment, and any plan that could leave one."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sdrfft import Plan
from sdrfft.kernels.description import describe
from sdrfft.kernels.tables import Tables
from sdrfft.transform.arithmetic import word_type
from sdrfft.transform.job import HEAD, TALLY, Job
from sdrfft.transform.scaled import SCALE
from tests.inputs import noise
from tests.kernels.cases import native_units
from tests.support import need

JOB = Job(Plan(1024), 1024, np.hanning(1024), remove_dc=True)
DESCRIPTIONS = {precision: describe(JOB.at(precision).plan, JOB, Tables()) for precision in (16, 24)}
RUNS = np.array([[0, 1, 0], [1, 1, 1]])
pytestmark = pytest.mark.parametrize("precision", DESCRIPTIONS)


@pytest.fixture(scope="module")
def native():
    need(native_units(), "the C kernels: install gcc and python3-dev, then reinstall")
    from sdrfft.kernels import _native

    return _native


def unit_for(native, precision):
    return [bits for _, bits, _ in native.units()].index(precision)


def good_calls(native, precision):
    description, words = (unit_for(native, precision), *DESCRIPTIONS[precision]), noise(1024, frames=2)
    program, samples = native.compile(*description), (words.reshape(-1, 2), 15, -32768, 32767)
    words = words.astype(word_type(precision))
    work = (words.reshape(2, 4, 256, 2).copy(), np.zeros((2, 4), SCALE), np.zeros(2, HEAD))
    rows = (RUNS, 0.0, np.empty((2, 1024), "f4"), np.empty(2, TALLY))
    result = (np.empty((2, 1024, 2), "i8"), np.empty(2, SCALE))
    return [
        (native.compile, description),
        (native.transform, (program, 1, words, None, *result)),
        (native.transform, (program, 1, words, work[1], *result)),
        (native.dft, (program, samples[0], True, True, True, result[0], np.empty(2, "i8"), np.empty(2, "i8"))),
        (native.measure, (program, samples, rows)),
        (native.select, (program, samples, RUNS, work)),
        (native.partial, (program, 3, work)),
        (native.combine, (program, work, rows)),
        (native.decibels, (program, np.ones(1024), 0.0, np.empty(1024, "f4"))),
    ]


def misaligned(array):
    return np.zeros(array.nbytes + 1, np.uint8)[1:].view(array.dtype).reshape(array.shape)


SPOILERS = {
    "short": lambda array: array.reshape(-1)[:-1] if array is RUNS else array[:-1],
    "another type": lambda array: np.zeros(array.shape, np.float16),
    "swapped bytes": lambda array: (
        array.view(np.uint8) if array.dtype.names else array.view(array.dtype.newbyteorder())
    ),
    "misaligned": misaligned,
    "strided": lambda array: np.repeat(array.reshape(-1)[:, None], 2, axis=1)[:, 0] if array.size > 1 else "none",
    "no buffer": lambda array: 7,
}


def spoiled(arguments, spoil):
    """The arguments, with each array in turn spoiled."""
    for n, item in enumerate(arguments):
        if isinstance(item, np.ndarray | tuple) and len(item):
            for bad in spoiled(item, spoil) if isinstance(item, tuple) else [spoil(item)]:
                yield (*arguments[:n], bad, *arguments[n + 1 :])


@pytest.mark.parametrize("spoiler", SPOILERS)
def test_every_buffer_is_checked(native, precision, spoiler):
    for function, arguments in good_calls(native, precision):
        function(*arguments)
        for bad in spoiled(arguments, SPOILERS[spoiler]):
            with pytest.raises((ValueError, TypeError, BufferError)):
                function(*bad)


def test_indices_and_read_only_outputs_are_refused(native, precision):
    compiling, transform, _, _, measure, _, partial, _, decibels = (
        arguments for _, arguments in good_calls(native, precision)
    )
    decibels[3].flags.writeable = False
    for function, arguments in [
        (native.compile, (99, *compiling[1:])),
        (native.transform, (transform[0], 2, *transform[2:])),
        (native.partial, (partial[0], 4, partial[2])),
        (native.partial, (partial[0], -1, partial[2])),
        *(
            (native.measure, (*measure[:2], (np.array([run]), *measure[2][1:])))
            for run in ([-1, 1, 0], [0, 0, 0], [0, 17, 0], [1, 2, 0], [1 << 62, 1, 0], [0, 1, 2], [0, 1, -1])
        ),
        (native.decibels, decibels),
        (native.decibels, ("program", *decibels[1:])),
    ]:
        with pytest.raises(ValueError):
            function(*arguments)


@given(st.integers(0, 3), st.integers(0, 99), st.sampled_from([-(2**63), -1, 0, 1, 2, 3, 4, 16, 33, 256, 2**63 - 1]))
@settings(max_examples=500)
def test_a_damaged_plan_is_refused_or_stays_inside_its_buffers(native, precision, table, index, value):
    """The sanitizers judge the second case; the guard words are for runs without them."""
    description = DESCRIPTIONS[precision]
    damaged = [array.copy() for array in description[:4]]
    numbers = damaged[table].view(np.int64)
    numbers[index % len(numbers)] = value
    try:
        program = native.compile(unit_for(native, precision), *damaged, *description[4:])
    except ValueError as error:
        assert "breaks this rule" in str(error)
        return
    power, samples = np.full((3, 1024), 7, "f4"), (noise(1024).reshape(-1, 2), 15, -32768, 32767)
    with suppress(ValueError):  # a job for real samples
        native.measure(program, samples, (np.array([[0, 2, 0]]), 0.0, power[1], np.empty(1, TALLY)))
    assert (power[::2] == 7).all()
