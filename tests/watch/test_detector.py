import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import sdrfft
from sdrfft import Detector, SdrfftWarning, SpectrumBlock
from sdrfft.kernels import tracker
from tests.support import capture
from tests.watch import scenes
from tests.watch.scenes import CENTER, RATE, SIZE, STEP, boxes, detect, scene

X = np.linspace(-1, 1, SIZE)
SHAPES = {
    "flat": 0 * X,
    "dongle": -3 * X**2 - 12 * X**10,
    "dome": -20 * X**2,
    "brick wall": np.where(abs(X) < 0.6, 0, -60),
    "half the band": -50 / (1 + np.exp(-60 * (abs(X) - 0.45))),
    "tilt": 12 * X,
    "ripple and a notch": 3 * np.sin(9 * X) - 25 * (abs(X) < 0.006),
    "bowl": 25 * X**4,
}
SPIKE = (0, 200, 511, 514, 30)


def noise(count, seed=0):
    return (np.random.default_rng(seed).standard_normal(2 * count, np.float32) * 0.01).view(np.complex64)


def test_an_event_has_its_place_and_level():
    [event] = detect(scene(40, (10, 15, 600, 610, 30), (12, 13, 604, 605, 40)))
    assert event == {
        "version": 1,
        "first_sample": 10 * STEP,
        "samples": 5 * STEP,
        "time": pytest.approx(0.16),
        "duration": pytest.approx(0.08),
        "low_freq": CENTER + 87_500,
        "high_freq": CENTER + 97_500,
        "peak_freq": CENTER + 92_000,
        "peak_db": pytest.approx(-49.6, abs=3),
        "snr_db": pytest.approx(event["peak_db"] + 90, abs=1),
        "unit": "dBFS",
    }


@pytest.mark.parametrize("shape", SHAPES)
def test_the_floor_follows_the_receivers_shape_and_drift(shape):
    signals = [(0, 900, 300, 303, 14), *((n, n + 1, n + 20, n + 23, 14) for n in range(330, 900, 45))]
    drift = 15 * np.sin(np.arange(900) / 150)[:, None]
    assert boxes(detect(scene(900, *signals, shape=SHAPES[shape] + drift))) == [signal[:4] for signal in signals]


@pytest.mark.parametrize(
    "signals",
    [
        pytest.param([(0, 200, 100, 103, 13)], id="a steady carrier"),
        pytest.param([(0, 200, 300, 600, 14)], id="a wide one"),
        pytest.param([(0, 200, n, n + 90, 25) for n in range(40, 900, 130)], id="a crowded band"),
        pytest.param([(0, 3, 700, 720, 20)], id="on from the first spectrum"),
        pytest.param([(0, 90, 0, SIZE, 20), (120, 121, 50, 53, 14)], id="the whole band from the first"),
        pytest.param([(n, n + 55, 0, SIZE, 15) for n in (5, 70, 135)], id="the whole band most of the time"),
        pytest.param([(n, n + 55, 200, 240, 15) for n in (0, 65, 130)], id="a channel most of the time"),
        pytest.param([(20, 30, 100, 105, 20), (20, 30, 400, 405, 35)], id="two at once"),
        pytest.param([(20, 60, 400, 520, 30), (20, 90, 550, 560, 40)], id="neighbours that start together"),
        pytest.param([(0, 200, 100, 105, 70), (50, 60, 130, 135, 14)], id="a weak one near a strong"),
        pytest.param([SPIKE, (50, 60, 0, SIZE, 15), (100, 110, 400, 580, 45)], id="bursts across a carrier"),
        pytest.param([SPIKE, (50, 60, 510, 515, 50), (90, 92, 510, 515, 50)], id="bursts on top of one"),
        pytest.param([(0, 200, 400, 600, 30), (50, 90, 430, 433, 50), (120, 121, 560, 570, 50)], id="in a wide one"),
        pytest.param([(10, 200, 200, 203, 30), (50, 90, 100, 900, 20)], id="across one that began later"),
    ],
)
def test_each_signal_is_one_event(signals):
    assert boxes(detect(scene(200, *signals))) == sorted(signal[:4] for signal in signals)


@pytest.mark.parametrize(
    ("signals", "box"),
    [
        pytest.param([(n, n + 2, 300, 310, 20) for n in range(20, 60, 5)], (20, 57, 300, 310), id="keyed"),
        pytest.param([(20, 30, 300, 310, 20), (30, 90, 300, 310, 8)], (20, 90, 300, 310), id="fading"),
        pytest.param([(n, n + 1, 5 * n, 5 * n + 6, 20) for n in range(20, 90)], (20, 90, 100, 451), id="a chirp"),
        pytest.param([(20, 40, 300, 330, 20), (20, 40, 350, 380, 22)], (20, 40, 300, 380), id="two tones"),
        pytest.param([(20, 40, 300, 310, 60), (20, 40, 714, 724, 20)], (20, 40, 300, 310), id="an image"),
        pytest.param([(20, 40, n, n + 2, 20) for n in range(200, 400, 9)], (20, 40, 200, 400), id="a comb"),
        pytest.param([(10, 90, 299, 302, 50), (40, 60, 260, 341, 30)], (10, 90, 260, 341), id="speech on a carrier"),
    ],
)
def test_one_transmission_is_one_event(signals, box):
    assert boxes(detect(scene(100, *signals))) == [box]


@pytest.mark.parametrize("db", range(3, 13))
def test_a_carrier_near_the_threshold_neither_flickers_nor_prolongs_a_burst(db):
    found = boxes(detect(scene(2000, (0, 2000, 511, 514, db), (900, 910, 100, 800, 35))))
    assert (900, 910, 100, 800) in found
    assert len(found) <= 4


def test_a_spur_that_comes_and_goes_does_not_prolong_a_burst():
    spur = [(n, n + 2, 511, 514, 12) for n in range(20, 100, 3)]
    assert boxes(detect(scene(100, (20, 30, 450, 570, 45), *spur)))[0] == (20, 30, 450, 570)


def test_a_carrier_that_rises_slowly_is_not_taken_for_the_floor():
    [(start, end, _, _)] = boxes(detect(scene(3000, (0, 3000, 200, 204, np.linspace(-5, 25, 3000)[:, None]))))
    assert start < 1700  # where it is 12 dB up
    assert end == 3000


def test_a_lasting_rise_of_the_noise_becomes_the_floor():
    slow = scene(1400, (20, 1400, 0, SIZE, 20), (1300, 1301, 50, 53, 35), sample_rate=RATE / 100)
    assert [(box[0], box[1] // 100) for box in boxes(detect(slow))] == [(20, 11), (1300, 13)]


def test_zeros_and_a_gain_that_dips_leave_the_floor_alone():
    gain = np.zeros((100, 1))
    gain[[5, 30]], gain[60:70] = -15, -20
    spectra = scene(100, (60, 70, 200, 210, 60), shape=gain)
    spectra.power_db[:5] = spectra.power_db[31:40] = -200
    assert boxes(detect(spectra)) == [(60, 70, 200, 210)]


def test_a_retune_ends_the_events_and_starts_a_new_floor():
    first, second = detect(
        scene(30, (0, 30, 100, 103, 20)),
        scene(30, (0, 30, 100, 103, 20), shape=30, first=30, center_freq=CENTER + 1e6),
    )
    assert (first["first_sample"], first["samples"], first["low_freq"]) == (0, 30 * STEP, 99_587_500)
    assert (second["first_sample"], second["samples"], second["low_freq"]) == (30 * STEP, 30 * STEP, 100_587_500)


@pytest.mark.parametrize(("resumes", "found"), [(40, [(0, 70)]), (500, [(0, 30), (500, 530)])])
def test_an_event_spans_a_short_gap_but_not_a_long_one(resumes, found):
    carrier = (0, 30, 100, 103, 20)
    assert [box[:2] for box in boxes(detect(scene(30, carrier), scene(30, carrier, first=resumes)))] == found


def test_threshold_hang_and_ignore():
    spectra = scene(100, (10, 12, 100, 103, 15), (30, 32, 300, 303, 30), (50, 52, 300, 303, 30))
    assert len(detect(spectra)) == 3
    assert boxes(detect(spectra, threshold_db=20, hang=0.5)) == [(30, 52, 300, 303)]
    assert boxes(detect(spectra, ignore=[(CENTER - 220e3, CENTER - 200e3)])) == [(10, 12, 100, 103)]
    drifting = scene(600, (500, 502, 100, 103, 15), (0, 600, 700, 703, 30), shape=np.linspace(0, 15, 600)[:, None])
    assert boxes(detect(drifting, ignore=[(CENTER - 200e3, CENTER + RATE)])) == [(500, 502, 100, 103)]
    for bad in ({"threshold_db": 0}, {"threshold_db": "10"}, {"hang": -1}, {"ignore": [(2, 1)]}, {"ignore": (1, 2)}):
        with pytest.raises(ValueError, match=r"must be|below"):
            Detector(**bad)
    with pytest.raises(ValueError, match="not ndarray"):
        Detector().push(spectra.power_db)


def test_a_sweep_keeps_a_floor_for_each_hop_and_joins_what_straddles_two():
    hops = [
        scene(30, (10, 20, 1000, SIZE, 20)),
        scene(30, (10, 20, 0, 30, 30), (0, 30, 500, 503, 20), shape=15, seed=1, center_freq=CENTER + RATE),
    ]
    swept = [
        replace(hop[n], first_sample=(2 * n + place) * STEP, time=float(n))
        for n in range(30)
        for place, hop in enumerate(hops)
    ]
    assert boxes(detect(*swept)) == [(1, 60, SIZE + 500, SIZE + 503), (20, 40, 1000, SIZE + 30)]


@pytest.mark.parametrize("seed", range(4))
def test_neither_the_batches_nor_the_kernel_change_the_events(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    places = zip(rng.integers(-20, 300, 70).clip(0), rng.integers(0, SIZE, 70), strict=True)
    signals = [
        (start, start + int(2 ** rng.uniform(0, 7)), low, low + int(2 ** rng.uniform(0, 8)), rng.uniform(5, 60))
        for start, low in places
    ]
    spectra = scene(300, (0, seed * 9, 0, SIZE, 20), *signals, shape=SHAPES["dongle"], seed=seed)
    detect = partial(scenes.detect, ignore=[(CENTER, CENTER + 50e3)][: seed % 2])
    whole, cuts = detect(spectra), np.sort(rng.integers(0, 300, 20))
    assert len(whole) > 15
    assert detect(*spectra) == whole
    assert detect(*(spectra[start:end] for start, end in zip([0, *cuts], [*cuts, 300], strict=True))) == whole
    monkeypatch.setenv("SDRFFT_KERNEL", "numpy")
    assert detect(spectra) == whole


@pytest.mark.parametrize(
    ("settings", "warns"),
    [
        ({}, False),
        ({"average": 1}, True),
        ({"average": 2, "size": 64}, True),
        ({"average": 1, "size": 16}, True),
        ({"overlap": 0.75, "size": 4096}, False),
        ({"overlap": 0.98, "size": 4096}, True),
        ({"hold": "max"}, False),
        ({"hold": "min"}, True),
        ({"smoothing": 0.2, "density": True, "sample_rate": 1e6}, False),
        ({"real": True}, False),
        ({"size": 2}, False),
    ],
)
def test_noise_gives_no_event_however_short_the_average(settings, warns):
    samples = noise(1 << (18 if settings.get("overlap") or settings.get("size", 1024) < 100 else 21))
    with SpectrumBlock(**settings) as block, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert detect(block.push(samples.real if settings.get("real") else samples), block.flush()) == []
    assert [each.category for each in caught] == [SdrfftWarning] * warns


def test_bursts_13_db_above_the_floor_for_one_spectrum_are_found():
    rng, samples, starts = np.random.default_rng(1), noise(300 * STEP), range(0, 300, 5)
    amplitude = np.sqrt((10**1.3 - 1) * 2e-4 * 1.5 / SIZE)
    for start in starts:
        turns = rng.uniform(-0.45, 0.45) * np.arange(STEP)
        samples[start * STEP : (start + 1) * STEP] += amplitude * np.exp(2j * np.pi * turns)
    with SpectrumBlock() as block:
        found = [(event["first_sample"] / STEP, event["samples"]) for event in detect(block.push(samples))]
    assert set(found) <= {(start, STEP) for start in starts}
    assert len(set(found)) == len(found) >= 0.95 * len(starts)


@pytest.mark.filterwarnings("ignore::sdrfft.SdrfftWarning")
@pytest.mark.parametrize("settings", [{}, {"size": 256}, {"size": 512, "average": 8}, {"overlap": 0.5}, {"size": 2048}])
def test_the_doorbell_is_one_burst(settings):
    path = capture("g001_868.3M_250k.cu8")
    iq = np.fromfile(path, np.uint8).reshape(-1, 2)
    loud = np.flatnonzero((iq == 255).any(axis=1))
    [event] = detect(*sdrfft.read_spectra(path, **settings))
    spectrum = settings.get("size", SIZE) * settings.get("average", 16)
    assert event["first_sample"] == pytest.approx(loud[0], abs=spectrum)
    assert event["first_sample"] + event["samples"] == pytest.approx(loud[-1], abs=spectrum)
    assert event["peak_freq"] == pytest.approx(868.3e6 - 247 * 250e3 / 1024, abs=1500)


@pytest.mark.parametrize("fault", range(9))
def test_the_c_loop_checks_its_buffers(fault):
    state, tracks = np.zeros(1, tracker.STATE), np.zeros(9, tracker.TRACK)
    good = [state, np.zeros(8, "f4"), np.zeros((2, 8), "i4"), tracks, tracks.copy(), np.zeros((2, 8), "f4")]
    good += [np.arange(2), np.zeros(2)]
    follow = pytest.importorskip("sdrfft.kernels._native").follow
    assert follow(*good) == 2
    state["open"] = 10 * (fault == 8)
    with pytest.raises(ValueError, match=r"wrong length|more tracks"):
        follow(*(each[:-1] if place == fault else each for place, each in enumerate(good)))
