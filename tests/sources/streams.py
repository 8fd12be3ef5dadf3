"""What the tests of live sources share."""

import json
import subprocess
from contextlib import closing, contextmanager

import numpy as np

from sdrfft.sources import open_source
from sdrfft.sources.base import SourceOptions
from tests.support import SDRFFT


@contextmanager
def opened(spec, **options):
    """A source, and its events with each array copied."""
    with closing(open_source(str(spec), SourceOptions(**options))) as source:
        yield source, (event.copy() if isinstance(event, np.ndarray) else event for event in source)


def busy(events):
    """Without the idle ones."""
    return (event for event in events if not isinstance(event, np.ndarray) or len(event))


def take(events, count):
    """Events, until they hold at least `count` samples."""
    taken = []
    for event in busy(events):
        taken.append(event)
        count -= len(event) if isinstance(event, np.ndarray) else 0
        if count <= 0:
            break
    return taken


def samples_of(events):
    return np.concatenate([event for event in busy(events) if isinstance(event, np.ndarray)])


def total(events, kind):
    return sum(event.count for event in events if isinstance(event, kind))


def outline(events):
    """The events, with each unbroken run of samples as its length."""
    result = []
    for event in busy(events):
        if not isinstance(event, np.ndarray):
            result.append(event)
        elif result and isinstance(result[-1], int):
            result[-1] += len(event)
        else:
            result.append(len(event))
    return result


def band(count, seed=1):
    """Noise and two tones, as complex64."""
    random, n = np.random.default_rng(seed), np.arange(count)
    noise = random.normal(0, 0.02, (count, 2)) @ [1, 1j]
    return (noise + 0.3 * np.exp(2j * np.pi * n / 8) + 0.05 * np.exp(-2j * np.pi * 0.2371 * n)).astype(np.complex64)


@contextmanager
def running(*arguments, **options):
    """`sdrfft run` in the background."""
    command = [*SDRFFT, "run", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def balanced_stats(path):
    """The stats in a file, which must account for every sample."""
    stats = json.loads(path.read_text())
    assert stats["samples"] == sum(stats[f"samples_{part}"] for part in ["used", "dropped", "skipped", "tail"])
    return stats
