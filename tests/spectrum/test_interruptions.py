"""An exception in the middle of a call, as Ctrl-C raises, never leads to a wrong spectrum or a wrong count."""

import contextlib
import sys
from itertools import count

import numpy as np
import pytest

from sdrfft import SdrfftError, SpectrumBlock
from sdrfft.nodes.steps import Steps
from tests.inputs import float_levels, noise

SIZE, HOP = 32, 16
SAMPLES = noise(4000, frames=1)[0]


@contextlib.contextmanager
def interrupted_at(moment):
    """Python raises KeyboardInterrupt as calls begin and end. This does at one of those, and yields whether it came."""
    moments, came = count(), []

    def hook(frame, event, argument):
        keeps_books = frame.f_globals["__name__"].startswith(("sdrfft.chain", "sdrfft.spectrum", "sdrfft.nodes"))
        if event in ("call", "c_return") and keeps_books and next(moments) == moment:
            came.append(True)
            raise KeyboardInterrupt

    sys.setprofile(hook)
    try:
        yield came
    except KeyboardInterrupt:
        pass
    finally:
        sys.setprofile(None)


def assert_right(block, spectra):
    for spectrum in spectra:
        covered = SAMPLES[spectrum.first_sample :][: SIZE + HOP * (spectrum.frames - 1)]
        (expected,) = float_levels(covered, SIZE, average=spectrum.frames, hop=HOP)
        np.testing.assert_allclose(spectrum.power_db, expected, atol=0.1)
    fates = [block.stats[f"samples_{fate}"] for fate in ("used", "dropped", "skipped", "tail")]
    assert min(fates) >= 0 and sum(fates) == block.stats["samples"]


@pytest.mark.parametrize("average", [16, 40])
def test_at_every_moment_of_a_push_and_a_flush(average):
    refusals = []
    for moment in count():
        block = SpectrumBlock(SIZE, overlap=0.5, average=average)
        spectra = [*block.push(SAMPLES[:400])]
        with interrupted_at(moment) as came:
            spectra += block.push(SAMPLES[400:1500])
            spectra += block.flush()
        if not came:
            break
        try:
            spectra += block.flush()
        except SdrfftError as error:
            refusals.append(str(error))
            continue
        rest = [*block.push(SAMPLES[block.stats["samples"] :][:300]), *block.flush()]
        assert sum(spectrum.frames for spectrum in rest) == 17
        assert_right(block, spectra + rest)
    assert moment > 100 and len(refusals) < moment / 3
    assert all("make a new one" in refusal for refusal in refusals)


def test_a_long_average_outlives_an_interrupted_push(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    block = SpectrumBlock(SIZE, overlap=0.5, average="all")
    block.push(SAMPLES[:1000])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Steps, "measure", interrupt)
        block.push(SAMPLES[1000:3000])
    with pytest.raises(SdrfftError, match=r"call flush\(\)"):
        block.push(SAMPLES[3000:])
    spectra = [*block.flush(), *block.push(SAMPLES[3000:]), *block.flush()]
    assert [(s.first_sample, s.frames, s.samples_dropped) for s in spectra] == [(0, 48, 2216), (3000, 61, 2216)]
    assert_right(block, spectra)
