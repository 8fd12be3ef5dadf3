"""The pace check, on a simulated clock: when each burst of a source arrives."""

import time

import numpy as np
import pytest

from sdrfft._errors import SdrfftWarning
from sdrfft.sources.base import Missed, Retune
from sdrfft.sources.pace import Pace
from tests.sources.streams import total

RATE = 1e6
pytestmark = pytest.mark.filterwarnings("error")


def due(seconds, burst=0.064, jitter=0.004):
    """When the bursts would come from a faultless radio."""
    ends = np.arange(1, seconds / burst) * burst
    return np.maximum.accumulate(ends + np.random.default_rng(1).exponential(jitter, len(ends)))


def follow(arrivals, burst=0.064, stamped=False):
    """Each burst is read in two pieces."""
    clock = [0.0]
    piece = np.broadcast_to(0, round(burst * RATE / 2))

    def source():
        for clock[0] in arrivals:
            yield from [piece, piece]

    return list(Pace("the radio", RATE, lambda: stamped, lambda: clock[0]).follow(source()))


def missed(events):
    return total(events, Missed) / RATE


@pytest.mark.parametrize("burst", [0.004, 0.064, 0.52, 2.0])
@pytest.mark.parametrize("ppm", [-300, 0, 300])
def test_a_crystal_and_bursts_are_no_loss(ppm, burst):
    assert not missed(follow(due(burst * 20_000, burst) * (1 + ppm * 1e-6), burst))


@pytest.mark.parametrize("pause", [0.3, 2, 10])
@pytest.mark.parametrize("speed", [1.1, 2, 1000])
def test_a_pause_that_catches_up_is_no_loss(pause, speed):
    times = due(200)
    assert not missed(follow(np.where(times < 5, times, np.maximum(times, 5 + pause + (times - 5) / speed))))


def test_a_link_that_stalls_again_and_again_is_no_loss():
    assert not missed(follow(np.ceil(due(100) / 1.3) * 1.3))


@pytest.mark.parametrize(("lost", "within"), [(0.041, 5), (0.128, 2.5), (0.5, 1.7), (20, 1.7)])
def test_a_lasting_lag_is_counted_once_and_soon_and_resets_the_time(lost, within):
    times = due(30)
    with pytest.warns(SdrfftWarning, match="lost about"):
        events = follow(times + lost * (times > 5))
    (place,) = [index for index, event in enumerate(events) if isinstance(event, Missed)]
    assert missed(events) == pytest.approx(lost, abs=0.01)
    assert 5 < place * 0.032 < 5 + within
    assert events[place + 1] == Retune(time=pytest.approx(time.time(), abs=60))


@pytest.mark.parametrize("share", [0.3, 0.6, 0.95])
def test_a_slow_source_is_warned_of_and_its_shortfall_counted(share):
    with pytest.warns(SdrfftWarning, match=f"delivers {share:.0%}") as warned:
        events = follow(due(60 * share, jitter=0) / share)
    assert len(warned) == 1
    assert 56 * (1 - share) < missed(events) <= 60 * (1 - share)


def test_a_fast_source_is_warned_of():
    with pytest.warns(SdrfftWarning, match="delivers 11[6-8]% of its stated rate of 1 MHz"):
        assert not missed(follow(due(20) * 2.048 / 2.4))


def test_a_source_with_time_stamps_counts_for_itself():
    assert not missed(follow(due(20) * 2, stamped=True))


def test_a_loss_that_the_source_reports_is_not_counted_again():
    clock = [0.0]

    def source():
        for tenth in [*range(20), *range(30, 100)]:
            clock[0] = tenth / 10
            yield from [Missed(10)] * (tenth == 30) + [np.zeros(1)]

    assert total(Pace("the radio", 10.0, now=lambda: clock[0]).follow(source()), Missed) == 10
