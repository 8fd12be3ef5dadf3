"""Prints the tables of docs/accuracy.md: python -m benchmarks.accuracy. The second needs SDRFFT_CAPTURES."""

import os
import warnings

import numpy as np

import sdrfft
from tests.inputs import as_complex, float_levels, levels_of, noise, run_block, sqnr_db, tones
from tests.spectrum.test_trust import RECORDINGS, recording

PLANS = [
    *({"size": size} for size in (256, 1024, 4096, 65536)),
    *({"size": size, "precision": 24} for size in (256, 1024, 4096, 65536, 48000)),
    *({"size": size, "precision": 32} for size in (1024, 65536)),
    *({"size": 4096, "radix": radix, "decimation": way} for radix, way in [(2, "dit"), (16, "dif")]),
    {"size": 4096, "radix": 16, "decimation": "dif", "precision": 24},
    {"size": 48000},
    {"size": 31**3},
    {"size": 1024, "scaling": "fixed"},
]


def sqnr_table() -> None:
    print("| Plan | Noise, -15 dBFS | Noise, -50 dBFS | Tone, -1 dBFS |\n|---|---|---|---|")
    for settings in PLANS:
        plan = sdrfft.Plan(**settings)
        inputs = (noise(plan.size, -15, 32), noise(plan.size, -50, 32), tones(plan.size, -1, 32))
        cells = (f"{sqnr_db(sdrfft.fft(x, plan), np.fft.fft(as_complex(x))):.1f}" for x in inputs)
        arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items()).removeprefix("size=")
        print(f"| `Plan({arguments})` | {' | '.join(cells)} |")


def recordings_table() -> None:
    print("\n| Recording | Range, dB | 16 bits | 24 bits | `auto` | Spectra at 32 bits |\n|---|---|---|---|---|---|")
    for name in RECORDINGS:
        samples, real = recording(name)
        samples = samples[: max(16384, len(samples) // 16384 * 16384)]
        expected = float_levels(samples)
        within = expected > expected.max(axis=1, keepdims=True) - 140
        *narrow, auto = (
            run_block(sdrfft.SpectrumBlock(real=real, precision=bits), samples) for bits in (16, 24, "auto")
        )
        errors = " | ".join(f"{np.abs(levels_of(each) - expected)[within].max():.3f}" for each in (*narrow, auto))
        wide = sum(spectrum.precision == 32 for spectrum in auto)
        print(f"| `{name}` | {np.ptp(expected, axis=1).max():.0f} | {errors} | {wide} of {len(auto)} |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", sdrfft.SdrfftWarning)
    sqnr_table()
    if os.environ.get("SDRFFT_CAPTURES"):
        recordings_table()
