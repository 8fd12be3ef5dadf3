import pickle
import struct

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from sdrfft import SdrfftError, SdrfftWarning
from tests.sources.recordings import IQ, auxi, chunk, fmt, opened, save, scaled, wav, whole

pytestmark = pytest.mark.filterwarnings("error::sdrfft.SdrfftWarning")
DATA = chunk(b"data", IQ.tobytes())


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize(
    ("container", "endian"), [("WAV", "FILE"), ("WAVEX", "FILE"), ("RF64", "FILE"), ("WAV", "BIG")]
)
def test_equals_libsndfile(tmp_path, container, endian, subtype, channels):
    path = tmp_path / "x.wav"
    signal = np.random.default_rng(2).uniform(-1, 1, (333, channels))
    soundfile.write(path, signal, 96000, subtype, endian, container)
    expected = soundfile.read(path, always_2d=True)[0] + (subtype == "PCM_U8") / 256  # our zero is 127.5
    info = opened(path).info
    assert (info.sample_rate, info.real, info.length) == (96000, channels == 1, 333)
    np.testing.assert_array_equal(scaled(whole(path)), expected @ [1, 1j][:channels])


def test_the_header_is_believed_whatever_the_name(tmp_path):
    wavfile.write(tmp_path / "x_1024k.cu8", 8000, IQ)
    assert opened(tmp_path / "x_1024k.cu8").info.sample_rate == 8000
    np.testing.assert_array_equal(whole(tmp_path / "x_1024k.cu8"), IQ)


@pytest.mark.parametrize(
    "chunks",
    [
        [fmt(), DATA, chunk(b"LIST", b"INFO"), chunk(b"id3 ", b"odd")],
        [fmt(), DATA, chunk(b"rare", b"odd")],
        [fmt(), chunk(b"note", b"odd")[:-1], DATA],
        [fmt(), DATA, b"ID3\3" + bytes(60)],
        [fmt(), DATA, chunk(b"LIST", b"INFO", size=500)],
        [DATA, fmt()],
        [fmt(), chunk(b"data", b""), DATA],
        [fmt(), chunk(b"data", IQ.tobytes()[:1001]), chunk(b"data", IQ.tobytes()[1001:])],
    ],
    ids=["tags", "unknown", "no pad", "bare ID3", "cut tag", "fmt last", "empty data", "a sample in two chunks"],
)
def test_only_samples_are_read(tmp_path, chunks):
    np.testing.assert_array_equal(whole(save(tmp_path, "x.wav", wav(*chunks))), IQ)


def test_many_data_chunks_are_one_small_recording(tmp_path):
    chunks = [chunk(b"kiwi", bytes(10)) + chunk(b"data", IQ[at : at + 7].tobytes()) for at in range(0, 600, 7)]
    recording = opened(save(tmp_path, "x.wav", wav(fmt(), *chunks)))
    assert len(recording.storage.runs) == 2
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording)).read(5, 594), IQ[5:599])
    assert recording.extent(8, 6)[1] == 62 + 54 + 4
    assert recording.extent(8, 7) is None


@pytest.mark.parametrize("stated", [0, 400, 5000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_a_length_left_wrong_by_a_crash(tmp_path, stated):
    path = save(tmp_path, "x.wav", wav(fmt(), chunk(b"data", IQ.tobytes(), stated)))
    with pytest.warns(SdrfftWarning, match="reading the 2,400 found"):
        np.testing.assert_array_equal(whole(path), IQ)


@pytest.mark.parametrize("start", [b"", b"abcd\4\0\0\0"], ids=["silence", "like a chunk"])
def test_samples_after_a_crash_are_not_taken_for_a_chunk(tmp_path, start):
    path = save(tmp_path, "x.wav", wav(fmt(), chunk(b"data", start.ljust(400, b"\0"), 0)))
    with pytest.warns(SdrfftWarning, match="states 0 bytes"):
        assert opened(path).length == 100


@pytest.mark.parametrize("magic", [b"RIFF", b"RF64"])
def test_past_4_gib(tmp_path, magic, recwarn):
    size = 2**32 + 400
    ds64 = chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0)) if magic == b"RF64" else b""
    head = wav(ds64, fmt(), chunk(b"data", b"", 2**32 - 1 if ds64 else 400), magic=magic)
    path = save(tmp_path, "x.wav", head)
    with path.open("r+b") as file:  # sparse
        file.seek(len(head) + size - IQ.nbytes)
        file.write(IQ.tobytes() + chunk(b"LIST", b"INFO"))
    recording = opened(path)
    assert (recording.length, len(recwarn)) == (size // 4, 0 if ds64 else 1)
    np.testing.assert_array_equal(recording.read(size // 4 - 600, 1000), IQ)
    path.unlink()


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="7100000" UTCSeconds="1397933936.25"/>'


@pytest.mark.parametrize(
    "extra", [auxi(7_100_000), *(chunk(b"auxi", XML.encode(code)) for code in ["utf-16-le", "utf-16", "utf-8"])]
)
def test_auxi_beats_the_name_and_flags_beat_both(tmp_path, extra):
    path = save(tmp_path, "HDSDR_20000101_000000Z_8500kHz_RF.wav", wav(fmt(), extra, DATA))
    recording = opened(path)
    assert (recording.info.center_freq, recording.info.start_time) == (7.1e6, 1397933936.25)
    assert recording.info.origins["center_freq"] == "the WAV header"
    recording = opened(path, center_freq=0.0, sample_rate=5.0)
    assert (recording.info.center_freq, recording.info.sample_rate) == (0, 5)
    assert recording.info.origins["center_freq"] == "--center"


def test_an_auxi_of_zeros_leaves_the_name_to_speak(tmp_path):
    info = opened(save(tmp_path, "HDSDR_20000101_000000Z_8500kHz_RF.wav", wav(fmt(), auxi(0, [0] * 8), DATA))).info
    assert (info.center_freq, info.start_time) == (8.5e6, 946684800)


def test_channels(tmp_path):
    four = save(tmp_path, "four.wav", wav(fmt(4), DATA))
    with pytest.warns(SdrfftWarning, match="2 channels of cs16: reading channel 0; --channel"):
        np.testing.assert_array_equal(whole(four), IQ[::2])
    np.testing.assert_array_equal(whole(four, channel=1), IQ[1::2])
    np.testing.assert_array_equal(
        whole(save(tmp_path, "two.wav", wav(fmt(), DATA)), format="rs16", channel=1), IQ[:, 1]
    )
    np.testing.assert_array_equal(whole(save(tmp_path, "one.wav", wav(fmt(1), DATA)), format="cs16"), IQ)
    with pytest.raises(SdrfftError, match="--channel must be from 0 to 1"):
        opened(four, channel=2)


def test_24_bits_declared_as_such_keep_their_level(tmp_path):
    path = save(tmp_path, "x.wav", wav(fmt(1, 24), chunk(b"data", bytes.fromhex("000040 000800"))))
    assert scaled(whole(path), opened(path, bits=24).info.bits)[0] == 0.5
    assert scaled(whole(path), opened(path, bits=13).info.bits)[1] == 0.5


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (wav(fmt(bits=8, coding=7), DATA), "coding 0x7.*convert it"),
        (wav(fmt(channels=0), DATA), "0 channels"),
        (wav(fmt())[:30], "damaged or cut short"),
        (wav(fmt()), "no whole sample"),
        (wav(fmt(), chunk(b"data", b"")), "no whole sample"),
        (IQ.tobytes(), "no WAV header.*--format"),
    ],
    ids=["mu-law", "no channels", "cut", "no data", "no samples", "raw"],
)
def test_refusals(tmp_path, data, message):
    with pytest.raises(SdrfftError, match=message):
        opened(save(tmp_path, "x.wav", data))


NOON = 1_709_985_600  # 2024-03-09T12:00:00Z


def sdrangel_auxi(hour, minute=0, center=435_000_000):
    return chunk(b"auxi", struct.pack("<8H16xII124x", 2024, 3, 6, 9, hour, minute, 0, 250, center % 2**32, 48000))


@pytest.mark.parametrize(
    ("name", "extra", "origin"),
    [
        ("rec_2024-03-09T12_00_00_249.wav", sdrangel_auxi(17, 45), "in the zone that the name shows"),
        ("rec_2024-03-09T12_00_00_249.wav", sdrangel_auxi(12), "the WAV header"),
        ("renamed.wav", sdrangel_auxi(21), "in this machine's time zone"),
        ("SDRuno_20240309_115959Z_7100kHz.wav", auxi(7, (2024, 3, 6, 9, 7, 0, 0, 250)), "that the name shows"),
        ("renamed.wav", auxi(7, (2024, 3, 6, 9, 12, 0, 0, 250)), "the WAV header"),
    ],
    ids=["from Nepal", "from London", "from here", "another writer", "UTC"],
)
def test_the_zone_of_auxi(tmp_path, name, extra, origin):
    info = opened(save(tmp_path, name, wav(fmt(), extra, DATA))).info
    assert info.start_time == NOON + 0.25
    assert info.origins["start_time"].endswith(origin)


@pytest.mark.parametrize(
    ("name", "center", "read"),
    [
        ("a_5800MHz", 5_800_250_000, 5_800_250_000),
        ("a_10.4895GHz", 10_489_750_000, 10_489_750_000),
        ("a_5800MHz", 1_200_000_000, 1_200_000_000),
    ],
)
def test_the_name_gives_the_bits_that_auxi_has_no_room_for(tmp_path, name, center, read):
    assert (
        opened(save(tmp_path, f"{name}.wav", wav(fmt(), sdrangel_auxi(12, 0, center), DATA))).info.center_freq == read
    )


def test_a_perseus_recording(tmp_path):
    info = opened(
        save(tmp_path, "x.wav", wav(fmt(), chunk(b"rcvr", struct.pack("<3I22x", 1_200_000, 2, NOON)), DATA))
    ).info
    assert (info.center_freq, info.start_time) == (1.2e6, NOON)


def test_a_header_that_was_never_filled_in(tmp_path):
    path = save(tmp_path, "x.wav", wav(chunk(b"fmt ", bytes(16)), chunk(b"data", IQ.tobytes(), 0)))
    with pytest.warns(SdrfftWarning, match="states 0 bytes"):
        with pytest.raises(SdrfftError, match="give --format and --rate"):
            opened(path)
        np.testing.assert_array_equal(whole(path, format="cs16"), IQ)
