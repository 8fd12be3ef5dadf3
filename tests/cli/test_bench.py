"""sdrfft bench: what it runs and checks. Its speeds are not judged here."""

import re

import numpy as np
import pytest

from sdrfft import SdrfftError
from sdrfft.bench.job import Case, make_noise
from sdrfft.bench.peers import find_peers
from sdrfft.cli import bench, main
from tests.inputs import float_levels
from tests.support import capture, need


@pytest.fixture(autouse=True)
def short(monkeypatch):
    monkeypatch.setattr(bench, "SAMPLES", 1 << 16)


def test_recordings_keep_their_own_types_and_precisions(capsys):
    names = [f"{capture('modes1.bin')}:cu8", *map(str, map(capture, ["ao27.wav", "dmr_call_48k.sigmf-meta"]))]
    assert main(["bench", "--rounds", "1", *names]) == 0
    rows = re.findall(r"^ *(\S+) +\d+ dB +(\d+)%", capsys.readouterr().out, re.MULTILINE)
    assert rows == [("modes1.bin", "0"), ("ao27.wav", "0"), ("dmr_call_48k.sigmf-meta", "100")]


@pytest.mark.parametrize(("size", "components"), [(64, 2), (75, 2), (64, 1), (75, 1)])
@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_the_peers_do_the_same_job(size, components, dtype):
    samples = (make_noise(32 * size)[:, :components] // 256 + 128 * (dtype == "u1")).astype(dtype)
    peers = find_peers(Case(samples, size), avx2_only=False)
    need(any(name.startswith("FFTW") for name in peers), "libfftw3-single3 and gcc")
    expected = float_levels(samples if components == 2 else samples[:, 0], size)
    for name, peer in peers.items():
        np.testing.assert_allclose(peer()[:, 1:-1], expected[:, 1:-1], atol=0.01, err_msg=name)


def test_a_wrong_result_is_not_timed():
    case = Case(make_noise(1024), 64)
    with pytest.raises(SdrfftError, match="not timed"):
        case.check("peer", lambda: case.expected + 0.3)


@pytest.mark.parametrize(
    ("flags", "cure"),
    [("--size 8", "from 16"), ("--size 1009", "1008"), ("--format cu8", "name one"), ("x.cu8 --noise", "leave it out")],
)
def test_refusals(capsys, flags, cure):
    assert main(["bench", *flags.split()]) == 2
    assert cure in capsys.readouterr().err
