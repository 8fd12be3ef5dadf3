"""The choice of kernel: the fastest that this CPU runs, unless `SDRFFT_KERNEL` names one."""

import os
from functools import cache

import numpy as np

from .._errors import UsageError, warn
from ..transform.job import Job
from ..transform.plan import Plan
from ..transform.power import smooth
from .base import Engine, Smoother, Transformer
from .tables import Tables

KERNELS = ("avx512", "avx2", "neon", "portable", "numpy")


@cache
def available_kernels() -> tuple[str, ...]:
    """Fastest first."""
    try:
        from .native import UNITS
    except ImportError:
        return ("numpy",)
    return (*dict.fromkeys(name.partition("_")[0] for name, _, _ in UNITS), "numpy")


def choose_kernel() -> str:
    forced = os.environ.get("SDRFFT_KERNEL", "").strip().lower()
    available = available_kernels()
    if not forced:
        return _default_kernel()
    if forced not in available:
        cause = "cannot run here" if forced in KERNELS else "is no kernel"
        raise UsageError(f"SDRFFT_KERNEL={forced} {cause}: unset it, or choose from {', '.join(available)}")
    return forced


@cache
def _default_kernel() -> str:
    best = available_kernels()[0]
    if best == "numpy":
        warn(
            "the C kernels are not built, so sdrfft runs on NumPy, with the same results and hundreds of times slower: "
            "install a C compiler and Python's headers (Debian: gcc python3-dev), then reinstall sdrfft"
        )
    return best


def make_transformer(plan: Plan, kernel: str, tables: Tables | None = None) -> Transformer:
    if kernel == "numpy":
        from .reference import ReferenceTransformer

        return ReferenceTransformer(plan, tables or Tables())
    from .native import NativeTransformer

    return NativeTransformer(plan, kernel, tables or Tables())


def make_engine(job: Job, precision: int, kernel: str, tables: Tables | None = None) -> Engine:
    if kernel == "numpy":
        from .reference import ReferenceEngine

        return ReferenceEngine(job, precision, tables or Tables())
    from .native import NativeEngine

    return NativeEngine(job, precision, kernel, tables or Tables())


def make_smoother(kernel: str) -> Smoother:
    if kernel == "numpy":
        return smooth
    from .native import smoother

    return smoother(kernel)


class Engines(dict[int, Engine]):
    """A job's engines by precision. Each is made when it is first asked for, and many streams never need the wider."""

    def __init__(self, job: Job, kernel: str, tables: Tables | None = None) -> None:
        self.job, self.kernel, self.tables = job, kernel, tables or Tables()

    def __missing__(self, precision: int) -> Engine:
        return self.setdefault(precision, make_engine(self.job, precision, self.kernel, self.tables))

    def decibels(self, power: np.ndarray, offset_db: float) -> np.ndarray:
        return self[self.job.precisions[0]].decibels(power, offset_db)
