"""Tones and noise on one tuning, and the block around them."""

import numpy as np

from sdrfft import SpectrumBlock

RATE, CENTER = 1e6, 100e6
TUNED = {"sample_rate": RATE, "center_freq": CENTER}


def tone(offset, count, amplitude=1.0):
    return amplitude * np.exp(2j * np.pi * (offset / RATE * np.arange(count) % 1))


def noise(count, seed=1):
    """Complex, at -20 dBFS."""
    return np.random.default_rng(seed).normal(0, 0.1 / np.sqrt(2), (count, 2)) @ [1, 1j]


def run(samples, chunk=1 << 30, **settings):
    """The spectra, one by one, and the stats."""
    with SpectrumBlock(**{**TUNED, "size": 64, **settings}) as block:
        batches = [block.push(samples[at : at + chunk]) for at in range(0, len(samples), chunk)] + [block.flush()]
        return [spectrum for batch in batches for spectrum in batch], block.stats


def one(samples, **settings):
    (spectrum,), _ = run(samples, average="all", **settings)
    return spectrum


def adds_up(stats):
    return stats["samples"] == sum(stats[f"samples_{fate}"] for fate in ("used", "dropped", "skipped", "tail"))
