"""What the tests of workers and boards share."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import psutil

from sdrfft import SpectrumBlock
from sdrfft.kernels.native import NativeEngine
from sdrfft.kernels.team import Team
from sdrfft.spectrum.file_range import FileRange
from tests.support import ROOT

COLUMNS = ("power_db", "sequence", "first_sample", "frames", "precision", "floor_db", "spur_db", "clipped")


def band(count, seed=0):
    """Noise, with stretches of a pure tone, which need 32 bits, and of silence."""
    samples = np.random.default_rng(seed).normal(0, 4000, (count, 2))
    phase = 0.3 * np.arange(count // 5)
    samples[count // 2 :][: len(phase)] = 30000 * np.stack([np.cos(phase), np.sin(phase)], axis=1)
    samples[count // 8 : count // 5] = 0
    return samples.round().clip(-32768, 32767).astype(np.int16)


def stored(folder, samples, kind=FileRange, **more):
    path = folder / "samples.cs16"
    path.write_bytes(b"odd" + samples.tobytes())
    return kind(str(path), 3, len(samples), "<i2", **more)


def columns(parts):
    return {name: np.concatenate([getattr(part, name) for part in parts]) for name in COLUMNS}


def feed(block, samples, chunk=None):
    chunk = chunk or len(samples)
    return [*(block.push(samples[start : start + chunk]) for start in range(0, len(samples), chunk)), block.flush()]


def spectra(samples, chunk=None, **settings):
    """Every column of every spectrum, and the stats."""
    with SpectrumBlock(**settings) as block:
        return columns(feed(block, samples, chunk)), block.stats


def assert_same(got, expected):
    assert len(expected["power_db"])
    for name in COLUMNS:
        np.testing.assert_array_equal(got[name], expected[name], name)


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return found


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def nodes_of(block):
    return block._chain.integrator.scheduler


def workers_of(block):
    return [psutil.Process(worker.process.pid) for worker in nodes_of(block).pool.workers]


def holdings():
    """What this process could leak."""
    me = psutil.Process()
    return {child.pid for child in me.children()}, me.num_fds()


def script(folder, text, *arguments, **options):
    path = folder / "script.py"
    path.write_text(text)
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT, **options}
    return subprocess.Popen([sys.executable, path, *map(str, arguments)], **options)


@dataclass(frozen=True)
class Trapped(FileRange):
    """A file that does something to the workers that read it."""

    trap: str = ""
    meeting: int = 0  # of a worker with the others, after which some traps spring

    def read(self, out=None):
        if "sdrfft worker" in " ".join(sys.orig_argv):
            getattr(self, self.trap)()
        return super().read(out)

    def _is_first(self):
        try:
            os.mkdir(self.path + ".sprung")
        except FileExistsError:
            return False
        return True

    def _after_meeting(self, number):
        """Between changing the shared memory and saying so: the worst moment."""
        meetings = count()

        def then_signal(method):
            def trapped(*arguments):
                result = method(*arguments)
                if next(meetings) == self.meeting and self._is_first():
                    os.kill(os.getpid(), number)
                return result

            return trapped

        if Team.barrier.__name__ == "barrier":
            Team.barrier, Team.measure = then_signal(Team.barrier), then_signal(Team.measure)

    def killed(self):
        self._after_meeting(signal.SIGKILL)

    def stopped(self):
        self._after_meeting(signal.SIGSTOP)

    def killed_once(self):
        if self._is_first():
            os.kill(os.getpid(), signal.SIGKILL)

    def out_of_memory(self):
        raise MemoryError("no room for the frames")

    def slow(self):
        if self._is_first():
            time.sleep(1.0)

    def logs_partials(self):
        """Each partial that the kernel is asked for: the process, the batch, and the partial."""
        barrier, measure, partial, serial = Team.barrier, Team.measure, NativeEngine.partial, [0]

        def log(js):
            with Path(self.path + ".log").open("a") as file:
                file.writelines(f"{os.getpid()} {serial[0]} {j}\n" for j in js)

        def logged_barrier(team):
            serial[0] = team.serial
            barrier(team)

        def logged_measure(team, engine, samples, runs, out, offset_db, turns, ring):
            done = measure(team, engine, samples, runs, out, offset_db, turns, ring)
            log(j for first, end in turns for j in range(first, end) if done)
            return done

        if barrier.__name__ == "barrier":
            Team.barrier, Team.measure = logged_barrier, logged_measure
            NativeEngine.partial = lambda engine, j, work: log([j]) or partial(engine, j, work)
