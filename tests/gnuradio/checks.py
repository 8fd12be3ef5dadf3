"""Checks inside real flowgraphs. They run under GNU Radio's Python, which has no pytest: test_blocks.py starts each."""

import json
import os
import sys
import time

import numpy as np
import pmt
import zmq
from gnuradio import blocks, fft, gr

import sdrfft
from sdrfft.chain.chain import Chain
from sdrfft.gnuradio import fft_vcc, spectrum

SIZE = 256


def signal(count):
    noise = np.random.default_rng(1).normal(0, 0.02, (count, 2)) @ [1, 1j]
    return (noise + 0.4 * np.exp(2j * np.pi * 0.1234 * np.arange(count))).astype(np.complex64)


def reference(samples, average):
    window = np.hanning(SIZE + 1)[:-1]
    frames = samples[: len(samples) // SIZE * SIZE].reshape(-1, SIZE).astype(complex)
    power = abs(np.fft.fftshift(np.fft.fft(frames * window / window.sum()), axes=1)) ** 2
    return 10 * np.log10([power[first : first + average].mean(axis=0) for first in range(0, len(power), average)])


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def graph(*chain):
    top = gr.top_block()
    top.connect(*chain)
    top.chain = chain  # GNU Radio does not keep Python blocks alive
    return top


def levels(sink):
    return np.reshape(sink.data(), (-1, SIZE))


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def refused(make, words):
    try:
        make()
    except sdrfft.SdrfftError as error:
        return words in str(error)
    return False


def check_a_finite_input_gives_all_its_spectra(workers=0):
    samples = signal(SIZE * (8 * 100 + 5) + 77)
    block, sink = spectrum(SIZE, average=8, workers=workers), blocks.vector_sink_f(SIZE)
    graph(blocks.vector_source_c(samples), block, sink).run()
    assert levels(sink).shape == (101, SIZE)
    np.testing.assert_allclose(levels(sink), reference(samples, 8), atol=0.25)
    assert (block.stats["samples"], block.stats["samples_tail"], block.error) == (len(samples), 77, None)
    return block.stats


def check_workers_give_all_their_spectra():
    partials = check_a_finite_input_gives_all_its_spectra(workers=2)["partials"]
    assert sum(name.startswith("worker") and count > 0 for name, count in partials.items()) == 2


def check_spectra_come_out_while_the_input_pauses():
    read, write = os.pipe()
    sink = blocks.vector_sink_f(SIZE)
    top = graph(blocks.file_descriptor_source(8, read, False), spectrum(SIZE, average=4, workers=1), sink)
    top.start()
    with open(write, "wb") as pipe:
        pipe.write(signal(SIZE * 4 * 8).tobytes())
        pipe.flush()
        until(lambda: len(levels(sink)) == 8)
    top.wait()


def check_shorts_interleaved_or_in_pairs():
    shorts = np.rint(signal(SIZE * 64).view(np.float32) * 32768).astype(np.int16)
    retune = SIZE * 32
    for input_type, items, vector in [("short", 2, 1), ("sc16", 1, 2)]:
        tags = [tag(retune * items, "rx_freq", pmt.from_double(5e6))]
        source = blocks.vector_source_s(shorts.tolist() + [1] * (items - 1), False, vector, tags)
        odd_pieces = blocks.copy(2 * vector)
        odd_pieces.set_max_noutput_items(1001)
        sink = blocks.vector_sink_f(SIZE)
        graph(source, odd_pieces, spectrum(SIZE, input_type=input_type), sink).run()
        np.testing.assert_allclose(levels(sink), reference(shorts.reshape(-1, 2) @ [1, 1j] / 32768, 16), atol=0.25)
        assert [t.offset for t in sink.tags() if str(t.key) == "rx_freq"] == [0, 2]


def check_tags_retune_the_vectors_and_the_feed():
    samples, cut = signal(SIZE * 40), SIZE * 10 + 100
    tags = [
        tag(0, "rx_rate", pmt.from_double(1e6)),
        tag(0, "rx_freq", pmt.from_long(100_000_000)),
        tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.25))),
        tag(500, "rx_freq", pmt.from_double(100e6)),
        tag(600, "other", pmt.make_dict()),
        tag(cut, "rx_freq", pmt.from_double(433e6)),
        tag(cut, "rx_rate", pmt.from_double(2e6)),
    ]
    block, sink = spectrum(SIZE, average=8, publish="ipc://feed", wait_for=1), blocks.vector_sink_f(SIZE)
    top = graph(blocks.vector_source_c(samples, False, 1, tags), block, sink)
    top.start()
    fed = list(sdrfft.subscribe("ipc://feed"))
    top.wait()
    expected = np.concatenate([reference(samples[:cut], 8), reference(samples[cut:], 8)])
    np.testing.assert_allclose(levels(sink), expected, atol=0.25)
    np.testing.assert_array_equal([one.power_db for one in fed], levels(sink))
    assert [(one.center_freq, one.sample_rate) for one in fed] == [(100e6, 1e6)] * 2 + [(433e6, 2e6)] * 4
    assert (fed[0].time, fed[2].first_sample) == (1_700_000_000.25, cut)
    out = {(t.offset, str(t.key)): pmt.to_python(t.value) for t in sink.tags()}
    assert abs(sum(out.pop((2, "rx_time"))) - (1_700_000_000.25 + cut / 1e6)) < 1e-6
    assert out == {
        **{(0, "rx_freq"): 100e6, (0, "rx_rate"): 1e6, (0, "rx_time"): (1_700_000_000, 0.25)},
        **{(2, "rx_freq"): 433e6, (2, "rx_rate"): 2e6},
    }


def check_setters_and_relocking_keep_a_running_graph_going():
    block, sink = spectrum(SIZE, sample_rate=1e6), blocks.vector_sink_f(SIZE)
    top = graph(blocks.vector_source_c(signal(4096), True), blocks.throttle(8, 1e6), block, sink)

    def centers():
        return [pmt.to_double(t.value) for t in sink.tags() if str(t.key) == "rx_freq"]

    top.start()
    until(lambda: centers() == [0])
    block.set_center_freq(7e6)
    until(lambda: centers() == [0, 7e6])
    top.lock()
    top.unlock()
    until(lambda: centers() == [0, 7e6, 7e6])
    top.stop()
    top.wait()
    assert block.error is None


def check_the_graph_ends_when_downstream_has_enough():
    sink = blocks.vector_sink_f(SIZE)
    graph(blocks.vector_source_c(signal(4096), True), spectrum(SIZE), blocks.head(4 * SIZE, 30), sink).run()
    assert len(levels(sink)) == 30


def check_a_graph_that_waits_for_a_subscriber_can_be_stopped():
    block = spectrum(SIZE, publish="ipc://feed", wait_for=1)
    top = graph(blocks.vector_source_c(signal(4096), True), block)
    top.start()
    top.stop()
    top.wait()
    assert block.stats["samples"] == 0


def check_an_error_ends_the_graph_and_the_feed():
    def fail(*_):
        raise sdrfft.SdrfftError("a node keeps dying")

    Chain.push = fail
    block = spectrum(SIZE, publish="ipc://feed", wait_for=1)
    top = graph(blocks.vector_source_c(signal(4096), True), block, blocks.null_sink(4 * SIZE))
    with zmq.Context() as context, context.socket(zmq.SUB) as subscriber:
        subscriber.subscribe(b"")
        subscriber.connect("ipc://feed")
        top.run()
        topic, stats, _ = subscriber.recv_multipart()
    assert (topic, json.loads(stats)["error"], str(block.error)) == (b"end", *["a node keeps dying"] * 2)

    vectors = fft_vcc(SIZE)
    vectors._transform = fail
    graph(blocks.vector_source_c(signal(4096), True, SIZE), vectors, blocks.null_sink(8 * SIZE)).run()
    assert str(vectors.error) == "a node keeps dying"


def check_bad_settings_raise_where_the_graph_is_built():
    assert refused(lambda: spectrum(SIZE, overlap=1), "overlap")
    assert refused(lambda: spectrum(SIZE, input_type="byte"), "input_type")
    assert refused(lambda: spectrum(SIZE, wait_for=1), "publish")
    assert refused(lambda: fft_vcc(SIZE, True, [1.0] * 10), "window")
    first = spectrum(SIZE, publish="ipc://feed")
    assert refused(lambda: spectrum(SIZE, publish="ipc://feed"), "in use")
    assert refused(lambda: first.set_sample_rate(0), "rate")


def transformed(block, samples, size):
    sink = blocks.vector_sink_c(size)
    graph(blocks.vector_source_c(samples, False, size), block, sink).run()
    return np.reshape(sink.data(), (-1, size))


def check_the_vector_fft_stands_in_for_the_stock_one():
    for size, forward, shift, windowed in [
        (256, True, True, True),
        (256, True, False, False),
        (256, False, True, True),
        (256, False, False, False),
        (75, True, True, False),
        (75, False, True, True),
    ]:
        samples, arguments = signal(size * 20), (size, forward, fft.window.hann(size) if windowed else [], shift, 1)
        stock = transformed(fft.fft_vcc(*arguments), samples, size)
        for precision, least_db in [(32, 120), (24, 80), (16, 55)]:
            ours = transformed(fft_vcc(*arguments, precision=precision), samples, size)
            assert 20 * np.log10(np.linalg.norm(stock) / np.linalg.norm(ours - stock)) > least_db, arguments[:2]


def check_nan_spoils_only_its_own_vector():
    samples = signal(SIZE * 3)
    samples[SIZE + 5] = np.nan
    assert np.isnan(transformed(fft_vcc(SIZE), samples, SIZE)).sum(axis=1).tolist() == [0, SIZE, 0]


if __name__ == "__main__":
    globals()[f"check_{sys.argv[1]}"]()
