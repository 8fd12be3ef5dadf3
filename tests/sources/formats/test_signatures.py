import bz2
import gzip
import io
import lzma
import pickle
import struct

import numpy as np
import pytest
import scipy.io
import soundfile

from sdrfft import SdrfftError, SdrfftWarning
from sdrfft.sources.formats import check_stream
from sdrfft.sources.formats.signatures import HEAD_BYTES, identify
from tests.sources.recordings import IQ, metadata, opened, save, sdriq, tar, whole, zipped
from tests.support import capture

pytestmark = pytest.mark.filterwarnings("error")
RAW = IQ.tobytes()
TONE = 0.5 * np.exp(2j * np.pi * np.arange(2048) / 8)


def written(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def table(**options):
    return written(lambda file: np.savetxt(file, IQ, **options))


# What the refusal says, and the file. The libraries that write a kind write it here.
OTHERS = [
    ("gzip.*unpack", gzip.compress(RAW)),
    ("gzip.*unpack", gzip.compress(bytes(1 << 20))),
    ("xz.*unpack", lzma.compress(RAW, preset=0)),
    ("bzip2.*unpack", bz2.compress(RAW)),
    ("zip archive.*unpack", zipped({"x.cu8": RAW})),
    ("tar archive.*unpack", tar({"x.xml": b"<a/>", "x.complex.1ch.float32": RAW})),
    ("npz.*numpy.save", written(lambda file: np.savez(file, iq=IQ))),
    ("MATLAB.*loadmat", written(lambda file: scipy.io.savemat(file, {"iq": IQ}))),
    *(("pickle", pickle.dumps({"iq": IQ}, protocol)) for protocol in (2, 4)),
    *(
        (f"{words}.*WAV", written(lambda file, kind=kind: soundfile.write(file, IQ, 48000, format=kind)))
        for kind, words in {
            "FLAC": "FLAC",
            "OGG": "Ogg",
            "W64": "Wave64",
            "AIFF": "AIFF",
            "CAF": "CAF",
            "AU": "AU",
        }.items()
    ),
    ("HDF5", b"\x89HDF\r\n\x1a\n" + RAW),
    ("ZIQ.*SatDump", b"ZIQ_\1\x10" + RAW),
    ("Rohde", b"{TYPE: SMU-WV,0}{CLOCK:1000000}{WAVEFORM-2401:#" + RAW + b"}"),
    ("Tektronix", b"RSASIQHT:1024,1\r\n".ljust(1024) + RAW),
    ("packet capture", struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 65535, 1) + RAW),
    ("web page", b"\n\n<!DOCTYPE html>\n<html>" + "é".encode() * 3000),
    ("git lfs pull", b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n"),
    ("XML text", b'<?xml version="1.0"?><SignalHoundIQFile/>'),
    ("is text", metadata()),
    ("is text", b"404: Not Found. There is no file of this name.\n"),
    ("is text", table(delimiter=";", header="I (µV);Q (µV)", newline="\r\n", encoding="cp1252")),
    ("is text", table(delimiter="\t").decode().encode("utf-16")),
    ("is text", table(fmt="%d", delimiter=",", newline=",")),
    ("is text", str(TONE.tolist()).encode()),
    ("is text", b"0,0\n" * 2000 + table(fmt="%d", delimiter=",")),
]


@pytest.mark.parametrize(("message", "data"), OTHERS, ids=[message for message, _ in OTHERS])
def test_another_kind_is_named_whatever_it_is_called(tmp_path, message, data):
    for name, stated in [("x.bin", None), ("x.bin", "cf32"), ("g001_433.92M_250k.cu8", None), ("x.wav", None)]:
        with pytest.raises(SdrfftError, match=message):
            opened(save(tmp_path, name, data), format=stated)
    with pytest.raises(SdrfftError, match=message):
        check_stream("a pipe", data[:HEAD_BYTES])


@pytest.mark.parametrize("suffix", ["sigmf-meta", "sigmf-data", "sdriq"])
def test_a_web_page_under_a_name_that_picks_its_parser(tmp_path, suffix):
    with pytest.raises(SdrfftError, match="web page"):
        opened(save(tmp_path, f"x.{suffix}", b"<html lang=en>" + b"<p>a page</p>" * 9))


def test_a_renamed_sdriq_is_known_by_its_checksum(tmp_path):
    np.testing.assert_array_equal(whole(save(tmp_path, "x.iq", sdriq(IQ)), format="cs16"), IQ)


@pytest.mark.parametrize(
    "magic",
    [
        *b'PK PK\3\4 BZh9 7z ID3\3 fLaC OggS RIFF riff FORM BLUE ZIQ_ TDSm .snd caff Rar! %PDF <htm {" \x89HDF'.split(),
        *[b"\x1f\x8b", b"\x1f\x8b\x08\0", b"\xff\xfe", b"\xff\xfb", b"\xff\xd8\xff", b"\x80\4", b"\x09\x07\2\0\4"],
    ],
)
def test_samples_may_begin_with_any_magic(tmp_path, magic):
    quiet = np.random.default_rng(2).normal(0, 2, 4096).astype("i1")
    for samples in (IQ, quiet, TONE.astype("<c8"), (TONE * 32768).view(float).round().astype("<i2"), np.zeros(999)):
        data = magic + samples.tobytes()[len(magic) :]
        assert whole(save(tmp_path, "x.cs16", data)).tobytes() == data


def test_magic_that_nothing_can_prove_needs_the_name(tmp_path):
    data = b"\x28\xb5\x2f\xfd" + RAW
    with pytest.raises(SdrfftError, match=r"zstd.*unpack"):
        opened(save(tmp_path, "x.cs16.zst", data), format="cs16")
    with pytest.warns(SdrfftWarning, match="zstd: if it is one, unpack"):
        assert opened(save(tmp_path, "x.cs16", data)).length == len(IQ) + 1
    with pytest.warns(SdrfftWarning, match="a pipe begins like"):
        check_stream("a pipe", data.ljust(HEAD_BYTES))


def test_quiet_bytes_are_not_text():
    chance = np.random.default_rng(3)
    for level in range(256):
        for spread in (0, 0.3, 1, 3, 10):
            data = chance.normal([level, level + 2], spread, (HEAD_BYTES // 2, 2)).round().astype(int).astype("u1")
            assert identify(data.tobytes()) is None, (level, spread)


@pytest.mark.parametrize("name", ["modes1.bin", "esaver.complex16s", "homematic.complex32s", "dot11n_6.5mbps.dat"])
def test_a_real_recording_may_be_cut_anywhere(name):
    data = capture(name).read_bytes()
    assert not any(identify(data[start : start + HEAD_BYTES]) for start in range(0, len(data), 1002))
