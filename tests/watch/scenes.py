"""Spectra of a band made by hand: noise as a mean of 16 frames has it, and signals of known place and level."""

import numpy as np

from sdrfft import Detector
from tests.sinks.helpers import make_spectra

SIZE, RATE, CENTER = 1024, 1_024_000.0, 100e6
STEP = 16 * SIZE  # samples in a spectrum, which lasts 16 ms


def scene(count, *signals, shape=0.0, seed=0, first=0, **header):
    """A signal is (first spectrum, the one after its last, low bin, the one after its highest, dB over the noise).

    `shape` is the receiver's gain in dB, for each bin or each spectrum or both.
    """
    power = np.ones((count, SIZE))
    for start, end, low, high, db in signals:
        power[start:end, low:high] += 10 ** (np.asarray(db) / 10)
    power *= np.random.default_rng(seed).gamma(16, 1 / 16, power.shape)
    power_db = (10 * np.log10(power) - 90 + shape).astype(np.float32)
    return make_spectra(first, count, SIZE, **{"power_db": power_db, "sample_rate": RATE, **header})


def detect(*batches, **options):
    detector = Detector(**options)
    return [event for batch in batches for event in detector.push(batch)] + detector.flush()


def boxes(events):
    """As `scene` takes them, with no level, and in order."""

    def box(event):
        start = event["first_sample"] // STEP
        low, high = ((event[key] - CENTER) / 1000 + 512.5 for key in ("low_freq", "high_freq"))
        return start, start + event["samples"] // STEP, int(low), int(np.ceil(high))

    return sorted(map(box, events))


def bursts(count, *tones, seed=0):
    """Samples, as int16, for `count` spectra. A tone is (first spectrum, the one after its last, cycles a sample)."""
    samples = np.random.default_rng(seed).standard_normal(2 * count * STEP, np.float32).view(np.complex64) * 100
    for start, end, cycles in tones:
        samples[start * STEP : end * STEP] += 200 * np.exp(2j * np.pi * cycles * np.arange((end - start) * STEP))
    return np.rint(samples.view(np.float32)).astype("<i2").reshape(-1, 2)
