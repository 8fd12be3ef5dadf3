"""`dask scheduler` or `dask worker`, with no HTTP port. HIDE_SDRFFT makes it a machine that lacks sdrfft."""

import os
import sys

from dask.__main__ import main
from distributed.node import ServerNode

if __name__ == "__main__":
    ServerNode.start_http_server = lambda *arguments, **options: None
    if os.environ.get("HIDE_SDRFFT"):
        sys.modules["sdrfft"] = None
    main()
