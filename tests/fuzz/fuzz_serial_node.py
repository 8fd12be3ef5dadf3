"""Fuzz the firmware's end of the serial protocol. It runs under CPython, where a pointer cannot leave its buffer."""

import atheris
import harness

from tests.firmware.native import Checked, Firmware
from tests.firmware.protocol import check_node, node_seeds

FIRMWARE = Firmware(Checked(), instrument=lambda code: atheris.patch_code(code, trace_dataflow=False))

if __name__ == "__main__":
    harness.fuzz(lambda data: check_node(FIRMWARE, data), node_seeds())
