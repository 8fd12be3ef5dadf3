"""Which sizes can be transformed, and how they factor into radices."""

from itertools import count
from numbers import Integral
from typing import Any

from .._errors import UsageError

MAX_SIZE = 1 << 24
MAX_RADIX = 32
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31)


def is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def prime_factors(size: int) -> list[int]:
    """The prime factors up to 31, ascending."""
    factors = []
    for prime in _PRIMES:
        while size % prime == 0:
            factors.append(prime)
            size //= prime
    return factors


def _works(size: int) -> bool:
    for prime in prime_factors(size):
        size //= prime
    return size == 1


def check_size(size: Any) -> int:
    if not is_whole(size) or not 2 <= size <= MAX_SIZE:
        raise UsageError(f"the size must be a whole number from 2 to {MAX_SIZE} (2^24), not {size!r}")
    size = int(size)
    if not _works(size):
        below, above = (next(filter(_works, count(size, step))) for step in (-1, 1))
        raise UsageError(
            f"size {size} has a prime factor above 31: the nearest sizes that work are {below} and {above}"
        )
    return size


def choose_radices(size: int, preferred: int) -> tuple[int, ...]:
    """`preferred` as far as the size allows, after stages for what is left over."""
    last = []
    while size % preferred == 0:
        last.append(preferred)
        size //= preferred
    primes = prime_factors(size)
    twos = primes.count(2)
    first = [1 << twos] if 1 < 1 << twos < preferred else [2] * (twos % 2) + [4] * (twos // 2)
    return (*first, *primes[twos:], *last)
