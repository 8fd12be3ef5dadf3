"""A cluster, and a lazy array, give the spectra of a run on one machine."""

import gzip

import numpy as np
import pytest
import scipy.signal
import soundfile

import sdrfft
from sdrfft import read_spectra, spectra_array
from tests.cluster.clusters import assert_same, band, counters, levels, until
from tests.sources import recordings

CAPTURES = [
    {"core:sample_start": 0, "core:frequency": 100e6, "core:global_index": 0, "core:datetime": "2024-01-01T00:00:00Z"},
    {"core:sample_start": 150_001, "core:frequency": 101e6, "core:global_index": 150_001},
    {"core:sample_start": 150_100, "core:frequency": 102e6, "core:global_index": 150_100},  # after too few for a frame
    {"core:sample_start": 290_000, "core:frequency": 102e6, "core:global_index": 291_234},  # after a gap
]
ELSEWHERE = {"core:sample_start": 390_000, "core:frequency": 200e6}


def check(cluster, path, **settings):
    local, remote = read_spectra(path, **settings), read_spectra(path, cluster.client, **settings)
    expected = list(local)
    assert_same(remote, expected)
    assert counters(remote.stats) == counters(local.stats)
    assert remote.stats["partials"].keys() == {"cluster-a", "cluster-b"}
    if "smoothing" not in settings:
        lazy = spectra_array(path, **settings)
        assert (lazy.shape, lazy.dtype) == (levels(expected).shape, np.float32)
        assert np.array_equal(lazy.compute(scheduler=cluster.client), levels(expected))
    return remote.stats


def held(cluster):
    return cluster.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"overlap": 0.7, "average": 5, "size": 1000, "remove_dc": True, "swap_iq": True},
        {"average": 100, "overlap": 0.25, "hold": "max"},
        {"average": "all", "density": True, "precision": 32},
        {"average": 1, "smoothing": 0.25, "start": 0.1, "duration": 0.1, "window": np.bartlett(1024)},
        {"format": "cu8", "size": 1 << 15, "average": 19, "window": ("kaiser", 6)},
        {"format": "rs16_be", "interval": 0.05, "split": (2, 2)},
        {"taps": 3, "overlap": 0.5, "bands": {"a": (100e6, 101e6)}, "calibration": ([99e6, 101e6], [-3, 3])},
    ],
    ids=lambda settings: "-".join(settings) or "defaults",
)
def test_raw(cluster, raw, settings):
    check(cluster, raw, **settings)


@pytest.mark.parametrize("settings", [{"overlap": 0.3, "average": 5}, {"average": "all", "remove_dc": True}], ids=str)
def test_zoom(cluster, tmp_path, settings):
    data = np.clip(band(400_000) * 9.0, -32768, 32767).astype("<i2").tobytes()
    path = recordings.sigmf_pair(tmp_path, recordings.metadata([*CAPTURES, ELSEWHERE]), data)
    with pytest.warns(sdrfft.SdrfftWarning, match="skipped"):
        stats = check(cluster, path, zoom=(100.9e6, 101.1e6), sample_rate=4.3e6, size=64, **settings)
    assert min(stats["clipped"], stats["samples_skipped"]) > 0


def test_levels_are_scipys_and_both_workers_compute(cluster, raw):
    reading = read_spectra(raw, cluster.client, average="all", overlap=0.5)
    x = np.fromfile(raw, "<i2").reshape(-1, 2) @ [1, 1j] / 32768
    _, power = scipy.signal.welch(x, nperseg=1024, detrend=False, return_onesided=False, scaling="spectrum")
    np.testing.assert_allclose(levels(reading)[0], 10 * np.log10(np.fft.fftshift(power)), atol=0.05)
    assert min(reading.stats["partials"].values()) > 0


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "FLOAT"])
def test_wav(cluster, tmp_path, subtype):
    soundfile.write(tmp_path / "x.wav", band(300_000) / 32768, 48000, subtype)
    check(cluster, tmp_path / "x.wav", overlap=0.5)


@pytest.mark.parametrize("settings", [{"overlap": 0.5}, {"average": "all"}, {"interval": 30, "density": True}], ids=str)
def test_sigmf_captures(cluster, tmp_path, settings):
    data = np.stack([band(400_000, 1), band(400_000, 2)], 1).tobytes()
    path = recordings.sigmf_pair(tmp_path, recordings.metadata(CAPTURES, num_channels=2), data)
    stats = check(cluster, path, channel=1, **settings)
    assert (stats["gaps"], stats["samples_missed"]) == (1, 1234)


@pytest.mark.parametrize("average", [7, 330, "all"])
def test_a_task_reads_its_range_in_pieces(tmp_path, average):
    """Wide samples, so that few of them are several pieces."""
    path = tmp_path / "x.cf64"
    np.tile(band(100_000) / 32768, (45, 1)).tofile(path)
    settings = {"format": "cf64", "size": 256, "average": average, "overlap": 0.1}
    assert np.array_equal(
        spectra_array(path, **settings).compute(scheduler="threads"), levels(read_spectra(path, **settings))
    )


def test_few_tasks_are_in_flight_even_across_retunes_and_none_is_left(cluster, tmp_path):
    captures = [{"core:sample_start": 2000 * index, "core:frequency": index} for index in range(40)]
    path = recordings.sigmf_pair(tmp_path, recordings.metadata(captures), band(80_000).tobytes())
    until(lambda: held(cluster) == 0)
    with read_spectra(path, cluster.client) as reading:
        next(reading)
        until(lambda: held(cluster) >= 5)
        assert max(held(cluster) for _ in zip(range(20), reading, strict=False)) <= 12
    until(lambda: held(cluster) == 0)
    assert not list(reading)


def test_an_array_computes_only_what_is_asked_for(raw, tmp_path):
    path = tmp_path / raw.name
    path.write_bytes(raw.read_bytes())
    lazy, expected = spectra_array(path), levels(read_spectra(raw))
    path.unlink()
    with pytest.raises(sdrfft.SdrfftError, match="no such file"):
        lazy.compute(scheduler="sync")
    path.write_bytes(raw.read_bytes())
    from dask.callbacks import Callback

    ran = []
    with Callback(pretask=lambda key, *_: ran.append(key)):
        assert np.array_equal(lazy[20].compute(scheduler="sync"), expected[20])
    assert len(ran) <= 3 < lazy.npartitions


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda raw: read_spectra("rtl_tcp://127.0.0.1:1"), "live source"),
        (lambda raw: spectra_array("-"), "live source"),
        (lambda raw: read_spectra(raw, "tcp://127.0.0.1:1"), "distributed.Client"),
        (lambda raw: read_spectra(np.zeros(9)), "path"),
        (lambda raw: read_spectra(raw, rate=1), "no setting 'rate'"),
        (lambda raw: read_spectra(raw, sample_rate="2M"), "number"),
        (lambda raw: spectra_array(raw, size=1 << 20), "too short"),
        (lambda raw: spectra_array(raw, smoothing=0.5), "smoothing"),
        (lambda raw: spectra_array(raw, workers=2), "workers"),
    ],
)
def test_bad_arguments(raw, call, words):
    with pytest.raises(sdrfft.SdrfftError, match=words):
        call(raw)


def test_a_compressed_recording_is_refused(cluster, tmp_path):
    archive = recordings.tar({"x/x.sigmf-meta": recordings.metadata(), "x/x.sigmf-data": band(2000).tobytes()})
    with pytest.raises(sdrfft.SdrfftError, match="unpack it first"):
        read_spectra(recordings.save(tmp_path, "x.sigmf.gz", gzip.compress(archive)), cluster.client)
