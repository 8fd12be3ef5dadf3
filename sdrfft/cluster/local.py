"""`--cluster local`: a scheduler and worker processes on loopback, with no HTTP port."""

import logging
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

import dask
from distributed import Client, Nanny, Scheduler, SpecCluster, Worker
from distributed.system import MEMORY_LIMIT

from .._errors import SdrfftError, SdrfftWarning

# Ctrl-C and a closed terminal reach the whole process group, and the run needs its workers to finish.
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]
_CONFIG = {
    "distributed.comm.timeouts.connect": "10s",  # how long a fetch from a dead worker holds up the run
    "distributed.worker.profile.enabled": False,
    "logging": {"distributed": "critical", "tornado": "critical", "asyncio": "critical"},
}


class _NoHttp:
    """Dask opens an HTTP port even with its dashboard off."""

    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        pass


class _Scheduler(_NoHttp, Scheduler):
    pass


class _Worker(_NoHttp, Worker):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        for number in _STOPS:
            signal.signal(number, signal.SIG_IGN)
        warnings.simplefilter("ignore", SdrfftWarning)  # the client has given them
        super().__init__(*arguments, **options)


@contextmanager
def local_client(workers: int) -> Iterator[Any]:
    secure = dask.config.get("distributed.comm.require-encryption", False)
    place = {"host": "127.0.0.1", "protocol": "tls://" if secure else "tcp://", "dashboard": False}
    share = {"nthreads": 1, "memory_limit": MEMORY_LIMIT // workers, "silence_logs": logging.CRITICAL}
    worker = {"cls": Nanny, "options": {**place, **share, "worker_class": _Worker}}
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_CONFIG))
        try:
            with _children_deaf():
                scheduler = {"cls": _Scheduler, "options": {**place, "port": 0}}
                cluster = SpecCluster(dict.fromkeys(range(workers), worker), scheduler)  # type: ignore[no-untyped-call]
                stack.enter_context(cluster)
            client = Client(cluster, set_as_default=False, direct_to_workers=True)  # type: ignore[no-untyped-call]
        except (RuntimeError, OSError) as error:
            cause = str(error.__cause__ or error).partition("\n")[0]
            raise SdrfftError(f"cannot start a local cluster ({cause}): use --workers without --cluster") from None
        yield stack.enter_context(client)


@contextmanager
def _children_deaf() -> Iterator[None]:
    """Ctrl-C waits until the workers are up, each of which would otherwise print its own traceback."""
    if not hasattr(signal, "pthread_sigmask") or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
    try:
        resource_tracker.ensure_running()  # it must outlive SIGHUP too, and starting it unblocks SIGINT
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
