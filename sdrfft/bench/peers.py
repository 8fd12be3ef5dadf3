"""The float32 libraries that sdrfft is measured against, each in its best form. Those not installed are left out."""

import ctypes
import ctypes.util
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np

from ..kernels.choose import available_kernels
from ..kernels.tables import aligned, empty_aligned
from .job import AVERAGE, Contender, scaled_window

# A library's transform from one buffer to another: the function, and its arguments as arrays or addresses.
_Planned = tuple[Any, list[Any]]


def find_peers(size: int, avx2_only: bool) -> dict[str, Contender]:
    """A library with several builds has an entry for each, named "library/build"."""
    peers = {}
    if loop := _peer_loop(avx2_only):
        for name, plan in (*_ipp(avx2_only), *_fftw(avx2_only)):
            peers[name] = _compiled(loop, plan, size)
    with suppress(ImportError):
        peers["scipy.fft"] = _batched(import_module("scipy.fft").fft, size)
    peers["numpy.fft"] = _batched(np.fft.fft, size)
    return peers


def _to_decibels(power: np.ndarray) -> np.ndarray:
    return np.multiply(np.log10(power, out=power), 10, out=power)


def _batched(fft: Callable[..., np.ndarray], size: int) -> Contender:
    """NumPy around the FFT, in batches that stay in cache."""
    window = np.repeat(scaled_window(size), 2).astype(np.float32)
    step = max(1, 65536 // (AVERAGE * size))
    frames_at_once = max(1, min(AVERAGE, 65536 // size))
    options = {} if fft is np.fft.fft else {"overwrite_x": True}

    def contender(samples: np.ndarray) -> np.ndarray:
        groups = samples.reshape(-1, AVERAGE, 2 * size)
        power = np.empty((len(groups), size), np.float32)
        for first in range(0, len(groups), step):
            total: Any = 0
            for frame in range(0, AVERAGE, frames_at_once):
                frames = groups[first : first + step, frame : frame + frames_at_once].astype(np.float32)
                frames *= window
                spectra = fft(frames.view(np.complex64), **options)
                parts = spectra.view(spectra.real.dtype)
                total += np.einsum("gfk,gfk->gk", parts, parts)
            power[first : first + step] = np.fft.fftshift(total[:, ::2] + total[:, 1::2], axes=1)
        return _to_decibels(power)

    return contender


def _compiled(loop: Any, plan: Callable[[int, np.ndarray, np.ndarray], _Planned], size: int) -> Contender:
    window = aligned(np.repeat(scaled_window(size), 2).astype(np.float32))
    frame, spectrum = empty_aligned((2 * size,), np.float32), empty_aligned((2 * size,), np.float32)
    transform, arguments = plan(size, frame, spectrum)

    def contender(samples: np.ndarray) -> np.ndarray:
        power = empty_aligned((len(samples) // (AVERAGE * size), size), np.float32)
        addresses = (ctypes.c_void_p * 4)(*map(_pointer, arguments))
        buffers = map(_pointer, (frame, spectrum, samples, window))
        loop(transform, addresses, *buffers, *map(ctypes.c_int64, (size, AVERAGE, len(power))), _pointer(power))
        return _to_decibels(power)

    return contender


def _pointer(item: Any) -> ctypes.c_void_p:
    return ctypes.c_void_p(item.ctypes.data) if isinstance(item, np.ndarray) else item


@cache
def _peer_loop(avx2_only: bool) -> Any:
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
        return ctypes.CDLL(library).mean_power
    return None


def _installed(package: str, pattern: str) -> list[str]:
    try:
        return [str(file.locate()) for file in metadata.files(package) or () if file.match(pattern)]
    except metadata.PackageNotFoundError:
        return []


def _ipp(avx2_only: bool) -> Iterator[tuple[str, Callable[..., _Planned]]]:
    """Each build that this CPU runs is opened directly, whichever IPP's dispatcher would choose for its maker."""
    for core in _installed("ipp", "libippcore.so*")[:1]:
        ctypes.CDLL(core, ctypes.RTLD_GLOBAL).ippInit()
        for kernel, code in (("avx512", "k0"), ("avx2", "l9"))[avx2_only:]:
            for path in _installed("ipp", f"libipps{code}.so*")[: kernel in available_kernels()]:
                yield f"IPP/{kernel}", lambda *arguments, path=path: _plan_ipp(ctypes.CDLL(path), *arguments)


def _plan_ipp(ipp: ctypes.CDLL, size: int, frame: np.ndarray, spectrum: np.ndarray) -> _Planned:
    order, no_division, no_hint = size.bit_length() - 1, 8, 0
    sizes, spec = [ctypes.c_int() for _ in range(3)], ctypes.c_void_p()
    ipp.ippsFFTGetSize_C_32fc(order, no_division, no_hint, *map(ctypes.byref, sizes))
    memory, setup, work = (empty_aligned((count.value + 64,), np.uint8) for count in sizes)
    ipp.ippsFFTInit_C_32fc(ctypes.byref(spec), order, no_division, no_hint, _pointer(memory), _pointer(setup))
    inside = (spec.value or 0) - memory.ctypes.data
    return ipp.ippsFFTFwd_CToC_32fc, [frame, spectrum, memory[inside:], work]


def _fftw(avx2_only: bool) -> Iterator[tuple[str, Callable[..., _Planned]]]:
    for path in filter(None, [ctypes.util.find_library("fftw3f"), *_installed("pyfftw", "libfftw3f[-.]*")]):
        fftw = ctypes.CDLL(path)
        version = ctypes.string_at(ctypes.addressof(ctypes.c_char.in_dll(fftw, "fftwf_version"))).decode()
        if not (avx2_only and "avx512" in version):
            yield f"FFTW/{version.removeprefix('fftw-')}", lambda *arguments, fftw=fftw: _plan_fftw(fftw, *arguments)


def _plan_fftw(fftw: ctypes.CDLL, size: int, frame: np.ndarray, spectrum: np.ndarray) -> _Planned:
    forward, measure_and_destroy_input = -1, 1
    fftw.fftwf_plan_dft_1d.restype = ctypes.c_void_p
    plan = fftw.fftwf_plan_dft_1d(size, _pointer(frame), _pointer(spectrum), forward, measure_and_destroy_input)
    return fftw.fftwf_execute, [ctypes.c_void_p(plan)]
