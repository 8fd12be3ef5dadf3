"""`sdrfft run --cluster`."""

import json
import os
import shutil
import signal
import subprocess

import numpy as np
import psutil
import pytest

from sdrfft import read_spectra, spectra_array
from tests.cluster.clusters import Cluster, counters, levels, until
from tests.support import SDRFFT, cli, need


def test_the_outputs_are_those_of_a_local_run(cluster, raw, tmp_path):
    for name, nodes in [("here", ["--workers", 0]), ("there", ["--cluster", cluster.address])]:
        outputs = ["--out", tmp_path / f"{name}.npy", "--stats", tmp_path / f"{name}.json"]
        done = cli("run", raw, "--overlap", 0.5, *outputs, *nodes)
        assert (done.returncode, done.stdout) == (0, ""), done.stderr
    assert (tmp_path / "there.npy").read_bytes() == (tmp_path / "here.npy").read_bytes()
    here, there = (json.loads((tmp_path / f"{name}.json").read_text()) for name in ("here", "there"))
    assert there["partials"].keys() == {"cluster-a", "cluster-b"}
    assert counters(there) == counters(here)


@pytest.mark.parametrize("stop", ["SIGINT", "SIGHUP"])
def test_a_local_cluster_keeps_to_loopback_outlives_a_worker_and_ends_on_a_signal(raw, tmp_path, stop):
    need(hasattr(os, "killpg"), "process groups")
    with open(path := tmp_path / "long.cs16", "wb") as file:
        file.write(raw.read_bytes())
        file.truncate(1 << 36)  # a hole, which takes no room and never ends in time
    out, stats = tmp_path / "x.npy", tmp_path / "x.json"
    command = [*SDRFFT, "run", path, "--cluster", "local", "--workers", "2", "--average", "64", "--overlap", "0.75"]
    command += ["--rate", "1M", "--out", "-", "--out", out, "--stats", stats, "-q"]
    with open(table := tmp_path / "x.csv", "w") as sink:
        run = subprocess.Popen(command, stdout=sink, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        until(lambda: table.stat().st_size or run.poll() is not None, 200)
        family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
        ports = {each: [c.laddr.ip for c in each.net_connections() if c.status == "LISTEN"] for each in family}
        workers = [each for each in family[1:] if ports[each]]
        # The scheduler, and for each worker its own port and its nanny's.
        assert [ip for found in ports.values() for ip in found] == ["127.0.0.1"] * 5
        workers[0].kill()
        until(lambda: len(family[0].children()) >= len(family) - 1 and not workers[0].is_running())
        os.killpg(run.pid, getattr(signal, stop))
        errors = run.communicate(timeout=200)[1]
    finally:
        run.kill()
    assert run.returncode == 0 and "Traceback" not in errors and "distributed" not in errors, errors
    found, counts = np.load(out), json.loads(stats.read_text())
    assert counts["interrupted"] and counts["spectra"] == len(found)
    assert counts["samples"] == counts["samples_used"] + counts["samples_tail"]
    assert np.array_equal(found[:40], levels(read_spectra(raw, average=64, overlap=0.75))[:40])
    until(lambda: not any(each.is_running() and each.status() != "zombie" for each in family))


def test_tls_as_the_manual_sets_it_up(raw, tmp_path):
    openssl = need(shutil.which("openssl"), "openssl")
    key, cert = str(tmp_path / "key.pem"), str(tmp_path / "cert.pem")
    request = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "365", "-subj", "/CN=dask"]
    subprocess.run([openssl, *request, "-keyout", key, "-out", cert], check=True, capture_output=True)
    (config := tmp_path / "tls.yaml").write_text(f"""
distributed:
  comm:
    require-encryption: true
    tls:
      ca-file: {cert}
      scheduler: &identity {{cert: {cert}, key: {key}}}
      worker: *identity
      client: *identity
""")
    security = pytest.importorskip("distributed").Security(tls_ca_file=cert, tls_client_cert=cert, tls_client_key=key)
    with Cluster(tmp_path, ["a"], "tls", security, DASK_CONFIG=str(config)) as cluster:
        command = ["run", raw, "--cluster", cluster.address, "--out", tmp_path / "x.npy"]
        refused, done = cli(*command), cli(*command, env={**os.environ, "DASK_CONFIG": str(config)})
    assert (refused.returncode, refused.stderr.count("\n")) == (1, 1) and "distributed.comm.tls" in refused.stderr
    assert done.returncode == 0, done.stderr
    command = ["run", raw, "--cluster", "local", "--workers", 1, "--out", tmp_path / "y.npy"]
    assert cli(*command, env={**os.environ, "DASK_CONFIG": str(config)}).returncode == 0
    assert np.array_equal(np.load(tmp_path / "x.npy"), spectra_array(raw).compute(scheduler="sync"))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--cluster", "http://127.0.0.1:1"], "is no address"),
        (["--cluster", "127.0.0.1:99999"], "is no address"),
        (["--cluster", "local", "--workers", 0], "1 or more"),
        (["--cluster", "local", "--size", 37], "prime factor"),
    ],
)
def test_bad_usage(raw, tmp_path, flags, words):
    done = cli("run", raw, *flags, "--out", tmp_path / "x.npy")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and words in done.stderr


def test_a_live_source_is_refused():
    done = cli("run", "-", "--format", "cu8", "--cluster", "local", input="")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "live source" in done.stderr
