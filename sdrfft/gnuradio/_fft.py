"""The vector FFT block."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from .._errors import UsageError
from ..kernels.api import fft, ifft
from ..transform.plan import Plan
from ._failure import DONE, report


class fft_vcc(gr.sync_block):
    """Complex vectors in and out, with the arguments, order and scale of `gnuradio.fft.fft_vcc`.

    So neither direction divides by the size, and `shift` centres the frequency side: the output going forward, and
    the input going back. `precision` is 32, 24 or 16 bits. `nthreads` is accepted and has no effect.
    A vector that holds NaN or infinity gives NaN. A failure ends the flowgraph, and is kept in `error`.
    """

    def __init__(
        self,
        fft_size: int,
        forward: bool = True,
        window: Sequence[float] = (),
        shift: bool = False,
        nthreads: int = 1,
        *,
        precision: int = 32,
    ) -> None:
        self._plan = Plan(fft_size, precision=precision)
        super().__init__("sdrfft_fft_vcc", [(np.complex64, fft_size)], [(np.complex64, fft_size)])
        self.error: Exception | None = None
        self._forward = forward
        self._shift = shift
        self._nthreads = nthreads
        if not self.set_window(window):
            raise UsageError(f"the window has {len(window)} values: give {fft_size}, or an empty list for none")

    def set_window(self, window: Sequence[float]) -> bool:
        if len(window) not in (0, self._plan.size):
            return False
        self._window = np.array(window, np.float32)
        return True

    def set_nthreads(self, nthreads: int) -> None:
        self._nthreads = nthreads

    def nthreads(self) -> int:
        return self._nthreads

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        try:
            output_items[0][:] = self._transform(input_items[0])
        except Exception as error:
            self.error = error
            report("sdrfft fft_vcc", error)
            return DONE
        return len(output_items[0])

    def _transform(self, vectors: np.ndarray) -> np.ndarray:
        window = self._window
        with np.errstate(invalid="ignore", over="ignore"):
            vectors = vectors * window if len(window) else vectors
        broken = ~np.isfinite(vectors).all(axis=1)
        if broken.any():
            vectors = np.where(broken[:, None], 0, vectors)
        if self._forward:
            result = np.asarray(fft(vectors, self._plan))
            result = np.fft.fftshift(result, axes=1) if self._shift else result
        else:
            vectors = np.fft.ifftshift(vectors, axes=1) if self._shift else vectors
            result = np.asarray(ifft(vectors, self._plan)) * self._plan.size
        result[broken] = complex(np.nan, np.nan)
        return result
