"""The time and memory that counting a plan of the largest size takes. The work grows with the radix."""

import time
import tracemalloc

from sdrfft import Plan
from sdrfft.transform.counts import count
from sdrfft.transform.plan import root_of

if __name__ == "__main__":
    for radix, split in [(4, (4,)), (2, ()), (32, ())]:
        tracemalloc.start()
        start = time.process_time()
        count(root_of(Plan(1 << 24, radix, split)))
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"2^24 points, radix {radix}, split {split}: {seconds:.1f} s of CPU, {peak / 2**20:.0f} MiB allocated")
