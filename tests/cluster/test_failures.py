"""Workers and schedulers that die, or that are not fit for the run."""

import os
import socket
import subprocess

import pytest

import sdrfft
from sdrfft import SdrfftError, SdrfftWarning, read_spectra
from tests.cluster.clusters import Cluster, assert_same, band, until
from tests.support import SDRFFT, cli, need


def holds_results(cluster, name):
    """Whether, once the tasks in flight have ended, this worker has results that the run has yet to give."""
    until(lambda: not any(cluster.client.processing().values()))
    return dict(cluster.client.run(lambda dask_worker: (dask_worker.name, len(dask_worker.data))).values())[name] > 0


def test_a_worker_killed_halfway_costs_no_spectra(tmp_path):
    band(2_000_000).tofile(path := tmp_path / "x.cs16")
    with Cluster(tmp_path, ["a", "b"]) as cluster:
        reading, found = read_spectra(path, cluster.client, overlap=0.5), []
        while reading.stats["samples"] < 700_000:
            found.append(next(reading))
        while not holds_results(cluster, "b"):
            found.append(next(reading))
        cluster.kill("b")
        with pytest.warns(SdrfftWarning, match="has gone"):
            found += reading
    assert_same(found, read_spectra(path, overlap=0.5))
    assert reading.stats["restarts"] == 1
    assert reading.stats["partials"]["cluster-a"] > reading.stats["partials"]["cluster-b"] > 0


def test_a_cluster_with_no_worker_then_none_fit_then_no_scheduler(tmp_path, raw, monkeypatch):
    (tmp_path / "old/sdrfft").mkdir(parents=True)
    (tmp_path / "old/sdrfft/__init__.py").write_text("__version__ = '0.0.1'")
    with Cluster(tmp_path) as cluster:
        with monkeypatch.context() as patch, pytest.raises(SdrfftError, match="has had no worker"):
            patch.setattr("sdrfft.cluster.workers.PATIENCE", 0.1)
            with pytest.warns(SdrfftWarning, match=f"dask worker {cluster.address}"):
                reading = read_spectra(raw, cluster.client)
            list(reading)

        with pytest.warns(SdrfftWarning):
            reading = read_spectra(raw, cluster.client)
        cluster.add("bare", HIDE_SDRFFT="1")
        with pytest.raises(SdrfftError, match="worker bare has no sdrfft: install"):  # it joined after the start
            list(reading)
        done = cli("run", raw, "--cluster", cluster.address, "--out", tmp_path / "x.npy")
        assert (done.returncode, done.stderr.count("\n")) == (1, 1)
        assert "worker bare has no sdrfft" in done.stderr
        cluster.kill("bare")
        until(lambda: not cluster.client.nthreads())

        cluster.add("older", PYTHONPATH=str(tmp_path / "old"))
        with pytest.raises(SdrfftError, match=f"has sdrfft 0.0.1: install sdrfft {sdrfft.__version__}"):
            read_spectra(raw, cluster.client)
        cluster.kill("older")
        until(lambda: not cluster.client.nthreads())

        with pytest.warns(SdrfftWarning):
            reading = read_spectra(raw, cluster.client)
        cluster.add("fit")
        next(reading)
        cluster.kill("scheduler")
        with pytest.raises(SdrfftError, match="went away"):
            list(reading)


def test_the_command_tells_of_a_lost_scheduler_in_one_line(tmp_path, raw):
    with Cluster(tmp_path) as cluster:
        command = [*SDRFFT, "run", raw, "--cluster", cluster.address, "--out", tmp_path / "x.npy"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            assert "no worker yet" in run.stderr.readline()
            cluster.kill("scheduler")
            (line,) = run.stderr.readlines()
    assert run.returncode == 1 and "went away" in line


def test_a_worker_that_cannot_see_the_file(cluster, raw, tmp_path, monkeypatch):
    """/proc/self/cwd is one path, and another folder for each process, as a local disk is on each machine."""
    need(os.path.exists("/proc/self/cwd"), "Linux's /proc")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.cs16").write_bytes(raw.read_bytes())
    with pytest.raises(SdrfftError, match=r"worker [ab] cannot see /proc/self/cwd/x.cs16 \(no such file\): put it"):
        read_spectra("/proc/self/cwd/x.cs16", cluster.client)
    for folder in cluster.client.run(os.getcwd).values():
        band(700_001, seed=1).tofile(os.path.join(folder, "x.cs16"))
    with pytest.raises(SdrfftError, match="finds other samples"):
        read_spectra("/proc/self/cwd/x.cs16", cluster.client)


@pytest.mark.parametrize("listens", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler(raw, tmp_path, listens):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listens:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        done = cli("run", raw, "--cluster", address, "--out", tmp_path / "x.npy", timeout=60)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert f"no Dask scheduler answers at {address}" in done.stderr
    assert not (tmp_path / "x.npy").exists()
