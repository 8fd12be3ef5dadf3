import numpy as np
import pytest

from sdrfft._errors import UsageError
from sdrfft.sources.samples import sample_format


def test_other_tools_names():
    names = {"CU8": "cu8", "ci16_le": "cs16", "ci16_be": "cs16_be", "cs16be": "cs16_be", "ri8": "rs8", "sc16": "cs16"}
    names |= {"fc32": "cf32", "complex64": "cf32", "complex16s": "cs8", "complex32s": "cs16", "ci8_le": "cs8"}
    assert {name: sample_format(name).name for name in names} == names


@pytest.mark.parametrize(("name", "cure"), [("int16", "cs16 for IQ, or rs16"), ("f32", "cf32 for IQ"), ("cs13", "cu8")])
def test_an_unclear_name_is_refused(name, cure):
    with pytest.raises(UsageError, match=cure):
        sample_format(name)


@pytest.mark.parametrize("name", ["cu8", "cs8", "cs16", "cs32", "cf32", "cf64", "rs16", "rf32"])
def test_native_formats_are_not_copied(name):
    data = np.zeros(64, np.uint8)
    assert np.shares_memory(sample_format(name).decode(data), data)


@pytest.mark.parametrize(
    ("name", "data", "expected"),
    [
        ("cs16_be", "8000 7fff 01", [[-32768, 32767]]),
        ("cu16", "0000 ffff", [[-32768, 32767]]),
        ("cs24", "000080 010000", [[-(2**31), 256]]),
        ("cs24_be", "800000 000001", [[-(2**31), 256]]),
        ("cf16", "003c 00c0", [1 - 2j]),
    ],
)
def test_conversions(name, data, expected):
    samples = sample_format(name).decode(bytes.fromhex(data))
    assert samples.tolist() == expected
    assert samples.dtype.isnative


def test_samples_at_an_odd_address_come_out_aligned():
    assert sample_format("cf32").decode(np.zeros(17, np.uint8)[1:]).flags.aligned
