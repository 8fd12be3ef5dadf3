"""Very large transforms go through the cluster as the plan's tree, and keep their bits."""

from collections import Counter

import numpy as np
import pytest

from sdrfft import Plan, read_spectra
from sdrfft.transform.plan import root_of
from tests.cluster.clusters import assert_same, band, counters

pytestmark = pytest.mark.filterwarnings("ignore:some bins are near")


def check(cluster, path, **settings):
    """The spectra, and how many tasks of each kind made them."""

    def ended():
        prefixes = cluster.client.run_on_scheduler(
            lambda dask_scheduler: {name: p.state_counts["memory"] for name, p in dask_scheduler.task_prefixes.items()}
        )
        return Counter(prefixes)

    before = ended()
    local, remote = read_spectra(path, **settings), read_spectra(path, cluster.client, **settings)
    found = list(remote)
    assert_same(found, local)
    assert counters(remote.stats) == counters(local.stats)
    leaves = root_of(Plan(settings["size"], split=settings.get("split"))).partials
    assert sum(remote.stats["partials"].values()) == leaves * remote.stats["frames"]
    return [spectrum for spectra in found for spectrum in spectra], ended() - before


def test_2_to_the_22_split_4_2(cluster, tmp_path):
    band((1 << 22) + 5).tofile(tmp_path / "x.cs16")
    _, tasks = check(cluster, tmp_path / "x.cs16", size=1 << 22, split=(4, 2), precision=16)
    assert (tasks["partial"], tasks["join"], tasks["combine"], tasks["measure"]) == (8, 4, 1, 0)


def test_only_rows_near_the_floor_are_redone_at_32_bits(cluster, tmp_path, monkeypatch):
    monkeypatch.setattr("sdrfft.cluster.batches._MOST_LEVELS", 1 << 22)  # all four rows in one batch
    monkeypatch.setattr("sdrfft.cluster.batches._LEAST_SAMPLES", 1 << 22)
    noise = np.random.default_rng(0).integers(-9000, 9000, (1 << 20, 2), "<i2")
    clean = band(1 << 20, noise=0)
    np.concatenate([noise, clean, noise, clean]).tofile(tmp_path / "x.cs16")
    spectra, tasks = check(cluster, tmp_path / "x.cs16", size=1 << 20, average=1, split=((2,), (), (2, 2), ()))
    assert [spectrum.precision for spectrum in spectra] == [24, 32, 24, 32]
    assert (tasks["partial"], tasks["measure"]) == (8 * tasks["combine"], 0)


def test_long_averages_of_overlapping_frames(cluster, tmp_path):
    band(3 << 20).tofile(tmp_path / "x.cs16")
    spectra, tasks = check(cluster, tmp_path / "x.cs16", size=1 << 20, average="all", overlap=0.89, precision=16)
    assert ([spectrum.frames for spectrum in spectra], tasks["combine"]) == ([19], 2)


def test_the_frames_schedule_keeps_frames_whole(cluster, tmp_path):
    band(1 << 20).tofile(tmp_path / "x.cs16")
    _, tasks = check(cluster, tmp_path / "x.cs16", size=1 << 20, schedule="frames", precision=16)
    assert tasks == {"measure": 1}
