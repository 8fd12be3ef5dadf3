"""What `Plan` accepts, the tree that it makes of it, and what it says of the rest."""

import dataclasses
import math
import pickle

import numpy as np
import pytest

from sdrfft import Plan, SdrfftError
from sdrfft.transform.plan import root_of


def radices(branch):
    return tuple(stage.radix for stage in branch.stages)


def sizes(branch):
    return [sizes(child) for child in branch.children] or branch.size


def test_the_defaults():
    assert Plan(1024) == Plan(1024, radix=4, split=(4,), decimation="dit", precision=16, scaling="block")


@pytest.mark.parametrize(("size", "split"), [(2, ()), (4, ()), (8, (4,)), (31, ()), (62, (2,)), (75, (3,))])
def test_the_default_split_is_four_where_the_size_allows(size, split):
    assert Plan(size).split == split


@pytest.mark.parametrize("size", [2, 3, 31, 961, 1000, 1536, 48000, 29 * 31 * 23, 1 << 24])
@pytest.mark.parametrize("radix", [2, 3, 4, 16, 32])
def test_every_preferred_radix_makes_a_plan_of_every_size(size, radix):
    found = radices(root_of(Plan(size, radix, split=())))
    assert math.prod(found) == size
    assert max(found) <= 32
    assert size // radix ** found.count(radix) % radix  # used as far as the size allows


def test_sizes_are_refused_exactly_where_a_prime_factor_is_above_31():
    def works(size):
        return math.factorial(31) ** 11 % size == 0

    for size in range(2, 1200):
        if works(size):
            assert Plan(size).size == size
            continue
        below, above = max(filter(works, range(size - 30, size))), min(filter(works, range(size, size + 30)))
        with pytest.raises(SdrfftError, match=rf"\b{below} and {above}\b"):
            Plan(size)


def test_a_tuple_gives_each_stage_its_radix():
    assert radices(root_of(Plan(120, radix=(5, 2, 3, 4)))) == (5, 2, 3, 4)
    assert radices(root_of(Plan(120, radix=(5, 2, 3), split=(4,))).children[0]) == (5, 2, 3)


def test_a_tuple_may_go_on_to_name_the_combination_phases():
    root = root_of(Plan(120, radix=(5, 2, 3, 4), split=(4, 3)))
    assert [radices(branch) for branch in root.kinds()] == [(5, 2), (3,), (4,)]


@pytest.mark.parametrize(
    ("split", "expected"),
    [
        ((), 48),
        ((4,), [12] * 4),
        ((3, 2), [[8, 8]] * 3),
        (((2,), (), (4, 2)), [[8, 8], 16, [[2, 2]] * 4]),
        ((2, (3,), ()), [[[4, 4, 4], 12]] * 2),
    ],
)
def test_each_level_and_each_branch_has_its_own_ratio(split, expected):
    assert sizes(root_of(Plan(48, split=split))) == expected


@pytest.mark.parametrize(("scaling", "shifts"), [("block", [None] * 3), ("fixed", [3, 2, 1]), ((0, 5, 1), [0, 5, 1])])
def test_a_schedule_lists_the_stages_in_the_order_that_a_sample_meets_them(scaling, shifts):
    root = root_of(Plan(40, radix=(5, 4), split=(2,), scaling=scaling))
    assert [stage.fixed_shift for branch in root.kinds() for stage in branch.stages] == shifts


def test_a_plan_is_a_value_however_it_was_spelled():
    plan = Plan(np.int64(64), [np.int16(4), 2], [[2, 2], [4]], "DIF", np.int32(32), "fixed")
    assert plan == Plan(64, (4, 2), ((2, 2), (4,)), "dif", 32, "fixed")
    assert len({plan, pickle.loads(pickle.dumps(plan)), eval(repr(plan))}) == 1
    assert dataclasses.replace(plan, precision=16).precision == 16
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.size = 128


@pytest.mark.parametrize(
    ("settings", "phrases"),
    [
        *(({"size": size}, ["size", "2 to 16777216"]) for size in (0, 1, -4, (1 << 24) + 1, 64.5, "64", True, None)),
        ({"size": 1009}, ["1009", "1008 and 1012"]),
        *(({"radix": radix}, ["radix", "2 to 32"]) for radix in (0, 1, 33, 4.5, "4", None, (4, 1), (64, 16))),
        ({"radix": (4, 4, 4)}, ["(4, 4, 4)", "64", "256"]),
        ({"radix": (32, 32), "split": (4,)}, ["(32, 32)", "(4,)", "256"]),
        ({"split": (3,)}, ["(3,)", "divide", "1024"]),
        ({"split": (32, 32, 2)}, ["divide", "1024"]),
        ({"split": ((2,), (3,))}, ["divide", "1024"]),
        *(({"split": split}, ["split", "2 to 32"]) for split in ((0,), (64,), (4, 2.5), ((2,),))),
        *(({"split": split}, ["split", "tuple"]) for split in ("4", ((2,), 4))),
        ({"decimation": "time"}, ["'dit' or 'dif'", "'time'"]),
        *(({"precision": precision}, ["16, 24 or 32"]) for precision in (8, 20, "auto", None)),
        ({"precision": 24, "scaling": (2, 2, 2, 2, 2)}, ["leave scaling out"]),
        *(({"scaling": scaling}, ["'block'", "'fixed'"]) for scaling in ("auto", 2, (2, 2, 2, 2, 9), (2, -1, 2, 2, 2))),
        ({"scaling": (2, 2)}, ["2 shifts", "5 stages"]),
        ({"size": 64, "split": ((2,), (), (), ()), "scaling": (2, 2, 2)}, ["3 shifts", "4 stages"]),
    ],
    ids=str,
)
def test_a_bad_setting_gets_one_line_that_names_it(settings, phrases):
    with pytest.raises(SdrfftError) as caught:
        Plan(**{"size": 1024, **settings})
    message = str(caught.value)
    assert isinstance(caught.value, ValueError)
    assert "\n" not in message
    assert [phrase for phrase in phrases if phrase not in message] == []
