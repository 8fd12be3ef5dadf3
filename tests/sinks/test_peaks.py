"""Which peaks the summary lists."""

import numpy as np
import pytest
from scipy import signal

import sdrfft
from sdrfft.sinks.survey import Survey


def noise(count, seed=0):
    return 0.01 * np.random.default_rng(seed).normal(size=(count, 2)) @ [1, 1j]


def listed(samples, size=1024, **settings):
    """The bins, counted from the centre."""
    survey = Survey()
    with sdrfft.SpectrumBlock(size, sample_rate=size, **settings) as block:
        survey.write(block.push(samples.astype("c8")))
        survey.write(block.flush())
    return [found.frequency for found in survey.strongest()]


@pytest.mark.parametrize("settings", [{}, {"overlap": 0.95, "average": 1}, {"hold": "max"}, {"window": "flat-top"}])
@pytest.mark.parametrize(("size", "frames"), [(64, 1), (64, 30), (1024, 1), (1024, 3), (1024, 100), (16384, 2)])
def test_noise_has_no_signals_even_through_a_radios_filter(size, frames, settings):
    for seed in range(3):
        white = noise(size * frames + 100, seed)
        assert listed(white, size, **settings) == []
        assert listed(signal.lfilter(signal.firwin(63, 0.9), 1, white)[100:], size, **settings) == []


@pytest.mark.parametrize(("frames", "amplitude"), [(1, 0.006), (4, 0.003), (200, 0.001)])
def test_a_weak_tone_is_listed_alone(frames, amplitude):
    time = np.arange(1024 * frames)
    assert listed(noise(len(time)) + amplitude * np.exp(2j * np.pi * 100 / 1024 * time)) == [100]


def test_a_burst_that_hardly_lifts_the_mean_is_listed():
    samples = noise(1024 * 2000)
    samples[:1024] += 0.015 * np.exp(2j * np.pi * -200 / 1024 * np.arange(1024))
    assert listed(samples, average=1) == [-200]


@pytest.mark.parametrize("frames", [4, 100])
def test_a_wide_signal_is_listed_once(frames):
    wide = signal.lfilter(signal.firwin(255, 0.4), 1, 10 * noise(1024 * frames, seed=1))
    [found] = listed(noise(len(wide)) + wide)
    assert abs(found) < 205
