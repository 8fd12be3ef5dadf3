"""Stock blocks only: send samples.cf32 to `sdrfft run` with tags, and save the spectra and tags that come back.

Arguments: the samples before the retune, the spectra to expect, and whether they come with tags.
"""

import json
import sys
import time

import numpy as np
import pmt
from gnuradio import blocks, gr, zeromq

cut, count, tagged = map(int, sys.argv[1:])


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.intern("source")))


types = ["u8", "s8", "u16", "s16", "u32", "s32", "u64", "s64", "f32", "f64", "c32", "c64"]
vectors = [getattr(pmt, f"init_{name}vector")(3, [1, 2, 3]) for name in types]
others = [pmt.to_pmt(value) for value in [True, None, "text", -1, 2**40, 1j, {"a": 1, "b": {"c": (1, 2.0)}}, [1, "x"]]]
tags = [
    tag(0, "rx_rate", pmt.from_double(1e6)),
    tag(0, "rx_freq", pmt.from_double(100e6)),
    tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.5))),
    *(tag(1000 * n, "other", value) for n, value in enumerate([*vectors, *others, pmt.list3(*others[:3])])),
    tag(cut, "rx_freq", pmt.from_double(433e6)),
]
top = gr.top_block()
out = zeromq.push_sink(8, 1, "ipc://iq", 100, True)  # unlike PUB, it waits for its reader
back = zeromq.sub_source(4, 1024, "ipc://spectra", 100, bool(tagged))
sink = blocks.vector_sink_f(1024)
top.connect(blocks.vector_source_c(np.fromfile("samples.cf32", np.complex64), False, 1, tags), out)
top.connect(back, sink)
top.start()
while len(sink.data()) < count * 1024:  # a SUB Source never ends
    time.sleep(0.01)
top.stop()
top.wait()
np.save("back.npy", np.reshape(sink.data(), (-1, 1024)))
print(json.dumps([[t.offset, str(t.key), pmt.to_python(t.value)] for t in sink.tags()]))
