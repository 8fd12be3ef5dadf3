"""The figures of docs/watching.md: python -m benchmarks.detection. Real recordings come from SDRFFT_CAPTURES."""

import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

import sdrfft
from sdrfft.chain.chain import Chain
from sdrfft.chain.delivery import Delivery
from sdrfft.chain.run import Run
from sdrfft.chain.stages import Stages
from sdrfft.settings import Settings
from sdrfft.sinks.base import StreamInfo
from sdrfft.sinks.event_log import EventLog
from sdrfft.sinks.recorder import Recorder
from sdrfft.sources import open_source, synthetic
from sdrfft.sources.base import SourceOptions

SIZE, STEP, CHUNK, RATE = 1024, 16 * 1024, 1 << 20, 2.4e6
SIGMA = 300.0  # of I and of Q, in counts
RECORDINGS = {
    "g001_868.3M_250k.cu8": None,
    "modes1.bin": "cu8",
    "homematic.complex32s": None,
    "dot11n_6.5mbps.dat": "cs16",
    "20200813T065220Z_77500_HB9ODP_iq.wav": None,
}
rng = np.random.default_rng(0)


def noise(count: int) -> np.ndarray:
    return rng.standard_normal(2 * count, np.float32).view(np.complex64) * np.float32(SIGMA)


def counts(samples: np.ndarray) -> np.ndarray:
    return np.rint(samples.view(np.float32)).astype(np.int16).reshape(-1, 2)


def events_in(chunks: Iterator[np.ndarray]) -> list[dict]:
    detector = sdrfft.Detector()
    with sdrfft.SpectrumBlock(sample_rate=RATE) as block:
        events = [event for chunk in chunks for event in detector.push(block.push(counts(chunk)))]
        return events + detector.push(block.flush()) + detector.flush()


def false_alarms() -> None:
    print(f"false alarms in 2^28 samples of noise: {len(events_in(noise(CHUNK) for _ in range(256)))}")
    starts = sum(len(events_in(iter([noise(4 * STEP)]))) for _ in range(1000))
    print(f"false alarms in 1,000 streams of four spectra, where the floor is newest: {starts}")


def burst(db: float, bins: int) -> np.ndarray:
    """For one spectrum, at a random frequency: a tone, or noise this many bins wide. The level includes the noise."""
    power = (10 ** (db / 10) - 1) * 2 * SIGMA**2 / SIZE
    carrier = np.exp(2j * np.pi * rng.uniform(-0.45, 0.45) * np.arange(STEP))
    if not bins:  # the level of one on a bin's centre. Between two, Hann's window loses up to 1.4 dB
        return np.sqrt(1.5 * power) * carrier
    inside = abs(np.fft.fftfreq(STEP)) <= bins / SIZE / 2
    return np.fft.ifft(np.fft.fft(noise(STEP)) * inside) * np.sqrt(power * SIZE / 2) / SIGMA * carrier


def sensitivity(count: int = 400, apart: int = 10) -> None:
    def chunks(db: float, bins: int) -> Iterator[np.ndarray]:
        for _ in range(count):
            samples = noise(apart * STEP)
            samples[:STEP] += burst(db, bins)
            yield samples

    for db, bins in [(13, 0), (13, 4), (13, 50), (11, 0), (9, 0)]:
        events = events_in(chunks(db, bins))
        exact = {e["first_sample"] for e in events if e["samples"] == STEP and not e["first_sample"] % (apart * STEP)}
        kind = f"noise {bins} bins wide" if bins else "a tone"
        print(
            f"{db} dB, {kind}: {len(exact) / count:.1%} found with exact edges, {len(events) - len(exact)} other events"
        )


def inputs() -> Iterator[tuple[str, np.ndarray, float]]:
    yield "noise", counts(noise(4 * CHUNK)), RATE
    yield "the demo's band", np.concatenate(list(synthetic.SyntheticBand(synthetic.SECONDS, False))), synthetic.RATE
    for name, stored in RECORDINGS.items() if (folder := os.environ.get("SDRFFT_CAPTURES")) else ():
        with closing(open_source(os.path.join(folder, name), SourceOptions(format=stored))) as source:
            samples = np.concatenate([each.copy() for each in source if isinstance(each, np.ndarray)])
        samples = samples[: len(samples) // STEP * STEP]
        yield name, np.resize(samples, (4 * CHUNK, *samples.shape[1:])), source.info.sample_rate or RATE


def speed(rounds: int = 15) -> None:
    """Side by side, in one process, with the samples in memory and no output."""
    for name, samples, rate in inputs():
        chains = [Chain(Stages(Settings(sample_rate=rate, detect=detect))) for detect in (None, 10)]
        seconds, events = np.empty((rounds, 2)), 0
        for index in range(rounds):
            for which, chain in enumerate(chains):
                began = time.process_time()
                for at in [*range(0, len(samples), CHUNK)] * 4:
                    chain.push(samples[at : at + CHUNK])
                    events += len(chain.take_events())
                seconds[index, which] = time.process_time() - began
        ratio, plain = np.median(seconds[:, 0] / seconds[:, 1]), 4 * len(samples) / np.median(seconds[:, 0]) / 1e6
        print(f"{name:<38} {ratio:.2f} of {plain:,.0f} MS/s, with {events:,} events")


def long_run(seconds: int = 600) -> None:
    """The demo's band, whose steady carrier keeps one recording going, with a log and recordings."""
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(sample_rate=synthetic.RATE, events=f"{folder}/log", record=folder)
        chain, marks, memory = Chain(Stages(settings)), [], psutil.Process().memory_info
        recorder = Recorder(settings, StreamInfo(title="", bins=SIZE, hop=SIZE), chain.open_spans, chain.time_at)

        def watch(spectra: sdrfft.Spectra) -> None:
            if chain.counts.samples >= len(marks) * seconds * synthetic.RATE / 5:
                marks.append((time.process_time(), memory().rss))
            for path in Path(folder).glob("*-data"):
                os.truncate(path, 0)  # the disk need not hold it all

        run = Run(synthetic.SyntheticBand(seconds, False), chain)
        stats = Delivery(run, [recorder, EventLog(f"{folder}/log")]).run(watch)
    times, sizes = np.transpose(marks)
    print(f"{seconds} s of the demo's band, with {stats['events']:,} events. For each fifth:")
    print("  CPU seconds", *np.diff(times).round(2), "\n  MB of memory", *(sizes[1:] / 1e6).round(1))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sdrfft.SdrfftWarning)
    for part in (false_alarms, sensitivity, speed, long_run):
        part()
