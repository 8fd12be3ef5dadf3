"""The numbers that the application states, reproduced from plans. docs/method.md explains where ours differ."""

import numpy as np
import pytest

from sdrfft import Plan
from sdrfft.transform.addresses import coefficient_address
from sdrfft.transform.counts import count, phases
from sdrfft.transform.plan import root_of
from tests.transform.float_model import run_tree, w


def counted(size, radix, split=(), decimation="dit"):
    return count(root_of(Plan(size, radix, split, decimation)))


def multipliers_of_each_bpe(radix, decimation):
    """For each output of a butterfly in a twiddled stage, the inputs whose coefficient is not always 1."""
    stages = root_of(Plan(radix * radix, radix, (), decimation)).stages
    stage, k, ports = stages[-1 if decimation == "dit" else 0], np.arange(radix), range(radix)
    return stage, [sum(coefficient_address(stage, k, m, l).any() for m in ports) for l in ports]


@pytest.mark.parametrize("decimation", ["dit", "dif"])
@pytest.mark.parametrize(
    ("size", "radix", "butterflies", "stages"), [(8, 2, 12, 3), (16, 2, 32, 4), (16, 4, 8, 2)], ids=["2B", "2C", "2D"]
)
def test_figure_2(size, radix, butterflies, stages, decimation):
    counts = counted(size, radix, decimation=decimation)
    assert (counts.work.butterflies, counts.path.stages) == (butterflies, stages)


@pytest.mark.parametrize(
    ("size", "processors", "points", "butterflies"),
    [(8, 2, 4, 4), (8, 4, 2, 2), (16, 4, 4, 4), (16, 2, 8, 8)],
    ids=["1B", "1C", "10", "11"],
)
def test_figures_of_processors_and_one_combination_phase(size, processors, points, butterflies):
    root = root_of(Plan(size, radix=2, split=(processors,)))
    (combination,), counts = root.stages, count(root)
    assert [child.size for child in root.children] == [points] * processors
    assert {stage.radix for child in root.children for stage in child.stages} == {2}
    assert (counts.by_stage[combination].butterflies, combination.radix) == (butterflies, processors)
    assert counts.work.words_moved == size  # the partials, once: nothing passes between the processors
    np.testing.assert_allclose(run_tree(root, np.eye(size)), np.fft.fft(np.eye(size)), atol=1e-14)


def test_a_processor_of_figure_10_has_eight_adders_and_no_multiply_to_make():
    work = counted(4, 2).work
    assert (work.adds, work.multiplies) == (8, 0)


def test_figure_6a_a_radix_8_dit_bpe_has_7_multipliers_and_4_phases():
    stage, multipliers = multipliers_of_each_bpe(8, "dit")
    assert (max(multipliers), stage.multipliers, phases(stage)) == (7, 7, 4)


def test_figure_6b_a_radix_16_dif_bpe_has_16_multipliers_and_5_phases():
    stage, multipliers = multipliers_of_each_bpe(16, "dif")
    assert (max(multipliers), stage.multipliers, phases(stage)) == (16, 16, 5)


@pytest.mark.parametrize("radix", [2, 3, 4, 8, 16])
def test_the_plain_adder_of_figure_5_belongs_to_dif(radix):
    assert multipliers_of_each_bpe(radix, "dif")[1] == [0] + [radix] * (radix - 1)
    assert multipliers_of_each_bpe(radix, "dit")[1] == [radix - 1] * radix


@pytest.mark.parametrize(("radix", "saved"), [(4, 4), (8, 32)])
def test_7a_factoring_the_adder_matrix_saves_additions(radix, saved):
    factors, ports = root_of(Plan(radix, radix=2, split=())), np.arange(radix)
    np.testing.assert_allclose(run_tree(factors, np.eye(radix)), w(np.outer(ports, ports), radix), atol=1e-14)
    whole = counted(radix, radix).work
    assert whole.adds - count(factors).work.adds == saved
    assert whole.adds - whole.factored_adds == saved


def test_7a_factoring_at_radix_8_saves_two_multiplies_by_an_eighth_of_a_turn():
    """Each takes two real multiplies and two real adds, which makes the application's four and four."""
    assert counted(8, 8).work.distinct_multiplies - counted(8, 2).work.distinct_multiplies == 2


@pytest.mark.parametrize(("r", "size"), [(2, 4096), (4, 4096), (8, 4096), (16, 65536)])
def test_delay_falls_by_r_with_r_processors_and_by_r_squared_with_bpes(r, size):
    alone, shared = counted(size, r).path, counted(size, r, (r,)).path
    assert alone.serial_delay / shared.serial_delay == pytest.approx(r, rel=0.01)
    assert alone.serial_delay / shared.bpe_delay == pytest.approx(r * (r - 1), rel=0.01)
    assert alone.phases == shared.phases  # with a BPE for every output, a split has nothing left to save
