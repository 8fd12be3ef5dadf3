"""Run a compiled Qt flowgraph, and save the first vectors that reach its display in watched.npy.

Arguments: its name, the block that feeds the display, how many vectors, and its parameters as JSON.
"""

import importlib
import json
import sys

import numpy as np
from gnuradio import blocks
from PyQt5 import Qt

name, feeder, count, parameters = sys.argv[1:]
application = Qt.QApplication([])
top = getattr(importlib.import_module(name), name)(**json.loads(parameters))
sink = blocks.vector_sink_f(top.size)
top.connect(getattr(top, feeder), sink)
timer = Qt.QTimer(interval=50)
timer.timeout.connect(lambda: len(sink.data()) >= int(count) * top.size and application.quit())
top.start()
top.show()
timer.start()
application.exec_()
top.stop()
top.wait()
np.save("watched.npy", np.reshape(sink.data(), (-1, top.size))[: int(count)])
print(json.dumps(top.spectrum.stats if feeder == "spectrum" else {}))
