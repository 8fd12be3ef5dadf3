"""The benchmark's tables, a line at a time, since each line takes a while."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from .._errors import SdrfftWarning
from ..chain.block import SpectrumBlock
from ..kernels.api import fft
from .job import Case, Contender, race
from .peers import COMPILED, find_peers

_ODD_SIZES = (32, 64, 128, 100, 1000, 1536, 2400, 48000, 3**9, 7**5, 100_000)
_SETTINGS: tuple[dict[str, Any], ...] = (
    *({"remove_dc": True}, {"swap_iq": True}, {"hold": "max"}, {"hold": "min"}, {"smoothing": 0.25}),
    *({"window": name} for name in ("rectangular", "blackman-harris", "flat-top")),
)
_PLANS: tuple[dict[str, Any], ...] = (
    *({"radix": radix} for radix in (2, 8, 16)),
    {"decimation": "dif"},
    *({"split": split} for split in ((), (8,), (4, 2), ((2,), (), (4, 2), ()))),
)


@dataclass
class Bench:
    precision: str
    rounds: int
    samples: int  # in each timed call
    avx2_only: bool
    speed_at_1024: float | None = None  # of the first input that had that size

    def against_peers(self, heading: str, cases: dict[str, Case], mean: bool = False) -> Iterator[str]:
        """With `mean`, it ends with the geometric mean of the ratios to the faster compiled peer."""
        width, ratios = max(map(len, (heading, *cases))), []
        for number, (label, short) in enumerate(cases.items()):
            case = short.repeated(self.samples)
            block = SpectrumBlock(
                case.size, average=case.average, precision=self.precision, real=case.real, bits=case.bits
            )
            contenders = {"sdrfft": _pushing(block, case), **find_peers(case, self.avx2_only)}
            for name, contender in contenders.items():
                if name != "sdrfft" or self.precision in ("auto", "32") or _is_above_floor(contender):
                    case.check(name, contender)
            speeds = race(dict(contenders), len(case.samples), self.rounds)
            own, stats = speeds.pop("sdrfft"), block.stats
            if case.size == 1024:
                self.speed_at_1024 = self.speed_at_1024 or own
            if not number:
                yield f"{heading:>{width}}{'range':>7}{'at 32':>7}{'sdrfft':>8}" + "".join(
                    f"{name:>15}" for name in speeds
                )
            facts = f"{_range_db(case):>4.0f} dB{stats['spectra_at_32_bits'] / stats['spectra']:>7.0%}{own / 1e6:>8.0f}"
            yield f"{label:>{width}}{facts}" + "".join(f"{_cell(speed, own / speed):>15}" for speed in speeds.values())
            ratios += [own / best for best in [max(speeds.get(name, 0) for name in COMPILED)] if best]
        if mean and len(ratios) > 1:
            average = math.exp(sum(map(math.log, ratios)) / len(ratios))
            peers = " and ".join(COMPILED)
            yield f"\nAgainst the faster of {peers}: {average:.2f}x as a geometric mean, {min(ratios):.2f}x at worst"

    def sizes_and_settings(self, noise: np.ndarray) -> Iterator[str]:
        cases = {f"N = {size}": Case(noise, size) for size in _ODD_SIZES}
        cases["real, N = 2048"] = Case(noise.reshape(-1, 1), 2048)
        cases |= {f"average={frames}": Case(noise, 1024, frames) for frames in (1, 1024)}
        yield from self.against_peers("noise", cases)
        case = Case(noise, 1024).repeated(self.samples)
        default = _pushing(SpectrumBlock(precision=self.precision), case)
        yield "\nAt N = 1024, and in brackets as a share of the default's speed:"
        variants = [{"precision": self.precision, **each} for each in _SETTINGS]
        for settings in variants + [{"precision": bits, **plan} for plan in _PLANS for bits in (24, 16)]:
            label = ", ".join(f"{name}={value}" for name, value in settings.items() if value != "auto")
            yield self._pair(label, _pushing(SpectrumBlock(**settings), case), default, len(case.samples))
        yield from self._transforms(case.samples[: 1 << 18].reshape(-1, 1024, 2))

    def _transforms(self, pairs: np.ndarray) -> Iterator[str]:
        try:
            theirs = import_module("scipy.fft").fft
        except ImportError:
            return
        floats = pairs.astype(np.float32).view(np.complex64)[..., 0]
        yield "\nsdrfft.fft at N = 1024, and in brackets against scipy.fft in complex64:"
        for name, frames in (("int16", pairs), ("complex64", floats)):
            yield self._pair(f"{name}, a batch", partial(fft, frames), partial(theirs, floats), floats.size)
            yield self._pair(f"{name}, a frame a call", _each(fft, frames), _each(theirs, floats), floats.size)

    def _pair(self, label: str, own: Callable[[], object], other: Callable[[], object], samples: int) -> str:
        speed, other_speed = race({"own": own, "other": other}, samples, self.rounds).values()
        return f"{label:>48}{_cell(speed, speed / other_speed):>15}"


def _pushing(block: SpectrumBlock, case: Case) -> Contender:
    samples = case.samples[:, 0] if case.real else case.samples
    return lambda: block.push(samples).power_db


def _each(transform: Callable[[np.ndarray], object], frames: np.ndarray) -> Callable[[], object]:
    return lambda: deque(map(transform, frames), maxlen=0)


def _is_above_floor(contender: Contender) -> bool:
    """A precision that the user chose may be too narrow for the input. It says so, and is then timed unchecked."""
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", SdrfftWarning)
        contender()
    for warning in warned:
        warnings.warn(warning.message, stacklevel=1)
    return not warned


def _range_db(case: Case) -> float:
    """From the strongest bin of a spectrum to its weakest, at most."""
    return float(np.ptp(case.expected, axis=1).max())


def _cell(speed: float, ratio: float) -> str:
    return f"{speed / 1e6:.0f} ({ratio:.2f}x)"
