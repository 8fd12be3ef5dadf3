"""The members of a team, as threads, give the bits of one process on every C kernel."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.kernels.base import Grouping
from sdrfft.kernels.choose import Engines, available_kernels
from sdrfft.kernels.team import Cancelled, Team, cancel
from sdrfft.nodes.collective import Collective, deal_partials
from sdrfft.nodes.local import LocalScheduler
from sdrfft.nodes.memory import Layout, Memory
from sdrfft.nodes.scheduler import Batch
from sdrfft.nodes.widening import Widening
from sdrfft.spectrum.windows import make_window
from sdrfft.transform.job import Job
from tests.nodes.helpers import band, until

KERNELS = available_kernels()[:-1]


def samples_of(kind, count, real):
    words = band(count)[:, : 2 - real]
    words[count // 3] = 32767
    if kind[0] != "f":
        return {"u1": (words >> 8) + 128, "i1": words >> 8, "i2": words, "i4": words.astype("i4") << 16}[kind].astype(
            kind
        )
    floats = (words / 32768).astype(kind)
    floats[count // 3], floats[-count // 9 :] = np.nan, floats[-count // 9 :] * 1e9
    return floats


def together(job, kernel, batch, size):
    """The rows, each member's partials, and the discarded ones."""
    grouping, memory = batch.grouping, Memory(Layout(job, size, 256, 1), -1)
    out = memory.levels(0, grouping.frames // grouping.group, grouping.offset_db)

    def member(rank):
        widening, team = Widening(Engines(job, kernel)), Team(memory.counters, rank)
        team.serial = 1
        try:
            Collective(widening, memory, team, "member").measure(batch, out)
        except Exception:
            cancel(memory.counters, 1)
            raise
        return widening.partials["member"], widening.discarded

    with ThreadPoolExecutor(size) as threads:
        kept, discarded = zip(*threads.map(member, range(size)), strict=True)
    return out, kept, sum(discarded)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("members", "plan", "kind", "frames", "group", "settings"),
    [
        (2, Plan(4096), "i2", 128, 64, {}),
        (2, Plan(1024), "u1", 200, 1, {"hop": 300}),
        (3, Plan(1024), "i1", 111, 37, {"hold": "max"}),
        (4, Plan(2048), "f4", 48, 16, {"remove_dc": True}),
        (8, Plan(4096), "i4", 26, 13, {"hold": "min"}),
        (8, Plan(2048, split=(8,)), "f8", 20, 20, {}),
        (3, Plan(2048), "i2", 35, 7, {"real": True}),
        (2, Plan(1024), "f4", 34, 17, {"real": True, "remove_dc": True}),
        (2, Plan(1200), "i2", 32, 16, {"taps": 3, "remove_dc": True}),
        (2, Plan(4800), "i2", 16, 4, {}),
        (2, Plan(3375, split=(5, 3)), "u1", 16, 16, {}),
        (3, Plan(2048, 8, (2, 2), "dif"), "i2", 16, 2, {}),
        (2, Plan(1 << 18), "i2", 4, 2, {}),
        (3, Plan(512, split=((2,), (), (4, 2), (2, 2))), "i2", 64, 16, {}),
        (5, Plan(48), "i2", 200, 5, {}),
        (3, Plan(1024), "i2", 80, 16, {"precision": 16}),
    ],
)
def test_a_team_equals_one_process(kernel, members, plan, kind, frames, group, settings):
    job = Job(
        plan, **{"hop": plan.size, "window": make_window("hann", plan.size * settings.get("taps", 1)), **settings}
    )
    batch = Batch(samples_of(kind, job.span(frames), job.real), Grouping(frames, group, None if group == 20 else -3.0))
    alone = Widening(Engines(job, kernel))
    expected = LocalScheduler(alone).measure(batch)
    got, kept, discarded = together(job, kernel, batch, members)
    np.testing.assert_array_equal(got.power, expected.power)
    np.testing.assert_array_equal(got.tally, expected.tally)
    assert (sum(kept), discarded) == (alone.partials["local"], alone.discarded)
    assert all(kept)


@pytest.mark.parametrize("ratio", [2, 3, 4, 5, 8, 16])
@pytest.mark.parametrize("workers", range(1, 10))
def test_each_partial_has_one_worker_and_the_shares_are_equal(ratio, workers):
    hands = np.array([deal_partials(ratio, workers, rank) for rank in range(workers)])
    for turn in hands.transpose(1, 0, 2):
        assert sorted(j for first, end in turn for j in range(first, end)) == list(range(ratio))
        assert np.count_nonzero(np.diff(turn)) == min(ratio, workers)
    assert len(set(np.diff(hands).sum(axis=(1, 2)))) == 1


@pytest.mark.skipif(not KERNELS, reason="the barriers are written in C")
def test_a_member_that_waits_sleeps_until_it_is_called_off():
    counters = np.zeros((3, 16), np.int64)
    team = Team(counters, 0)
    team.serial = 1
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(team.barrier)
        until(lambda: counters[0, 1] == 2)
        cancel(counters, 1)
        assert isinstance(waiting.exception(60), Cancelled)
