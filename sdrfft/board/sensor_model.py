"""The model of the sensor's arithmetic, which the firmware equals bit for bit.

N real samples go through the 16-bit transform of N/2 points, the even ones as real parts and the odd ones as
imaginary parts. With `A = Z[k]` and `B = conj(Z[N/2 - k])` of its result, twice bin `k` is `A + B - j·w(k)·(A - B)`.
All frames are brought to one scale, in which bin `k` is `X[k]·2¹¹/N`, so that their power adds up exactly.
"""

import numpy as np

from ..transform.arithmetic import SILENT, each_block, multiply, round_half_up
from ..transform.coefficients import coefficient_memory
from ..transform.model import transform
from ..transform.plan import Plan, root_of
from ..transform.power import GATHER

ZERO = 2048  # the ADC's code for half of its range


def window_table(window: np.ndarray) -> np.ndarray:
    """The window in Q15, as large as fits."""
    return np.rint(window * (32767 / np.abs(window).max())).astype(np.int16)


def frame_power(codes: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The power of frames of ADC codes, shaped (frames, N), as integers shaped (frames, N/2 + 1)."""
    half = len(table) // 2
    words = round_half_up((codes.astype(np.int64) - ZERO) * table, 11).reshape(-1, half, 2)
    result = transform(root_of(Plan(half)), words, coefficient_memory(half, 16))
    exponent = result.scale["exponent"].astype(np.int64)
    z = result.words >> each_block(np.where(exponent == SILENT, 0, half.bit_length() - 10 - exponent))
    k = np.arange(half // 2 + 1)
    a, b = z[:, k], z[:, -k] * [1, -1]
    turned = (multiply(a - b, coefficient_memory(2 * half, 16)[k]) >> 14)[..., ::-1] * [1, -1]  # times -j
    bins = np.concatenate([a + b + turned, (a + b - turned)[:, -2::-1]], axis=1)  # the second half as conjugates
    return np.square(bins).sum(axis=-1).astype(np.uint64)


def spectrum(codes: np.ndarray, table: np.ndarray, hold: str | None = None) -> np.ndarray:
    """What the board reports for these frames: float32 power, in which a full-scale sine reads 1.

    The chip multiplies in 32 bits, so the totals and their scale are each cut to 15 bits, which costs 0.0005 dB.
    """
    totals = GATHER[hold].reduce(frame_power(codes, table))
    square = int(table.sum(dtype=np.int64)) ** 2
    bits = square.bit_length() + 28
    factor = _cut((1 << bits) // square // (1 if hold else len(codes)), 15)
    power = np.array([_cut(_cut(int(total), 15) * factor, 24) for total in totals], float)
    power[[0, -1]] /= 4  # these have no twin at a negative frequency
    return np.ldexp(power * len(table) ** 2, -20 - bits).astype(np.float32)


def _cut(value: int, bits: int) -> int:
    lost = max(0, value.bit_length() - bits)
    return value >> lost << lost


def errors(squares: float, sizes: int, table: np.ndarray) -> tuple[float, float]:
    """The rounding noise to expect in one bin, and the bound on its error, as power in the unit of `spectrum`.

    The board adds up the last bit of each rounded word that goes into one bin of Z: their `squares` in units of 16,
    and their `sizes` in eighths. A rounding adds a sixth of its bit's square, and errs by 1.6 bits at most.
    """
    size = len(table)
    entry_noise, entry_reach = 1.25 * 2**22 / (12 * size), 2**11  # from the window's table, and the products
    noise = 4 * 16 * squares / 6 + entry_noise + 4  # the last term of each is for the shifts of `frame_power`
    reach = 8**0.5 * 1.6 * sizes / 8 + entry_reach + 8
    unit = (size / 2**10 / int(table.sum(dtype=np.int64))) ** 2
    return noise * unit, reach**2 * unit
