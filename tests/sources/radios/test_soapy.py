import numpy as np
import pytest

from sdrfft._errors import SdrfftError, SdrfftWarning, UsageError
from sdrfft.sources import excerpt
from sdrfft.sources.base import Missed, Retune, TunerState
from sdrfft.sources.radios import soapy_library
from tests.inputs import float_levels
from tests.sources.radios.soapy_module import soapy_driver  # noqa: F401
from tests.sources.streams import balanced_stats, opened, outline, samples_of, take
from tests.support import capture, cli

pytestmark = pytest.mark.usefixtures("soapy_driver")
TONE = "soapy://driver=player,carrier=100.125e6"


@pytest.mark.parametrize(
    ("native", "scale", "dtype", "bits"),
    [("CS8", 128, "i1", None), ("CS16", 32767, "<i2", None), ("CS16", 2048, "<i2", 12), ("CF32", 1, "<c8", None)],
)
def test_samples_come_in_the_native_format_with_its_full_scale(tmp_path, native, scale, dtype, bits):
    data = np.random.default_rng(1).integers(-100, 100, 20_000).astype(dtype)
    data.tofile(path := tmp_path / "recording")
    with opened(f"soapy://driver=player,file={path},format={native},scale={scale}") as (source, events):
        assert (source.info.bits, source.info.sample_rate, source.info.center_freq) == (bits, 1e6, 100e6)
        samples = samples_of(take(events, 20_000))
    assert samples.dtype == dtype
    np.testing.assert_array_equal(samples.ravel()[: len(data)], data)


@pytest.mark.parametrize("claim", ["format=CS12,scale=2048", "format=CS16,scale=20000"])
def test_a_packed_format_or_an_odd_full_scale_is_read_as_floats(claim):
    with opened(f"{TONE},{claim}") as (_, events):
        np.testing.assert_allclose(abs(samples_of(take(events, 1))), 0.5, atol=1e-6)


def test_settings_reach_the_driver_and_are_undone(tmp_path):
    log = tmp_path / "log"
    options = {"sample_rate": 250_400.0, "center_freq": 433.92e6, "gain": 31.5, "ppm": -2.5, "bias_tee": True}
    with (
        pytest.warns(SdrfftWarning, match="runs at 250 kHz"),
        opened(f"{TONE},log={log}", **options) as (source, events),
    ):
        assert (source.info.sample_rate, source.info.center_freq) == (250e3, 433.92e6)
        take(events, 1)
    assert log.read_text().splitlines() == [
        *["ppm -2.5", "agc 0", "gain 31.5", "biastee true", "stream CS16"],
        *["deactivated", "biastee false", "closed"],
    ]


@pytest.mark.parametrize("stamps", [",stamps=1", ""])
def test_an_overflow_is_counted(stamps):
    with (
        pytest.warns(SdrfftWarning, match="overflowed"),
        opened(f"{TONE},overflow=8192,lose=500000{stamps}") as (_, events),
    ):
        _, before, gap, _ = outline(take(events, 8193))
    assert before == 8192
    assert gap == Missed(500_000) if stamps else gap.count > 100_000  # exact by its stamps, else by the clock


@pytest.mark.parametrize(("stamps", "lose", "error"), [(",stamps=1", 3, 0), ("", 400_000, 30_000)])
def test_a_loss_that_is_not_reported_is_counted_by_the_stamps_or_the_clock(stamps, lose, error):
    spec = f"{TONE},overflow=8192,quietly=1,lose={lose}{stamps}"
    with pytest.warns(SdrfftWarning, match="counted"), opened(spec, duration=10.0) as (_, events):
        gap = next(event for event in events if isinstance(event, Missed))
    assert gap.count == pytest.approx(lose, abs=error)


@pytest.mark.parametrize(("asked", "rate"), [(None, 2.5e6), (2.4e6, 2.5e6), (8e6, 10e6)])
def test_a_rate_that_the_driver_only_echoes_is_not_believed(asked, rate, recwarn):
    with opened(f"{TONE},echo=1,format=CF32", sample_rate=asked) as (source, events):
        samples = samples_of(take(events, 1))
    assert source.info.sample_rate == rate
    assert np.angle(samples[1] / samples[0]) / (2 * np.pi) * rate == pytest.approx(125e3, abs=10)
    assert ["cannot sample" in str(warning.message) for warning in recwarn] == [True] * bool(asked)


def test_the_antenna_the_bandwidth_and_each_stage_reach_the_driver(tmp_path):
    log, options = tmp_path / "log", {"antenna": "lnaw", "bandwidth": 2.5e6, "gain": {"lna": 26.0, "VGA": 70.0}}
    with (
        pytest.warns(SdrfftWarning, match="VGA gain .* 0 dB to 49.6 dB"),
        opened(f"{TONE},stages=1,log={log}", **options) as (source, _),
    ):
        assert source.info.tuner.state == TunerState(100e6, {"LNA": 24, "VGA": 49.6}, confirmed=True)
    assert log.read_text().splitlines()[:5] == ["bandwidth 2500000", "antenna LNAW", "agc 0", "LNA 26", "VGA 49.6"]


def test_a_converter_moves_the_radio_and_not_the_labels():
    with opened(TONE, center_freq=9.85e9, converter_offset=-9.75e9) as (source, events):
        assert source.info.center_freq == 9.85e9
        assert float_levels(samples_of(take(events, 16384))[:16384])[0].argmax() == 512 + 128


def test_a_refused_request_changes_nothing_and_the_stream_goes_on():
    with opened(f"{TONE},stages=1", gain={"LNA": 8.0}) as (source, events):
        tuner, before = source.info.tuner, source.info.tuner.state
        take(events, 1)
        for request in [{"center_freq": 3e9, "gain": 1.0}, {"center_freq": 2e8, "gain": {"AMP": 1}}, {"gain": np.nan}]:
            assert isinstance(tuner.request(**request).exception(10), UsageError)
        assert tuner.state == before
        assert tuner.request(gain={"VGA": 5.0}).result(10).gain == {"LNA": 8, "VGA": 5}
        assert next(event for event in events if isinstance(event, Retune)) == Retune(100e6)
    assert "no longer" in str(tuner.request(gain=None).exception(10))


def test_a_radio_that_falls_silent_fails_its_duration_with_the_rest_missed(monkeypatch):
    monkeypatch.setattr(excerpt, "_SILENCE", 0.3)
    taken = []
    with opened(f"{TONE},mute=8192", duration=0.1) as (_, events), pytest.raises(SdrfftError, match="fell silent"):
        taken.extend(events)
    assert outline(taken)[1:] == [8192, Missed(100_000 - 8192)]


def test_a_stream_error_ends_the_samples():
    taken = []
    with opened(f"{TONE},fail=8192") as (_, events), pytest.raises(SdrfftError, match="STREAM_ERROR"):
        taken.extend(events)
    assert len(samples_of(taken)) == 8192


@pytest.mark.parametrize(
    ("spec", "options", "error", "message"),
    [
        ("soapy://absent", {}, SdrfftError, "cannot open"),
        ("soapy://player", {"sample_rate": 1e9}, SdrfftError, "rate out of range"),
        (TONE, {"center_freq": 2e9}, UsageError, "24 MHz to 1.766 GHz"),
        (TONE, {"sweep": [(1e6, 30e6)]}, UsageError, "24 MHz"),
        (TONE, {"center_freq": 433.92}, UsageError, "Did you mean --center 433.92M"),
        (f"{TONE},untuned=1", {}, UsageError, "give --center"),
        (f"{TONE},stages=1", {"antenna": "TX"}, UsageError, "choose from LNAH, LNAW"),
        (f"{TONE},stages=1", {"bandwidth": 1e6}, UsageError, "1.75 MHz, 2.5 MHz"),
        (TONE, {"direct_sampling": "q"}, UsageError, "--direct-sampling"),
        (TONE, {"channel": 1}, UsageError, "--channel"),
        (TONE, {"format": "cu8"}, UsageError, "--format"),
    ],
)
def test_refusals(spec, options, error, message):
    with pytest.raises(error, match=message), opened(spec, **options):
        pass


def test_a_missing_library_names_its_package(monkeypatch):
    monkeypatch.setattr(soapy_library, "_candidates", lambda: ["libSoapySDR-absent.so"])
    with pytest.raises(SdrfftError, match="apt install"):
        soapy_library.library.__wrapped__()


def test_twelve_bits_in_sixteen_read_at_their_own_full_scale(tmp_path):
    out = tmp_path / "x.npy"
    result = cli("run", f"{TONE},scale=2048", "--duration", 0.1, "--workers", 0, "--out", out)
    assert result.returncode == 0, result.stderr
    np.testing.assert_allclose(np.load(out)[:, 640], -6.02, atol=0.02)


def test_a_real_recording_gives_its_level(tmp_path):
    path, out, stats = capture("homematic.complex32s"), tmp_path / "x.npy", tmp_path / "stats.json"
    count = path.stat().st_size // 4
    options = ["--duration", count / 1e6, "--average", "all", "--workers", 0, "--out", out, "--stats", stats]
    result = cli("run", f"soapy://driver=player,file={path}", *options)
    assert result.returncode == 0, result.stderr
    assert balanced_stats(stats)["samples"] == count
    assert np.load(out)[0, 512 + 8] == pytest.approx(-42.42, abs=0.05)
