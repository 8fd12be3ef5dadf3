"""Run by the system's Python: has GNU Radio's File Meta Sink record `iq.npy` in several ways."""

import numpy as np
import pmt
from gnuradio import blocks, gr

IQ = np.load("iq.npy")
COMPLEX = (IQ @ [1, 1j]).tolist()
FLOAT, SHORT = blocks.GR_FILE_FLOAT, blocks.GR_FILE_SHORT


def tags(seconds):
    """A radio's: a retune, a tag of no concern to us, an overflow of 40 samples, and a new rate."""
    for offset, key, value in [
        (0, "rx_time", (seconds, 0.25)),
        (0, "rx_rate", 1000.0),
        (0, "rx_freq", 1e8),
        (130, "rx_freq", 2e8),
        (160, "burst", {"id": 1, "edges": [1.0, 2.0]}),
        (400, "rx_time", (seconds, 0.69)),
        (450, "rx_rate", 2000.0),
    ]:
        tag = gr.tag_t()
        tag.offset, tag.key = offset, pmt.intern(key)
        is_time = key == "rx_time"
        tag.value = (
            pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1])) if is_time else pmt.to_pmt(value)
        )
        yield tag


def record(name, source, kind, is_complex, relative_rate=1.0):
    size = source.output_signature().sizeof_stream_item(0)
    for detached in (False, True):
        path = f"{name}.{'detached' if detached else 'inline'}"
        sink = blocks.file_meta_sink(size, path, 500, relative_rate, kind, is_complex, 100, pmt.make_dict(), detached)
        flowgraph = gr.top_block()
        flowgraph.connect(source, sink)
        flowgraph.run()
        sink.close()
        flowgraph.disconnect_all()
        source.rewind()


record("dated", blocks.vector_source_c(COMPLEX, False, 1, list(tags(1_700_000_000))), FLOAT, True)
record("undated", blocks.vector_source_c(COMPLEX, False, 1, list(tags(3))), FLOAT, True)
record("complex", blocks.vector_source_c(COMPLEX), FLOAT, True)
record("decimated", blocks.vector_source_c(COMPLEX), FLOAT, True, 0.1)
record("floats", blocks.vector_source_f(IQ.ravel().tolist()), FLOAT, False)
record("shorts", blocks.vector_source_s(IQ.ravel().tolist()), SHORT, False)
record("interleaved", blocks.vector_source_s(IQ.ravel().tolist()), SHORT, True)
record("pairs", blocks.vector_source_s(IQ.ravel().tolist(), False, 2), SHORT, False)
record("ints", blocks.vector_source_i(IQ.ravel().tolist()), blocks.GR_FILE_INT, False)
record("vectors", blocks.vector_source_c(COMPLEX, False, 4), FLOAT, True)
