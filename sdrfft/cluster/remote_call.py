"""Calls wrapped so that a machine without sdrfft, or with another version, can say so.

Dask sees only `unpack`, which travels by value, and bytes. So the scheduler needs no sdrfft at all.
"""

import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from .._version import __version__


def _by_value(version: str) -> Callable[..., Any]:
    """A nested function is pickled as its code. It may use no name of this module."""

    def unpack(call: bytes, *inputs: Any, dask_worker: Any = None) -> Any:
        """`Client.run`, which makes no task, gives `dask_worker`. Its name is then the last argument."""
        import pickle
        import sys

        try:
            from sdrfft import __version__ as found
        except ImportError:
            found = "no sdrfft"
        if found != version:
            name = (dask_worker or sys.modules["distributed"].get_worker()).name
            has = found if found == "no sdrfft" else f"sdrfft {found}"
            cure = f"install sdrfft {version} for its Python, {sys.executable}, and start it again"
            raise ImportError(f"the cluster worker {name} has {has}: {cure}", name="sdrfft")
        return pickle.loads(call)(*inputs, *([dask_worker.name] if dask_worker else []))

    return unpack


unpack = _by_value(__version__)


def task(function: Callable[..., Any], *arguments: Any, after: Any = None) -> tuple[Any, ...]:
    """A task of a Dask graph. The results of `after`, a key or a list of keys, make its last argument."""
    call = pickle.dumps(partial(function, *arguments))
    return (unpack, call) if after is None else (unpack, call, after)
