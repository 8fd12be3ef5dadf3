import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy import signal

import sdrfft
from sdrfft._errors import SdrfftError
from sdrfft.sinks import png
from sdrfft.sinks.base import StreamInfo
from sdrfft.sinks.raster import Raster
from tests.sinks.helpers import make_spectra
from tests.support import capture, cli


def spectra(power_db, first_sample=0, center_freq=0.0, sample_rate=1e6):
    count, size = power_db.shape
    starts = first_sample + size * np.arange(count)
    changes = {
        "power_db": power_db.astype("f4"),
        "first_sample": starts,
        "frames": np.ones(count, int),
        "time": starts / 1e6,
    }
    return make_spectra(0, count, size, sample_rate=sample_rate, center_freq=center_freq, **changes)


def hopping(hop, title=""):
    return StreamInfo(title=title, bins=0, hop=hop)


def picture(path, hop=1024, title=""):
    return png.PngSink(str(path), hopping(hop, title))


def waterfall(path):
    pixels = np.asarray(Image.open(path).convert("RGB"))
    bottom = png.HEIGHT - png.WATERFALL_BOTTOM
    return pixels[bottom - png.ROWS : bottom, png.LEFT : png.LEFT + png.COLUMNS]


def texts(sink):
    figure = sink._draw({})
    return [label for axes in figure.axes for label in (axes.get_xlabel(), axes.get_ylabel())]


@pytest.mark.parametrize(
    ("count", "size", "when", "where"),
    [(40, 65536, 13, 40001), (9920, 64, 5001, 7), (1240, 2800, 0, 0), (1240, 2800, 1239, 2799)],
)
def test_one_bin_of_one_spectrum_is_drawn_in_its_place(tmp_path, count, size, when, where):
    power_db = np.full((count, size), -90.0)
    power_db[when, where] = -10
    sink = picture(tmp_path / "x.png", size, "costs $5_{\\x$ 電波 \udcff\x1b[2J\n")
    for start in range(0, count, 33):
        sink.write(spectra(power_db[start : start + 33], start * size))
    sink.close({})
    bright = waterfall(tmp_path / "x.png")[..., 1] > 200
    down, across = (np.argwhere(bright) + 0.5).mean(axis=0) / bright.shape
    assert down == pytest.approx((when + 0.5) / count, abs=2 / png.ROWS)
    assert across == pytest.approx((where + 0.5) / size, abs=2 / png.COLUMNS)


@given(
    st.lists(
        st.tuples(st.integers(1, 40), st.integers(0, 5000), st.floats(-5e6, 5e6), st.sampled_from([1e5, 1e6, 2.4e6])),
        min_size=1,
        max_size=6,
    ),
    st.data(),
)
def test_a_burst_keeps_its_time_and_frequency_through_gaps_and_retunes(segments, data):
    chosen = data.draw(st.integers(0, len(segments) - 1))
    raster, sample, seconds = None, 0, 0.0
    for index, (count, gap, centre, rate) in enumerate(segments):
        batch = spectra(np.full((count, 64), -90.0), sample, centre, rate)
        if index == chosen:
            when, where = data.draw(st.integers(0, count - 1)), data.draw(st.integers(0, 63))
            batch.power_db[when, where] = -10
            time, frequency, length, width = (
                seconds + (when + 0.5) * 64 / rate,
                batch.frequencies[where],
                64 / rate,
                rate / 64,
            )
        raster = raster or Raster(batch, hopping(64), rows=30, columns=50)
        raster.add(batch)
        sample, seconds = sample + 64 * count + gap, seconds + (64 * count + gap) / rate
    cells, _ = raster.levels()
    rows, columns = np.nonzero(cells == -10)
    assert len(rows)
    for found, scale, place, extent in (
        (rows, raster.time, time, length),
        (columns, raster.frequency, frequency, width),
    ):
        assert np.abs(scale.edges[found] + scale.step / 2 - place).max() <= 1.5 * scale.step + extent / 2


def test_what_was_not_seen_stays_empty_and_out_of_the_mean():
    first = spectra(np.full((2, 8), -30.0))
    raster = Raster(first, hopping(8), rows=100, columns=100)
    raster.add(first)
    raster.add(spectra(np.full((1, 8), -60.0), first_sample=24, center_freq=-0.5e6))
    cells, mean = raster.levels()
    nan = np.nan
    np.testing.assert_array_equal(cells[:, ::4], [[nan, -30, -30], [nan, -30, -30], [nan] * 3, [-60, -60, nan]])
    assert mean[::4] == pytest.approx([-60, 10 * np.log10((2e-3 + 1e-6) / 3), -30])


def test_a_sweep_has_a_row_for_each_pass():
    hops = [
        replace(
            spectra(np.full((1, 8), -10.0 * lap - hop), 99 * (2 * lap + hop), hop * 1e6), time=np.array([2.5 * lap])
        )
        for lap in range(3)
        for hop in range(2)
    ]
    raster = Raster(hops[0], hopping(8), rows=100, columns=100)
    for hop in hops:
        raster.add(hop)
    np.testing.assert_array_equal(raster.levels()[0][:, ::8], [[0, -1], [-10, -11], [-20, -21]])
    assert raster.time_edges == pytest.approx([0, 2.5, 5, 7.5])
    assert raster.end == pytest.approx(2.5 * (5 * 99 + 8) / 198)


def test_the_mean_is_welchs_whatever_the_grouping():
    samples = ((np.fromfile(capture("modes1.bin"), "u1") - 127.5) / 128).view("c16")
    with sdrfft.SpectrumBlock(1024, overlap=0.5, average=100, precision=32, sample_rate=2e6) as block:
        whole, rest = block.push(samples), block.flush()
    raster = Raster(whole, hopping(512), png.ROWS, png.COLUMNS)
    raster.add(whole)
    raster.add(rest)
    cells, mean = raster.levels()
    _, power = signal.welch(samples, nperseg=1024, detrend=False, return_onesided=False, scaling="spectrum")
    assert mean == pytest.approx(10 * np.log10(np.fft.fftshift(power)), abs=0.01)
    np.testing.assert_array_equal(cells, np.vstack([whole.power_db, rest.power_db]))


def test_nothing_is_kept_for_each_spectrum(tmp_path):
    sink, power_db = picture(tmp_path / "x.png", 256), np.full((100, 256), -90.0)
    tracemalloc.start()
    held = []
    for index in range(600):
        sink.write(spectra(power_db, index * power_db.size, center_freq=index * 1e5))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[100] < 100_000  # two bytes for each spectrum


def test_axes_are_in_real_units_or_fractions_of_the_rate(tmp_path):
    for settings, labels in [
        ({"sample_rate": 48e3, "real": True}, {"Frequency (kHz)", "Time (ms)", "Power (dBFS)"}),
        ({"real": True}, {"Frequency (fraction of the sample rate)", "Time (samples)"}),
    ]:
        sink = picture(tmp_path / "x.png")
        sink.write(sdrfft.SpectrumBlock(average=1, **settings).push(np.zeros(4096, "i2")))
        assert labels <= set(texts(sink))


@pytest.mark.parametrize(("overlap", "average"), [(0, 16), (0.9, "all"), (0.75, 100), (0, 1), (0.99, 1)])
def test_the_time_axis_ends_with_the_recording(tmp_path, overlap, average):
    hop, samples = 256 - round(256 * overlap), 170_000 if overlap == 0 else 30_000
    sink = picture(tmp_path / "x.png", hop)
    with sdrfft.SpectrumBlock(256, overlap=overlap, average=average, sample_rate=1e3) as block:
        sink.write(block.push(np.zeros(samples, "c8")))
        sink.write(block.flush())
    end, start = sink._draw({}).axes[0].get_ylim()
    assert 0 <= start <= 0.128
    assert samples / 1e3 - 0.256 <= end <= samples / 1e3


def test_a_burst_in_overlapping_frames_is_drawn_at_its_own_time():
    samples = np.zeros(8000, "c8")
    samples[5000:5004] = 0.5
    with sdrfft.SpectrumBlock(1024, overlap=63 / 64, average=1, sample_rate=1e3) as block:
        batch = block.push(samples)
    raster = Raster(batch, hopping(16), png.ROWS, png.COLUMNS)
    raster.add(batch)
    row = raster.levels()[0][:, 512].argmax()
    assert raster.time_edges[row] <= 5.002 <= raster.time_edges[row + 1]


def test_no_spectra_still_make_a_picture_and_a_bad_path_one_line(tmp_path):
    picture(tmp_path / "x.png").close({})
    assert Image.open(tmp_path / "x.png").size == (png.WIDTH, png.HEIGHT)
    with pytest.raises(SdrfftError, match="cannot write"):
        picture(tmp_path / "missing" / "x.png").close({})


def test_the_doorbell_is_drawn_at_its_frequency(tmp_path):
    result = cli("run", capture("g001_868.3M_250k.cu8"), "--workers", 0, "--out", tmp_path / "x.png")
    assert result.returncode == 0, result.stderr
    green = waterfall(tmp_path / "x.png")[..., 1].sum(axis=0, dtype=int)
    assert green.argmax() / png.COLUMNS * 1024 - 512 == pytest.approx(-247, abs=1)
