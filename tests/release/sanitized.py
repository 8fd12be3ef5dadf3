"""`make sanitize` runs this beside the kernels' tests, to show that they ran under the sanitizers."""

import subprocess
import sys
from pathlib import Path

from sdrfft.kernels import _native

# An array that claims more memory than it has gets past the entry point's checks.
OVERRUN = """
import numpy as np
from numpy.lib.stride_tricks import as_strided
import sdrfft
from sdrfft.kernels.choose import choose_kernel
assert choose_kernel() != "numpy"
samples = np.ones((16 * 1024 - 8, 2), np.int16)
sdrfft.SpectrumBlock(1024).push(as_strided(samples, (16 * 1024, 2)))
"""


def test_the_library_that_runs_is_instrumented_and_aborts_on_a_finding():
    library = Path(_native.__file__).read_bytes()
    assert b"__asan_report_load" in library
    assert b"__ubsan_handle_shift_out_of_bounds_abort" in library


def test_an_overrun_in_a_kernel_is_a_failure():
    result = subprocess.run([sys.executable, "-c", OVERRUN], capture_output=True, text=True)
    assert result.returncode != 0
    assert "ERROR: AddressSanitizer" in result.stderr
    assert "sdrfft/kernels/c/" in result.stderr
