import numpy as np
import pytest

from sdrfft import SdrfftWarning
from tests.sources.recordings import IQ, auxi, chunk, fmt, opened, save, wav, whole
from tests.support import capture

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*two equal channels")
PHASE = 2 * np.pi * np.arange(4096) / 8.3
AUDIO = np.round(8000 * np.cos(PHASE))
GQRX = "gqrx_20240309_120000_145900000.wav"


def sound(*channels, extra=b""):
    return wav(fmt(len(channels)), extra, chunk(b"data", np.stack(channels, 1).astype("<i2").tobytes()))


@pytest.mark.parametrize("dither", [0, 1])
def test_two_equal_channels_are_audio(tmp_path, dither):
    left = np.r_[np.zeros(100_000), AUDIO, AUDIO]  # the squelch opens late
    right = left + np.random.default_rng(1).integers(-dither, dither + 1, len(left))
    path = save(tmp_path, "x.wav", sound(left, right))
    with pytest.warns(SdrfftWarning, match="two equal channels.*--format cs16") as said:
        np.testing.assert_array_equal(whole(path), left)
    assert len(said) == 1
    assert not opened(path, format="cs16").info.real


@pytest.mark.parametrize(
    ("name", "left", "right", "cure"),
    [
        ("x.wav", AUDIO, 0 * AUDIO, "--format rs16 --channel 0"),
        ("x.wav", 0 * AUDIO, AUDIO, "--format rs16 --channel 1"),
        ("x.wav", AUDIO, -AUDIO, "mirrored"),
        (GQRX, *IQ.T, "named like audio"),
        ("SDRSharp_20150102_125222Z_98000kHz_AF.wav", *IQ.T, "named like audio"),
    ],
    ids=["left", "right", "opposed", "gqrx", "SDR#"],
)
def test_what_may_be_audio_or_iq_is_iq_with_a_warning(tmp_path, name, left, right, cure):
    with pytest.warns(SdrfftWarning, match=cure):
        assert not opened(save(tmp_path, name, sound(left, right))).info.real


def test_iq_silence_and_a_carrier_at_the_centre_raise_no_doubt(tmp_path):
    noise = IQ.T // 8000
    for channels in ([AUDIO, 8000 * np.sin(PHASE)], [0 * AUDIO] * 2, 20000 + noise):
        assert not opened(save(tmp_path, "fm_98MHz.wav", sound(*channels))).info.real


@pytest.mark.parametrize(
    ("name", "data"),
    [
        (GQRX, sound(AUDIO, AUDIO)),
        (GQRX, sound(AUDIO)),
        ("x.wav", sound(AUDIO, AUDIO, extra=auxi(7_100_000))),
        ("20240309T120000Z_7100000_lsb.wav", sound(AUDIO)),
        ("20240309T120000Z_7100000_usb_lsn.wav", sound(AUDIO)),
        ("20240309T120000Z_909000_station_am.wav", sound(AUDIO)),
        ("audio-FM-145900000-48000-0001.wav", sound(AUDIO)),
        ("gqrx_20240309_120000_114647000_1800000_fc_audio.rf32", AUDIO.astype("<f4").tobytes()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_audio_is_not_put_above_the_dial(tmp_path, name, data):
    path = save(tmp_path, name, data)
    with pytest.warns(SdrfftWarning, match="frequencies are those of the audio"):
        assert opened(path).info.center_freq is None
    assert opened(path, center_freq=5.0).info.center_freq == 5


@pytest.mark.parametrize("name", ["20240309T120000Z_7100000_usb.wav", "direct_7100kHz.wav"])
def test_the_upper_sideband_and_plain_real_samples_are(tmp_path, name):
    assert opened(save(tmp_path, name, sound(AUDIO))).info.center_freq == 7.1e6


def test_signed_bytes_in_a_wav_file(tmp_path):
    data = np.round(12.8 * np.exp(1j * PHASE)).view(float).astype("i1")
    path = save(tmp_path, "x.wav", wav(fmt(bits=8), chunk(b"data", data.tobytes())))
    with pytest.warns(SdrfftWarning, match="look signed.*--format cs8"):
        opened(path)
    np.testing.assert_array_equal(whole(path, format="cs8").ravel(), data)


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [("modes1.bin", "cu8", "cs8"), ("2ch4-part.wav", "cu8", "cs8")],
)
def test_real_recordings_with_the_wrong_sign(name, right, wrong):
    opened(capture(name), format=right)
    with pytest.warns(SdrfftWarning, match=f"--format {right}"):
        opened(capture(name), format=wrong)


def test_the_clipped_doorbell_raises_no_doubt():
    assert opened(capture("g001_868.3M_250k.cu8")).format.name == "cu8"


@pytest.mark.parametrize("amplitude", [1, 30, 127, 200, 5000])
def test_loud_and_clipped_bytes_raise_no_doubt(tmp_path, amplitude):
    values = np.round(amplitude * np.exp(1j * PHASE)).view(float).clip(-128, 127)
    opened(save(tmp_path, "x.cs8", values.astype("i1").tobytes()))
    opened(save(tmp_path, "x.cu8", (values + 128).astype("u1").tobytes()))
