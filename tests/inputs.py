"""Test signals as integers (frames, size, 2), and their float64 references."""

import numpy as np
import scipy.signal


def quantize(z):
    return np.rint(np.stack([z.real, z.imag], -1)).clip(-32768, 32767).astype(np.int16)


def as_complex(pairs):
    return pairs[..., 0] + 1j * pairs[..., 1].astype(np.float64)


def noise(size, level_db=-15, frames=4, seed=1):
    parts = np.random.default_rng(seed).normal(size=(frames, size, 2))
    return quantize(as_complex(parts) * 32768 * 10 ** (level_db / 20) / np.sqrt(2))


def tones(size, level_db=-1, frames=4, seed=1):
    """Each frame has its own frequency and phase."""
    frequency, phase = np.random.default_rng(seed).random((2, frames, 1))
    return quantize(32768 * 10 ** (level_db / 20) * np.exp(2j * np.pi * (frequency * np.arange(size) + phase)))


def squares(size, bins):
    """Full-scale square waves in quadrature: the corners that put the most into the real part of each bin."""
    z = np.exp(2j * np.pi * (np.outer(bins, np.arange(size)) / size) + 1e-9j)
    return np.where(np.stack([z.real, z.imag], -1) > 0, 32767, -32768).astype(np.int16)


def corners(size):
    """Frames that reach every branch of the arithmetic."""
    impulses = np.zeros((3, size, 2), np.int16)
    impulses[0, 0], impulses[1, 1 % size, 0], impulses[2, size // 2 - 1] = -32768, 1, 32767
    lopsided = noise(size, frames=3)  # partials far apart in level, or silent
    lopsided[0, 1::4] >>= 3
    lopsided[1, ::4] >>= 13
    lopsided[2, 1::2] = 0
    constant = np.array([0, -32768, 32767, 1], np.int16)[:, None, None] * np.ones((size, 2), np.int16)
    rails = np.where(noise(size, frames=1) > 0, 32767, -32768).astype(np.int16)
    levels = [noise(size, level, frames=1) for level in (-3, -15, -50, -85)]
    bins = [1, size // 8, size // 4, size // 3, size // 2 - 1]
    return np.concatenate([impulses, lopsided, constant, rails, *levels, tones(size, 0), squares(size, bins)])


def sqnr_db(result, reference):
    return 10 * np.log10(np.sum(np.abs(reference) ** 2) / np.sum(np.abs(np.asarray(result) - reference) ** 2))


def full_scale(samples):
    """Samples as `push` takes them, as float64 or complex128 with a full scale of one."""
    if samples.dtype.kind in "iu":
        zero = 127.5 if samples.dtype.kind == "u" else 0
        samples = (samples.astype(np.float64) - zero) / 2 ** (8 * samples.itemsize - 1)
    return as_complex(samples) if samples.ndim == 2 else samples.astype(np.result_type(samples, np.float64))


def float_levels(samples, size=1024, window="hann", average=16, hop=None, gather=np.mean):
    """The block's result in float64, last short group included."""
    z = full_scale(samples)
    taper = scipy.signal.get_window(window, size) if isinstance(window, str | tuple) else window
    frames = np.lib.stride_tricks.sliding_window_view(z, size)[:: hop or size]
    power = np.abs(np.fft.fft(frames * taper) / taper.sum()) ** 2
    power = np.array([gather(power[first : first + average], axis=0) for first in range(0, len(power), average)])
    if np.iscomplexobj(z):
        power = np.fft.fftshift(power, axes=1)
    else:
        power = power[:, : size // 2 + 1]
        power[:, 1 : (size + 1) // 2] *= 4
    return 10 * np.log10(np.maximum(power, 1e-20))


def run_block(block, *chunks):
    """Every spectrum of the chunks, as single spectra."""
    with block:
        return [spectrum for spectra in [*map(block.push, chunks), block.flush()] for spectrum in spectra]


def levels_of(spectra):
    return np.array([spectrum.power_db for spectrum in spectra])
