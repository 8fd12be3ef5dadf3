"""A live stream through workers and an emulated board to subscribers, under random faults.

python -m tests.soak.soak [--minutes 20] [--seed 1]
"""

import argparse
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress

import psutil
import zmq

from tests.sinks.helpers import free_endpoint
from tests.soak.audience import AVERAGE, PATIENCE, SIZE, Listener
from tests.soak.faults import SPARED, VICTIMS, Faults, child
from tests.soak.gauges import Gauges
from tests.soak.radio import RATE, Radio
from tests.support import SDRFFT

_LONGEST_STALL = 120.0  # seconds: enough to fill the publisher's queue, and the system's buffers behind it
_LAST_SAMPLES = 16 * SIZE


class Soak:
    """`run` fills `report` with what was measured, and `failures` with the promises that were broken."""

    def __init__(self, seconds, seed, program=SDRFFT):
        self.report, self.failures = [], []
        self._seconds, self._seed, self._program = seconds, seed, program
        self._context, self._stop = zmq.Context(), threading.Event()
        self._endpoint = free_endpoint()
        self._radio = Radio(self._context, seed)
        self._steady, self._sleeper = map(self._listener, ["the steady subscriber", "the stalling subscriber"])
        self._visitors = []

    def run(self):
        with ExitStack() as stack:
            log = stack.enter_context(tempfile.TemporaryFile("w+"))
            self._run = stack.enter_context(psutil.Popen(self._command(), stderr=log))
            stack.callback(self._end_run)
            stack.callback(self._stop.set)
            try:
                self._exercise()
            except (TimeoutError, psutil.Error) as error:
                self.failures.append(str(error))
            log.seek(0)
            if complaints := [line for line in log if not line.startswith("sdrfft: warning: ")]:
                self.failures.append("the run said: " + "".join(complaints[-20:]))
        return self

    def _command(self):
        source = [self._radio.endpoint, "--format", "cs16", "--rate", RATE, "--size", SIZE, "--average", AVERAGE]
        nodes = ["--workers", 1 + len(VICTIMS), "--board", "emulated"]
        return [*self._program, "run", *map(str, source + nodes), "--publish", self._endpoint, "--wait-for", "2", "-q"]

    def _end_run(self):
        with suppress(psutil.Error):
            for process in [*self._run.children(), self._run]:
                process.kill()

    def _listener(self, name):
        return Listener(name, self._radio, self.failures.append)

    def _visit(self, count):
        self._visitors.append(self._listener("a passing subscriber"))
        self._visitors[-1].follow(self._endpoint, count)

    def _start(self, task, *arguments):
        def guarded():
            try:
                task(*arguments)
            except Exception as error:
                self.failures.append(f"{task.__qualname__}: {error!r}")

        thread = threading.Thread(target=guarded, daemon=True)
        thread.start()
        return thread

    def _exercise(self):
        stall = min(_LONGEST_STALL, self._seconds / 4)
        faults = Faults(self._run, self._steady, self._visit, self._seed)
        listening = [
            self._start(self._steady.follow, self._endpoint),
            self._start(self._sleeper.doze, self._context, self._endpoint, stall, self._stop),
        ]
        playing = self._start(self._radio.play, self._stop, _LAST_SAMPLES)
        for name in (SPARED, *VICTIMS, "board0"):
            faults.until_at_work(name)
        gauges = Gauges({"the run": self._run, SPARED: child(self._run, f"sdrfft {SPARED}")})
        watching = self._start(gauges.watch, self._stop)
        end = time.monotonic() + self._seconds
        for pause in faults:
            time.sleep(max(0, min(pause, end - time.monotonic())))
            if time.monotonic() >= end:
                break
        self._stop.set()
        playing.join()
        watching.join()
        faults.until("the last spectrum", lambda: self._steady.next_sample == self._radio.index)
        self._terminate(listening)
        self.report.append("faults: " + ", ".join(f"{count} x {name}" for name, count in sorted(faults.counts.items())))
        self._check_accounts(faults.workers_lost)
        self._check_subscribers(overflowed=stall == _LONGEST_STALL)
        for line, flat in gauges.verdicts():
            self.report.append(line)
            self._expect(flat, f"growth in {line}")

    def _terminate(self, listening):
        children = self._run.children()
        self._run.terminate()
        self._expect(self._run.wait(PATIENCE) == 0, "the run did not exit with 0 on SIGTERM")
        self._expect(not psutil.wait_procs(children, 5)[1], "the run left processes behind")
        for thread in listening:
            thread.join()
        if not self._steady.stats:
            raise TimeoutError("the steady subscriber got no end")

    def _check_accounts(self, workers_lost):
        stats, radio, heard = self._steady.stats, self._radio, self._steady.heard
        frames = sum(count for _, count in heard.values())
        parts = {part: stats[f"samples_{part}"] for part in ("used", "dropped", "skipped", "tail")}
        counted = {**stats, "the sum of the samples": sum(parts.values()), "partials": sum(stats["partials"].values())}
        truth = {
            "samples": radio.sent,
            "the sum of the samples": radio.sent,
            "samples_used": frames * SIZE,
            "samples_missed": radio.missed,
            "gaps": radio.gaps,
            "spectra": len(heard),
            "frames": frames,
            "partials": 4 * frames,
            "restarts": workers_lost,
        }
        for name, value in truth.items():
            self._expect(counted[name] == value, f"the stats give {name} as {counted[name]}, and it is {value}")
        self._expect(parts["used"] > radio.sent / 2, "most samples were not transformed: is the machine overloaded?")
        self.report += [
            f"samples: {radio.sent:,} sent = " + " + ".join(f"{count:,} {part}" for part, count in parts.items()),
            f"missed: {stats['samples_missed']:,} samples in {stats['gaps']} gaps; restarts: {stats['restarts']}",
            "partials: " + ", ".join(f"{name} {count:,}" for name, count in stats["partials"].items()),
            f"spectra: {len(heard):,} checked against float64, worst error {self._steady.worst_db:.1f} dBFS",
        ]

    def _check_subscribers(self, overflowed):
        steady, sleeper = self._steady, self._sleeper
        self._expect(not steady.lost, f"{steady.name} lost {steady.lost} spectra")
        for other in (sleeper, *self._visitors):
            self._expect(other.heard.items() <= steady.heard.items(), f"{other.name} got other spectra than the rest")
        self._expect(sleeper.lost or not overflowed, f"{sleeper.name} lost nothing: is its queue bounded?")
        self.report.append(f"{sleeper.name}: {len(sleeper.heard):,} received, {sleeper.lost:,} in gaps of its sequence")

    def _expect(self, condition, failure):
        if not condition:
            self.failures.append(failure)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if not args.minutes >= 0.1 or args.seed < 0:
        parser.error("give at least 0.1 minutes, and a seed of 0 or more")
    print(f"Soaking for {args.minutes:g} minutes, with seed {args.seed}", flush=True)
    soak = Soak(60 * args.minutes, args.seed).run()
    print(*soak.report, *(f"FAILED: {failure}" for failure in soak.failures[:20]), sep="\n")
    print(f"{len(soak.failures)} failures" if soak.failures else "Passed")
    return bool(soak.failures)


if __name__ == "__main__":
    sys.exit(main())
