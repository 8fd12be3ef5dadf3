"""The counts, against tallies made one multiplier at a time."""

from collections import Counter

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.transform import counts
from sdrfft.transform.coefficients import coefficient_memory
from sdrfft.transform.counts import Path, Work, count, count_radix_2
from sdrfft.transform.plan import root_of


def tally(branch, memory, totals, read):
    """Visits every branch and word, and judges a coefficient by its value in the memory."""
    for child in branch.children:
        totals["words_moved"] += child.size
        tally(child, memory, totals, read)
    for stage in branch.stages:
        n, r, s = stage.size, stage.radix, stage.stride
        for k in range(n // r if r > 1 else 0):
            products = set()
            for twiddled in range(1, r):
                for other in range(r):
                    address = (twiddled * other * n // r + k // s * twiddled * s) % n * (len(memory) // n)
                    re, im = memory[address]
                    totals["multiplies" if re and im else "bypassed"] += 1
                    if re and im:
                        read.add(address)
                        products.add((twiddled, max((re, im), (im, -re), (-re, -im), (-im, re))))
            totals.update(butterflies=1, adds=r * (r - 1), distinct_multiplies=len(products))


@pytest.mark.parametrize("decimation", ["dit", "dif"])
@pytest.mark.parametrize(
    ("size", "radix", "split"),
    [
        (2, 2, ()),
        (64, 2, ()),
        (256, 4, (4,)),
        (512, 8, (2, 4)),
        (256, 16, ()),
        (90, (3, 5, 6), ()),
        (105, 7, (3,)),
        (96, 4, ((2,), (), (4, 2))),
        (8, 4, (4, 2)),
    ],
)
def test_counts_equal_a_tally(size, radix, split, decimation, monkeypatch):
    monkeypatch.setattr(counts, "_CHUNK", 5)  # so that these small plans cross the ends of chunks
    root, totals, read = root_of(Plan(size, radix, split, decimation)), Counter(), set()
    tally(root, coefficient_memory(size, 32).tolist(), totals, read)
    found = count(root)
    assert found.work == Work(**totals, factored_adds=found.work.factored_adds)
    assert found.coefficient_words == len(read)


def test_a_radix_1_stage_counts_for_nothing():
    single_samples, whole = count(root_of(Plan(4, split=(4,)))), count(root_of(Plan(4, split=())))
    assert single_samples.work == whole.work + Work(words_moved=4)
    assert (single_samples.path.stages, single_samples.path.phases) == (1, 3)


def test_the_critical_path_takes_the_slowest_branch():
    # Branch 0 has radices 4 and 4 on one processor. Branch 1 has 2 and 4 on each of two, and joins them.
    found = count(root_of(Plan(32, split=((), (2,)))))
    assert found.processors == 3
    assert found.path == Path(
        stages=3 + 1, phases=(2 + 3 + 2) + 2, bpe_delay=2 * (16 + 2) + (11 + 1), serial_delay=2 * (48 + 1) + (11 + 1)
    )


@pytest.mark.parametrize(("size", "processors"), [(2, 1), (4, 2), (8, 1), (64, 4), (256, 16)])
def test_the_plain_radix_2_counts_are_those_of_a_textbook_fft(size, processors):
    bits, totals, read = size.bit_length() - 1, Counter(), set()
    x = np.random.default_rng(0).standard_normal(size)
    y = [complex(x[int(f"{n:0{bits}b}"[::-1], 2)]) for n in range(size)]
    for half in (1 << stage for stage in range(bits)):
        for a in (n for n in range(size) if not n & half):
            e, b = a % half * size // (2 * half), a + half
            product = y[b] * np.exp(-2j * np.pi * e / size)
            y[a], y[b] = y[a] + product, y[a] - product
            made, apart = e not in (0, size / 4), a * processors // size != b * processors // size
            totals.update(butterflies=1, adds=2, multiplies=made, bypassed=not made, words_moved=2 * apart)
            read |= {e} if made else set()
    np.testing.assert_allclose(y, np.fft.fft(x), atol=1e-12)
    found = count_radix_2(size, processors)
    assert found.work == Work(**totals, distinct_multiplies=totals["multiplies"], factored_adds=totals["adds"])
    assert found.coefficient_words == len(read)
    assert found.path == count(root_of(Plan(size, 2, (2,) * (processors.bit_length() - 1)))).path


def test_the_plain_radix_2_fft_is_padded_to_powers_of_two():
    assert count_radix_2(1000, 5) == count_radix_2(1024, 8)


def test_the_deepest_tree_is_counted_without_visiting_each_processor():
    size = 1 << 24
    found = count(root_of(Plan(size, split=(2,) * 24)))
    assert (found.processors, found.work.butterflies) == (size, 24 * size // 2)
    assert found.work.distinct_multiplies == count_radix_2(size, size).work.multiplies
