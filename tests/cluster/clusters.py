"""Real schedulers and workers, each a process of its own on loopback, and what the tests ask of their spectra."""

import json
import os
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tests.support import need

NODE = [sys.executable, str(Path(__file__).with_name("dask_node.py"))]
EXACT = ("power_db", "sequence", "first_sample", "time", "frames", "precision", "clipped", "center_freq", "sample_rate")
EXACT += ("samples_missed", "unit", "real")


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Cluster:
    """The scheduler has no sdrfft, since it needs none. Each process has a folder of its own as its current one."""

    def __init__(self, folder, workers=(), protocol="tcp", security=None, **environment):
        need(find_spec("distributed"), "dask.distributed")
        from distributed import Client

        self.processes = {}
        self._folder = folder
        self._environment = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s", **environment}
        self._file = folder / "scheduler.json"
        self._flags = ["--host", "127.0.0.1", "--protocol", protocol, "--no-dashboard", "--scheduler-file", self._file]
        try:
            self._start("scheduler", ["scheduler", "--port", "0"], HIDE_SDRFFT="1")
            for name in workers:
                self._start_worker(name)
            self.address = until(self._address)
            self.client = Client(self.address, set_as_default=False, timeout=10, security=security)
            until(lambda: len(self.client.nthreads()) == len(workers))
        except BaseException:
            self._kill_all()
            raise

    def add(self, name, **environment):
        before = self.client.nthreads().keys()
        self._start_worker(name, **environment)
        until(lambda: self.client.nthreads().keys() - before)

    def kill(self, name):
        self.processes[name].kill()
        self.processes.pop(name).wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.client.close(timeout=5)
        finally:
            self._kill_all()

    def _address(self):
        text = self._file.read_text() if self._file.exists() else ""
        return text.endswith("}") and json.loads(text)["address"]

    def _start_worker(self, name, **environment):
        flags = ["--name", name, "--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", "."]
        self._start(name, ["worker", *flags], **environment)

    def _start(self, name, arguments, **environment):
        (folder := self._folder / name).mkdir()
        environment = {**os.environ, **self._environment, **environment}
        with open(folder / "log", "w") as log:
            command = [*NODE, *arguments, *self._flags]
            self.processes[name] = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)

    def _kill_all(self):
        for name in list(self.processes):
            self.kill(name)


def band(count, seed=0, noise=300):
    """16-bit IQ: a chirp in noise, so that no two spectra are alike, and a few samples on the rails."""
    rng, n = np.random.default_rng(seed), np.arange(count)
    phase = 2 * np.pi * (0.1 + 0.1 * n / count) * n
    samples = np.rint(2000 * np.stack([np.cos(phase), np.sin(phase)], 1) + rng.normal(0, noise, (count, 2)))
    samples[rng.integers(0, count, 20 * bool(noise))] = 32767
    return samples.astype("<i2")


def levels(batches):
    return np.concatenate([spectra.power_db for spectra in batches])


def assert_same(found, expected):
    found, expected = ([spectrum for spectra in batches for spectrum in spectra] for batches in (found, expected))
    assert len(found) == len(expected) > 0
    for name in EXACT:
        assert np.array_equal([getattr(s, name) for s in found], [getattr(s, name) for s in expected]), name
    for name in ("floor_db", "spur_db"):  # float64 sums, whose order follows the batches
        np.testing.assert_allclose([getattr(s, name) for s in found], [getattr(s, name) for s in expected], atol=1e-9)


def counters(stats):
    """The stats that do not depend on who computed."""
    rest = {name: value for name, value in stats.items() if name not in ("schedule", "restarts", "partials_discarded")}
    return rest | {"partials": sum(stats["partials"].values())}
