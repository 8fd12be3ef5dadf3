"""The sensor's arithmetic: the model is near NumPy, and the Thumb code equals the model on an emulated Cortex-M0."""

from array import array

import mpy_cross
import numpy as np
import pytest
import scipy.signal

from sdrfft.board import sensor_model as model
from tests.firmware.cases import adc_signals, adc_spectrum
from tests.firmware.native import CountingCore, Firmware, Thumb
from tests.firmware.test_thumb import firmware, latest  # noqa: F401


def table_of(window, size):
    return model.window_table(scipy.signal.get_window(window, size))


def integrate(integrator, codes):
    ring = array("H", codes.ravel())
    for start in range(0, codes.size, codes.shape[1]):
        integrator.load(ring, start)
        integrator.add()
    assert integrator.finish() == len(codes)
    return np.array(integrator.power, np.float32)


def assert_equals_model(firmware, size, window, hold, frames):  # noqa: F811
    table = table_of(window, size)
    integrator = firmware.integrator.Integrator(array("h", table), hold)
    for name, codes in adc_signals(size, frames).items():
        np.testing.assert_array_equal(integrate(integrator, codes), model.spectrum(codes, table, hold), name)
        assert integrator.tally[1] == np.isin(codes, (0, 4095)).sum()


def test_every_version_equals_the_model(firmware):  # noqa: F811
    assert_equals_model(firmware, 64, "hann", None, 3)


@pytest.mark.parametrize("size", [1 << bits for bits in range(4, 13)])
def test_every_size_equals_the_model(size):
    assert_equals_model(latest(), size, "boxcar" if size.bit_length() & 1 else "flattop", None, 2 if size < 2048 else 1)


@pytest.mark.parametrize("hold", ["max", "min"])
def test_holds_equal_the_model(hold):
    assert_equals_model(latest(), 128, "hann", hold, 5)


def test_the_most_frames_at_full_scale_fit_the_totals():
    module, table, codes = latest().integrator, table_of("boxcar", 16), np.zeros((1, 16), int)
    largest = int(model.frame_power(codes, table).max())
    assert 0.9 * 2**64 < largest * module.MOST_FRAMES < 2**64
    integrator = module.Integrator(array("h", table), None)
    integrate(integrator, codes)
    integrator.tally[0], totals = module.MOST_FRAMES - 1, np.frombuffer(integrator._totals, np.uint64)
    totals *= np.uint64(integrator.tally[0])
    integrator.load(array("H", codes[0]), 0)
    integrator.add()
    integrator.finish()
    assert list(integrator.power) == list(model.spectrum(codes.repeat(module.MOST_FRAMES, axis=0), table))
    assert integrator.power[0] == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(("size", "window"), [(16, "hann"), (256, "boxcar"), (1024, "hann"), (2048, "flattop")])
def test_levels_are_numpys_within_the_floor_and_the_bound_that_are_reported(size, window):
    table = table_of(window, size)
    integrator = latest().integrator.Integrator(array("h", table), None)
    for name, codes in adc_signals(size, 16 if size < 256 else 1).items():
        errors, floors = [], []
        for frame in codes[:, None]:
            got, want = np.sqrt(integrate(integrator, frame)), np.sqrt(adc_spectrum(frame, window))
            error = np.maximum(abs(got - want) - want / 2**14, 0)  # less the 0.0005 dB that levels are cut by
            floor, bound = model.errors(*integrator.tally[2:], table)
            assert np.square(error).max() <= bound, name
            errors.append(2 * np.square(error).mean())  # the half of the error that is in phase with the bin shows
            floors.append(floor)
        over_db = 10 * np.log10(np.mean(errors) / np.mean(floors) + 1e-30)
        assert over_db < 6, name
        if name == "loud noise" or (name == "quiet noise" and window != "boxcar"):  # which rounds no small sample
            assert over_db > -6, name


def test_a_full_scale_sine_reads_0_dbfs_and_the_adcs_own_noise_is_left_alone():
    table = table_of("hann", 1024)
    turns = 2 * np.pi * np.arange(32 * 1024).reshape(32, -1) / 1024
    assert model.spectrum(np.rint(2047.5 + 2047.5 * np.sin(100 * turns)), table)[100] == pytest.approx(1, abs=1e-3)
    codes = np.rint(2048 + 1026 * np.sin(100.3 * turns) + np.random.default_rng(0).normal(0, 1, turns.shape))
    error_db = 10 * np.log10(model.spectrum(codes, table) / adc_spectrum(codes, "hann"))
    assert abs(error_db[98:103]).max() < 0.01 and abs(np.median(error_db)) < 0.5


def test_a_frame_of_1024_leaves_a_quarter_of_its_time_at_500k():
    """Emulated cycles are exact, so this is no timed test."""
    core = CountingCore()
    integrator = Firmware(Thumb(mpy_cross.mpy_cross, core)).integrator.Integrator(
        array("h", table_of("hann", 1024)), None
    )
    integrator.load(array("H", adc_signals(1024, 1)["loud noise"][0]), 0)
    integrator.add()
    assert 100_000 < core.cycles < 256_000 * 3 / 4
