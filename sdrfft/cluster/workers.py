"""A cluster's workers during a run: whether they are fit, how many there are, and what goes wrong with them."""

import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._errors import SdrfftError, warn
from ..kernels.choose import choose_kernel
from . import tasks
from .batches import RecordingRange
from .remote_call import task

PATIENCE = 60.0  # seconds with no worker at all
POLL_SECONDS = 0.5


class ClusterWorkers:
    def __init__(self, client: Any, samples: RecordingRange) -> None:
        self.threads = self.lost = 0
        self._client, self._address = client, client.scheduler.address
        self._present: set[str] = set()
        self._counted = self._staffed = time.monotonic()
        with self.explaining():
            self.count()
            replies = client.run(*task(tasks.introduce, samples), on_error="return").values()
            for reply in replies:
                if isinstance(reply, Exception) and not isinstance(reply, OSError):  # else it has just died
                    raise reply
        self.kernels: dict[str, str] = dict(sorted(reply for reply in replies if isinstance(reply, tuple)))
        if (
            slow := [name for name, kernel in self.kernels.items() if kernel == "numpy"]
        ) and choose_kernel() != "numpy":
            warn(f"the cluster worker {slow[0]} runs on NumPy, which is far slower: reinstall it with a C compiler")
        if not self.threads:
            warn(f"the cluster has no worker yet, so the run waits: start one with  dask worker {self._address}")

    def count(self) -> None:
        threads = self._client.nthreads()
        for address in self._present - threads.keys():
            self.lost += 1
            warn(f"the cluster worker at {address} has gone: Dask gives its tasks to the others, and nothing is lost")
        self._present, self.threads, self._counted = set(threads), sum(threads.values()), time.monotonic()
        if threads:
            self._staffed = self._counted

    def watch(self) -> None:
        """Call it often while tasks are in flight."""
        if time.monotonic() < self._counted + POLL_SECONDS:
            return
        self.count()
        if self._counted > self._staffed + PATIENCE:
            raise SdrfftError(
                f"the cluster has had no worker for {PATIENCE:g} s: start one with  dask worker {self._address}"
            )

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn what Dask raises into one line."""
        from distributed import KilledWorker

        try:
            yield
        except SdrfftError:
            raise
        except ImportError as error:
            cure = "" if error.name == "sdrfft" else ", on a cluster worker: give every machine the same packages"
            raise SdrfftError(f"{error}{cure}") from None
        except (KilledWorker, MemoryError):
            raise SdrfftError(
                "one task is more than the cluster's workers survive, most likely for want of memory: "
                "raise their --memory-limit, or lower --size or --average"
            ) from None
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            raise SdrfftError(
                f"the Dask scheduler at {self._address} went away, or dropped the run: check its log, and run again"
            ) from None
