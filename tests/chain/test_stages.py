"""What the shapes of stages, sources and sinks promise, shown with small ones made here."""

import re
import sys
import textwrap
import types
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal

from sdrfft import SpectrumBlock
from sdrfft.chain import stages
from sdrfft.chain.chain import Chain
from sdrfft.chain.delivery import Delivery
from sdrfft.chain.run import Run, stages_for
from sdrfft.kernels.base import Grouping, Levels
from sdrfft.kernels.choose import choose_kernel, make_engine
from sdrfft.nodes.scheduler import in_memory
from sdrfft.settings import TABLE, Settings
from sdrfft.settings.kinds import DECIBELS
from sdrfft.settings.setting import Setting
from sdrfft.sources.base import Integrated, Missed, Retune, SourceInfo
from sdrfft.spectrum.stream import Stage
from tests.inputs import float_levels, levels_of, noise, run_block
from tests.support import ROOT

SAMPLES = noise(6400, frames=1)[0]


class Listed:
    """A source."""

    def __init__(self, events, **facts):
        self.info, self._events = SourceInfo(name="list", **{"sample_rate": 1000.0, **facts}), events

    def __iter__(self):
        return iter(self._events)

    def stop(self):
        pass


def run_of(source, **settings):
    return Run(source, Chain(stages_for(source.info, Settings(**settings))))


def spectra_of(run):
    return [spectrum for batch in run for spectrum in batch]


@pytest.fixture
def add_stage(monkeypatch):
    """Adds a class, or the source of a file, as the last stage. The setting `ceiling_db` turns it on."""

    def add(package, stage):
        line = Setting(None, DECIBELS, None, "")
        line.__set_name__(Settings, "ceiling_db")
        module = types.ModuleType(f"sdrfft.{package}.ceiling")
        module.__package__, module.Ceiling = f"sdrfft.{package}", stage
        if isinstance(stage, str):
            exec(stage, vars(module))
        monkeypatch.setitem(TABLE, "ceiling_db", line)
        monkeypatch.setitem(sys.modules, module.__name__, module)
        monkeypatch.setitem(getattr(stages, package.upper()), "ceiling_db", "ceiling.Ceiling")

    return add


def test_the_stage_on_the_architecture_page_works(add_stage):
    page = (ROOT / "docs/architecture.md").read_text()
    add_stage("post", textwrap.dedent(re.search(r"`post/ceiling.py`:\s+```python\n(.*?)```", page, re.DOTALL)[1]))
    plain, capped = (levels_of(spectra_of(run_of(Listed([SAMPLES]), size=64, ceiling_db=db))) for db in (None, -31))
    assert plain.min() < -31 < plain.max()
    np.testing.assert_array_equal(capped, np.minimum(plain, -31))


class EveryFourth(Stage):
    """Keeps samples 6, 10, 14 and so on of each segment, and claims to have moved the centre."""

    _skip = 6

    def describe(self, stream):
        moved = {"sample_rate": stream.sample_rate / 4, "center_freq": stream.center_freq + 10}
        return replace(stream, decimation=4, delay=6, **moved)

    def process(self, samples):
        kept = np.ascontiguousarray(in_memory(samples)[self._skip :: 4])
        self._skip += 4 * len(kept) - len(samples)
        return kept

    def flush(self, last):
        self._skip = 6


def test_a_stage_that_lowers_the_rate_leaves_times_and_counts_on_the_sources_clock(add_stage):
    add_stage("pre", EveryFourth)
    events = [SAMPLES[:333], SAMPLES[333:2100], Missed(900), SAMPLES[:1100], Retune(500.0), SAMPLES[:600]]
    run = run_of(Listed(events, start_time=50.0), size=64, interval=1.024, ceiling_db=0)
    spectra = spectra_of(run)
    assert [(s.first_sample, s.frames, s.center_freq) for s in spectra] == [
        (6, 4, 10),
        (1030, 4, 10),
        (3006, 4, 10),
        (4106, 2, 510),
    ]
    assert [s.time for s in spectra] == pytest.approx([50.006, 51.03, 53.006, 54.106])
    assert {(s.sample_rate, round(s.noise_bandwidth, 6)) for s in spectra} == {(250, round(1.5 * 250 / 64, 6))}
    np.testing.assert_allclose(levels_of(spectra[:2]), float_levels(SAMPLES[6:2100:4], 64, average=4), atol=0.05)
    assert [run.stats[key] for key in ("samples", "samples_used", "samples_tail")] == [3800, 3602, 198]


def test_events_and_the_sources_own_samples_reach_the_sinks_that_take_them(add_stage):
    class Counter(Stage):
        count = 0

        def process(self, spectra):
            self.count += len(spectra)
            return spectra

        def flush(self, last):
            self.events.append({"spectra": self.count, "last": last})

    class Listener(list):
        write = close = lambda self, _: None
        write_events = list.extend

        def write_samples(self, samples, first_sample, source):
            self.append((first_sample, len(samples), source.center_freq))

    add_stage("post", Counter)
    source = Listed([SAMPLES[:2048], Missed(5), Retune(7.0), SAMPLES[:1024]])
    Delivery(run_of(source, size=64, ceiling_db=0), [heard := Listener()]).run()
    breaks = [{"spectra": 2, "last": False}] * 2
    assert heard == [(0, 2048, 0), *breaks, (2053, 1024, 7), {"spectra": 3, "last": True}]


def test_power_from_the_source_gives_what_its_samples_would():
    settings = {"size": 64, "precision": 16, "average": 48, "density": True, "offset_db": 3, "smoothing": 0.5}
    run = run_of(Listed(events := []), **settings)
    engine = make_engine(run.chain.stages.framing.job, 16, choose_kernel())
    for samples in SAMPLES[: 5 * 1024].reshape(5, 1024, 2):
        engine.measure(samples, Grouping(16, 16, None).runs, power := Levels.empty(1, 64, None), None)
        events.append(Integrated(power, 16))
    block = SpectrumBlock(sample_rate=1000, **settings)
    found, expected = spectra_of(run), run_block(block, SAMPLES[: 5 * 1024])
    np.testing.assert_array_equal(levels_of(found), levels_of(expected))
    for name in ("sequence", "first_sample", "time", "frames", "unit", "floor_db"):
        assert [getattr(each, name) for each in found] == pytest.approx([getattr(each, name) for each in expected])
    assert all(run.stats[key] == block.stats[key] for key in ("samples", "samples_used", "frames", "spectra"))


def test_each_hop_of_a_sweep_is_smoothed_with_the_pass_before():
    sweep = types.SimpleNamespace(bins=32, centers=[100.0, 600.0])
    hops = SAMPLES[: 8 * 256].reshape(4, 2, 256, 2)
    events = [
        each for one in hops for center, hop in zip(sweep.centers, one, strict=True) for each in (Retune(center), hop)
    ]
    source = Listed(events, sweep=sweep)
    levels = levels_of(spectra_of(run_of(source, size=64, average=4, sweep=[(0.0, 1.0)], smoothing=0.25)))
    power = 10 ** (float_levels(SAMPLES[: 8 * 256], 64, average=4)[:, 16:48].reshape(4, 64) / 10)
    expected = scipy.signal.lfilter([0.25], [1, -0.75], power, axis=0, zi=0.75 * power[:1])[0]
    np.testing.assert_allclose(levels.reshape(4, 64), 10 * np.log10(expected), atol=0.02)


def test_a_long_chunk_comes_out_in_batches_of_bounded_size():
    samples, settings = np.tile(SAMPLES, (9, 1)), {"overlap": 0.99, "average": 1}
    batches = list(run_of(Listed([samples]), **settings))
    assert max(batch.power_db.nbytes for batch in batches) <= 8 << 20 < sum(b.power_db.nbytes for b in batches) / 2
    whole = SpectrumBlock(**settings).push(samples).power_db
    np.testing.assert_array_equal(np.concatenate([batch.power_db for batch in batches]), whole)
