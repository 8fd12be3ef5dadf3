"""What the tests of `sdrfft run` share."""

import numpy as np
import pytest

from sdrfft.cli import main
from tests.sources.streams import balanced_stats


def tone(count, cycles_per_sample, amplitude=1.0):
    return amplitude * np.exp(2j * np.pi * cycles_per_sample * np.arange(count))


def pairs(samples, dtype="<i2"):
    """Complex samples, already in counts, as interleaved integers."""
    limits = np.iinfo(dtype)
    return np.clip(np.rint(np.stack([samples.real, samples.imag], axis=1)), limits.min, limits.max).astype(dtype)


def complaint(stderr):
    """The one line that a failure prints, beside any warnings."""
    lines = [line for line in stderr.splitlines() if not line.startswith("sdrfft: warning: ")]
    assert len(lines) == 1, stderr
    assert lines[0].startswith("sdrfft: ")
    assert "internal error" not in lines[0]
    return lines[0]


@pytest.fixture
def run(tmp_path):
    """`sdrfft run` in this process, on a recording or on samples of a given format. Returns the levels."""

    def run(source, *flags, format="cf32"):
        if isinstance(source, np.ndarray):
            source.astype("<c8" if np.iscomplexobj(source) else source.dtype).tofile(tmp_path / "input")
            source, flags = tmp_path / "input", ("--format", format, *flags)
        outputs = ["--out", tmp_path / "out.npy", "--stats", tmp_path / "stats.json", "--workers", 0]
        assert main(["run", *map(str, [source, *outputs, *flags])]) == 0
        run.stats = balanced_stats(tmp_path / "stats.json")
        return np.load(tmp_path / "out.npy")

    return run
