"""The address generators, against the application's equations and numpy.fft."""

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.transform.addresses import coefficient_address, read_address, write_address
from sdrfft.transform.model import select_sources
from sdrfft.transform.plan import root_of
from tests.transform.float_model import noise, run_tree

RADICES = [(2,) * 5, (3,) * 3, (4,) * 3, (5, 5), (8, 8), (16, 16), (31,), (2, 3, 4, 5), (7, 16, 2), (6, 10)]
each_decimation = pytest.mark.parametrize("decimation", ["dit", "dif"])


def one_processor(radices, decimation):
    return root_of(Plan(int(np.prod(radices)), radix=radices, split=(), decimation=decimation))


@each_decimation
@pytest.mark.parametrize("radices", RADICES, ids=str)
def test_stages_give_the_dft_in_natural_order(radices, decimation):
    root = one_processor(radices, decimation)
    x = noise(root.size)
    np.testing.assert_allclose(run_tree(root, x), np.fft.fft(x), rtol=0, atol=1e-12)


@each_decimation
@pytest.mark.parametrize("split", [(4,), (3, 2), (2, 2, 2, 3), (24, 5), ((2,), (), (4, 2)), (2, (3,), ((5,), ()))])
def test_any_tree_gives_the_dft(split, decimation):
    x = noise(120)
    root = root_of(Plan(120, split=split, decimation=decimation))
    np.testing.assert_allclose(run_tree(root, x), np.fft.fft(x), rtol=0, atol=1e-12)


@each_decimation
@pytest.mark.parametrize("radices", RADICES, ids=str)
def test_a_stage_reads_and_writes_each_word_once(radices, decimation):
    for stage in one_processor(radices, decimation).stages:
        k = np.arange(stage.size // stage.radix)
        for generator in (read_address, write_address):
            addresses = np.concatenate([generator(stage, k, port) for port in range(stage.radix)])
            assert sorted(addresses) == list(range(stage.size))


@each_decimation
@pytest.mark.parametrize(("r", "stages"), [(2, 5), (3, 3), (4, 3), (8, 2)])
def test_coefficient_addresses_are_equations_13a_and_19a(r, stages, decimation):
    size, n = r**stages, stages - 1
    k = np.arange(size // r)
    for i, stage in enumerate(one_processor((r,) * stages, decimation).stages):
        for l, m in np.ndindex(r, r):
            twiddle = k // r**i * l * r**i if decimation == "dif" else k // r ** (n - i) * m * r ** (n - i)
            assert np.array_equal(coefficient_address(stage, k, m, l), (l * m * size // r + twiddle) % size)


def test_a_combination_phase_follows_equations_50_and_51():
    size, branch, above = 360, root_of(Plan(360, split=(4, 3, 5))), 1
    for r in (4, 3, 5):
        (stage,), k = branch.stages, np.arange(size // above // r)
        for l, j in np.ndindex(r, r):
            in_shared_memory = coefficient_address(stage, k, j, l) * above
            assert np.array_equal(in_shared_memory, (l * j * size // r + above * j * k) % size)
            assert np.array_equal(write_address(stage, k, l), l * len(k) + k)
        branch, above = branch.children[0], above * r


def test_source_selection_follows_equations_5_and_9():
    words = np.stack([np.arange(27)] * 2, -1)
    first = select_sources(words, 3)
    second = select_sources(first, 3)
    for j1, j2 in np.ndindex(3, 3):
        assert first[j1, :, 0].tolist() == [3 * n + j1 for n in range(9)]
        assert second[j1, j2, :, 0].tolist() == [9 * n + 3 * j2 + j1 for n in range(3)]
