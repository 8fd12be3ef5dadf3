"""The float32 libraries that sdrfft is measured against, each in its best form. Those not installed are left out."""

import ctypes
import ctypes.util
import math
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..kernels.choose import available_kernels
from ..kernels.tables import aligned, empty_aligned
from .job import Case, Contender

COMPILED = ("IPP", "FFTW")
# A library's transform from one buffer to another: the function, and its arguments as arrays or addresses.
_Planned = tuple[Any, list[Any]]
_Planner = Callable[[Case, np.ndarray, np.ndarray], _Planned]


def find_peers(case: Case, avx2_only: bool) -> dict[str, Contender]:
    """A library with several builds or ways has an entry for each, named "library/build"."""
    peers = {}
    if loops := _peer_loops(avx2_only):
        for name, plan in (*_ipp(case, avx2_only), *_fftw(avx2_only)):
            peers[name] = _compiled(loops, plan, case)
    with suppress(ImportError):
        peers["scipy.fft"] = _batched(import_module("scipy.fft"), case, overwrite_x=True)
    peers["numpy.fft"] = _batched(np.fft, case)
    return peers


def _batched(library: Any, case: Case, **options: bool) -> Contender:
    """NumPy around the FFT, in batches that stay in cache."""
    size, average, components = case.size, case.average, case.samples.shape[1]
    window, groups = (
        np.repeat(case.window, components).astype(np.float32),
        case.samples.reshape(-1, average, components * size),
    )
    step, frames_at_once = max(1, 65536 // (average * size)), max(1, min(average, 65536 // size))

    def contender() -> np.ndarray:
        power = np.empty((len(groups), size // 2 + 1 if case.real else size), np.float32)
        for first in range(0, len(groups), step):
            total: Any = 0
            for frame in range(0, average, frames_at_once):
                frames = groups[first : first + step, frame : frame + frames_at_once].astype(np.float32)
                if case.zero:
                    frames -= case.zero
                frames *= window
                spectra = library.rfft(frames, **options) if case.real else library.fft(frames.view("c8"), **options)
                parts = spectra.view(spectra.real.dtype)
                total += np.einsum("gfk,gfk->gk", parts, parts)
            total = total[:, ::2] + total[:, 1::2]
            power[first : first + step] = total if case.real else np.fft.fftshift(total, axes=1)
        with np.errstate(divide="ignore"):
            return np.multiply(np.log(power, out=power), 10 / math.log(10), out=power)

    return contender


def _compiled(loops: Any, plan: _Planner, case: Case) -> Contender:
    size, components, loop = case.size, case.samples.shape[1], loops[f"job_{case.samples.dtype.str[1:]}"]
    window = aligned(np.repeat(case.window, components).astype(np.float32))
    frame, spectrum, power = (empty_aligned((2 * size + 2,), np.float32) for _ in range(3))
    transform, arguments = plan(case, frame, spectrum)
    spectra = len(case.samples) // (case.average * size)

    def contender() -> np.ndarray:
        levels = empty_aligned((spectra, size // 2 + 1 if case.real else size), np.float32)
        addresses = (ctypes.c_void_p * 4)(*map(_pointer, arguments))
        buffers = map(_pointer, (frame, spectrum, power, case.samples, window, levels))
        loop(transform, addresses, *buffers, *map(ctypes.c_int64, (size, components, case.average, spectra)))
        return levels

    return contender


def _pointer(item: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(item.ctypes.data) if isinstance(item, np.ndarray) else item


@cache
def _peer_loops(avx2_only: bool) -> Any:
    """None if there is no compiler."""
    wide = ["-mprefer-vector-width=512"] if "avx512" in available_kernels() else []
    target = ["-mavx2", "-mfma"] if avx2_only else ["-march=native", *wide]
    with tempfile.TemporaryDirectory() as folder, suppress(OSError, subprocess.CalledProcessError):
        library, source = os.path.join(folder, "peer_loop.so"), str(Path(__file__).with_name("peer_loop.c"))
        command = [
            os.environ.get("CC", "cc"),
            "-O3",
            "-ffast-math",
            *target,
            "-fPIC",
            "-c",
            source,
            "-o",
            library + ".o",
        ]
        subprocess.run(command, check=True, capture_output=True)
        # Linked apart, since linking with -ffast-math would change the whole process's floating-point mode.
        subprocess.run([command[0], "-shared", library + ".o", "-o", library], check=True, capture_output=True)
        return ctypes.CDLL(library)
    return None


def _installed(package: str, pattern: str) -> list[str]:
    try:
        return [str(file.locate()) for file in metadata.files(package) or () if file.match(pattern)]
    except metadata.PackageNotFoundError:
        return []


def _ipp(case: Case, avx2_only: bool) -> Iterator[tuple[str, _Planner]]:
    """Each build that this CPU runs is opened directly, whichever IPP's dispatcher would choose for its maker."""
    for core in _installed("ipp", "libippcore.so*")[:1]:
        ctypes.CDLL(core, ctypes.RTLD_GLOBAL).ippInit()
        for kernel, code in (("avx512", "k0"), ("avx2", "l9"))[avx2_only:]:
            for path in _installed("ipp", f"libipps{code}.so*")[: kernel in available_kernels()]:
                plan = _plan_ipp_fft if case.size.bit_count() == 1 else _plan_ipp_dft
                yield f"IPP/{kernel}", partial(plan, ctypes.CDLL(path))


_NO_DIVISION, _NO_HINT = 8, 0


def _ipp_memory(get_size: Any, length: int) -> list[np.ndarray]:
    """For the plan, for setting it up, and for each transform."""
    sizes = [ctypes.c_int() for _ in range(3)]
    get_size(length, _NO_DIVISION, _NO_HINT, *map(ctypes.byref, sizes))
    return [empty_aligned((count.value + 64,), np.uint8) for count in sizes]


def _plan_ipp_fft(ipp: ctypes.CDLL, case: Case, frame: np.ndarray, spectrum: np.ndarray) -> _Planned:
    kind, forward = ("R_32f", "RToCCS_32f") if case.real else ("C_32fc", "CToC_32fc")
    order, spec = case.size.bit_length() - 1, ctypes.c_void_p()
    memory, setup, work = _ipp_memory(ipp[f"ippsFFTGetSize_{kind}"], order)
    ipp[f"ippsFFTInit_{kind}"](ctypes.byref(spec), order, _NO_DIVISION, _NO_HINT, _pointer(memory), _pointer(setup))
    return ipp[f"ippsFFTFwd_{forward}"], [frame, spectrum, memory[(spec.value or 0) - memory.ctypes.data :], work]


def _plan_ipp_dft(ipp: ctypes.CDLL, case: Case, frame: np.ndarray, spectrum: np.ndarray) -> _Planned:
    kind, forward = ("R_32f", "RToCCS_32f") if case.real else ("C_32fc", "CToC_32fc")
    memory, setup, work = _ipp_memory(ipp[f"ippsDFTGetSize_{kind}"], case.size)
    ipp[f"ippsDFTInit_{kind}"](case.size, _NO_DIVISION, _NO_HINT, _pointer(memory), _pointer(setup))
    return ipp[f"ippsDFTFwd_{forward}"], [frame, spectrum, memory, work]


def _fftw(avx2_only: bool) -> Iterator[tuple[str, _Planner]]:
    for path in filter(None, [ctypes.util.find_library("fftw3f"), *_installed("pyfftw", "libfftw3f[-.]*")]):
        fftw = ctypes.CDLL(path)
        version = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(fftw, "fftwf_version"))).decode()
        if not (avx2_only and "avx512" in version):
            yield f"FFTW/{version.removeprefix('fftw-')}", partial(_plan_fftw, fftw)


def _plan_fftw(fftw: ctypes.CDLL, case: Case, frame: np.ndarray, spectrum: np.ndarray) -> _Planned:
    planner = fftw.fftwf_plan_dft_r2c_1d if case.real else fftw.fftwf_plan_dft_1d
    forward, measure_and_destroy_input = [] if case.real else [-1], 1
    planner.restype = ctypes.c_void_p
    plan = planner(case.size, _pointer(frame), _pointer(spectrum), *forward, measure_and_destroy_input)
    return fftw.fftwf_execute, [ctypes.c_void_p(plan)]
