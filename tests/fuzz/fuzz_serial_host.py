"""Fuzz the host's end of the serial protocol."""

import harness

from tests.firmware.native import Checked, Firmware
from tests.firmware.protocol import check_host, host_seeds

if __name__ == "__main__":
    harness.fuzz(check_host, host_seeds(Firmware(Checked())))
