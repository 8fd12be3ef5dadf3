"""`sdrfft.jaber_product`, against the application's equations in float64."""

import numpy as np
import pytest

from sdrfft import SdrfftError, jaber_product
from tests.transform.float_model import noise, w


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("r", "length"), [(1, 3), (2, 1), (3, 5), (4, 4), (16, 7)])
def test_is_equation_14(r, length):
    t, x = noise(r, r), noise(r, length)[::-1]
    expected = [sum(t[l, m] * x[m, k] for m in range(r)) for l in range(r) for k in range(length)]
    assert_close(jaber_product(t, x), expected)


@pytest.mark.parametrize("r", [2, 3, 4, 5, 8, 16])
def test_joins_partial_dfts_as_equations_30_and_37_say(r):
    size = 240
    x, j, k = noise(size), np.arange(r), np.arange(size // r)
    partials = np.fft.fft([x[first::r] for first in j])
    adder_matrix, twiddles = w(np.outer(j, j), r), w(np.outer(j, k), size)
    assert_close(jaber_product(adder_matrix, twiddles * partials), np.fft.fft(x))
    assert_close(jaber_product(adder_matrix[..., None] * twiddles, partials), np.fft.fft(x))


def test_leading_axes_are_separate_products():
    t, x = noise(3, 3), noise(2, 5, 3, 4)
    assert_close(jaber_product(t, x), [[(t @ each).ravel() for each in row] for row in x])


def test_takes_lists():
    assert jaber_product([[1, 1], [1, -1]], [[1, 2], [3, 4]]).tolist() == [4, 6, -2, -2]


def test_narrow_integers_do_not_wrap():
    full = np.full((4, 4), -32768, np.int16)
    assert jaber_product(full, full).tolist() == [1 << 32] * 16


@pytest.mark.parametrize(
    ("matrix", "vectors"),
    [
        (np.ones((2, 3)), np.ones((3, 4))),
        (np.ones((2, 2)), np.ones((3, 4))),
        (np.ones((2, 2)), np.ones(2)),
        (np.ones((2, 2, 3)), np.ones((2, 4))),
        (np.ones((2, 2)), [[1, 2], [3]]),
        (None, None),
    ],
)
def test_shapes_that_do_not_fit_are_refused(matrix, vectors):
    with pytest.raises(SdrfftError, match="Jaber product needs"):
        jaber_product(matrix, vectors)
