"""The results that golden/bits.json and bits24.json fix. It needs NumPy alone, so that any Python can run it.

python -m tests.release.bits 24 > tests/release/golden/bits24.json
"""

import hashlib
import json
import sys

import numpy as np

import sdrfft

PLANS = [
    {"size": 16},
    {"size": 1024},
    {"size": 2048},
    {"size": 16384},
    {"size": 1024, "split": ()},
    {"size": 512, "split": (4, 2), "radix": 2},
    {"size": 256, "split": ((2,), (), (4, 2), ())},
    {"size": 1024, "decimation": "dif"},
    {"size": 512, "radix": 8, "split": (8,)},
    {"size": 1000},
    {"size": 256, "scaling": (2, 2, 2, 2)},
]
BLOCKS = [
    {"size": 64},
    {"size": 64, "precision": 16, "window": "flat-top", "overlap": 0.5, "average": 32},
    {"size": 60, "precision": 32, "window": "kaiser:8", "hold": "max"},
    {"size": 256, "window": "blackman-harris"},
]
# bits.json is from when "auto" chose between 16 and 32 bits. These were its choices, which explicit widths still give.
FIRST_CHOICES = (16, 16, 32, 32, 16)
BLOCKS_24 = [
    {"size": 64},
    {"size": 64, "precision": 24, "window": "flat-top", "overlap": 0.5, "average": 32},
    {"size": 60, "precision": 24, "window": "rectangular", "hold": "max"},
    {"size": 1024, "window": "blackman-harris"},
]


def noise(*shape):
    """Full-scale int16 pairs from SHAKE-256, since NumPy's generators may change from one version to the next."""
    data = hashlib.shake_256(repr(shape).encode()).digest(4 * int(np.prod(shape)))
    return np.frombuffer(data, "<i2").reshape(*shape, 2).astype(np.int16)


def tone(count):
    angle = 2 * np.pi * (np.arange(count) * 37 % 257) / 257
    return np.rint(29000 * np.stack([np.cos(angle), np.sin(angle)], -1)).astype(np.int16)


def digest(result):
    return hashlib.sha256(result.mantissa.astype("<i8").tobytes()).hexdigest()[:32]


def transforms(precisions):
    for settings in PLANS:
        for precision in () if 24 in precisions and "scaling" in settings else precisions:
            plan, size = sdrfft.Plan(**settings, precision=precision), settings["size"]
            frames = np.stack([noise(size), noise(size) >> 9, tone(size), np.full((size, 2), -32768, np.int16)])
            results = {"fft": sdrfft.fft(frames, plan), "ifft": sdrfft.ifft(frames, plan)}
            results["floats"] = sdrfft.fft((frames[..., 0] + 1j * frames[..., 1]) / 3, plan)
            for name, result in results.items():
                yield f"{name} {settings} {precision}", [digest(result), *result.exponent.tolist()]


def spectra(settings):
    """Loud noise, a tone far above its noise, and weak noise."""
    count = 32 * settings["size"]
    samples = np.concatenate([noise(count) >> 2, tone(count) + (noise(count) >> 14), noise(count // 4) >> 8])
    with sdrfft.SpectrumBlock(**settings) as block:
        return [*block.push(samples), *block.flush()]


def first_spectra(settings):
    if "precision" in settings:
        return spectra(settings)
    return [spectra({**settings, "precision": precision})[n] for n, precision in enumerate(FIRST_CHOICES)]


def blocks(every_setting, compute):
    for settings in every_setting:
        for spectrum in compute(settings):
            levels = [spectrum.floor_db, spectrum.spur_db, *spectrum.power_db[:: 1 + spectrum.bins // 65].tolist()]
            exact = {name: getattr(spectrum, name) for name in ("first_sample", "frames", "precision")}
            yield f"{settings} {spectrum.sequence}", {**exact, "dB": [round(level, 4) for level in levels]}


def _section(entries):
    return ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries)


if __name__ == "__main__":
    if sys.argv[1:] == ["24"]:
        first, second = _section(transforms([24])), _section(blocks(BLOCKS_24, spectra))
    else:
        first, second = _section(transforms([16, 32])), _section(blocks(BLOCKS, first_spectra))
    print(f'{{"version": 1,\n"transforms": {{\n{first}\n}},\n"blocks": {{\n{second}\n}}}}')
