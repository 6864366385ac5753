from functools import reduce

import numpy as np
import pytest

from polarshape import InputError, PolarCode


def generator(length):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * (length.bit_length() - 1))


def random_mask(rng, length, share):
    mask = rng.random(length) < share
    mask[rng.choice(length, 6, replace=False)] = False
    return mask


@pytest.mark.parametrize("length", [8, 16, 64, 512])
def test_non_systematic_is_the_kronecker_product(length):
    rng = np.random.default_rng(length)
    frozen = random_mask(rng, length, 0.5)
    bits = rng.integers(0, 2, (131, length - frozen.sum()))
    assert np.array_equal(PolarCode(frozen).encode(bits), bits @ generator(length)[~frozen] % 2)


@pytest.mark.parametrize("seed", range(20))
def test_systematic_for_any_information_set(seed):
    rng = np.random.default_rng(seed)
    length = 8 << seed % 6
    frozen = random_mask(rng, length, rng.random())
    bits = rng.integers(0, 2, (70, length - frozen.sum()))
    words = PolarCode(frozen, systematic=True).encode(bits)
    assert np.array_equal(words[:, ~frozen], bits)
    assert not (words @ generator(length) % 2)[:, frozen].any()


def test_preset_bits_are_systematic_and_outside_the_crc():
    frozen, preset = np.arange(64) < 20, np.arange(64) % 9 == 4
    code = PolarCode(frozen, "CRC-8", systematic=True, preset=preset & ~frozen)
    data = np.random.default_rng(0).integers(0, 2, code.data_bits)
    zeros, ones = (code.encode(data, [bit] * code.preset_bits) for bit in (0, 1))
    assert (code.data_bits, code.preset_bits) == (31, 5)
    assert not zeros[code.preset].any() and ones[code.preset].all()
    assert np.array_equal(zeros[code.message_positions], ones[code.message_positions])


def test_leading_dimensions_are_kept():
    code = PolarCode(np.arange(16) < 8, "CRC-4")
    for shape in [(), (0,), (2, 3)]:
        assert code.encode(np.ones((*shape, 4), bool)).shape == (*shape, 16)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PolarCode([0] * 12), "power of two"),
        (lambda: PolarCode([0] * 4), "from 8 to 32768"),
        (lambda: PolarCode([0] * 65536), "from 8 to 32768"),
        (lambda: PolarCode(range(8)), "not indices"),
        (lambda: PolarCode([1] * 8), "no room"),
        (lambda: PolarCode([0] * 8, "CRC-8"), "no room"),
        (lambda: PolarCode([0] * 8, preset=[1] + [0] * 7), "systematic"),
        (lambda: PolarCode([0] * 8).encode([0] * 7), r"shape \(..., 8\)"),
        (lambda: PolarCode([0] * 8).encode([0] * 7 + [2]), r"not 2 at \[7\]"),
        (lambda: PolarCode([0] * 8).encode([0.5] * 8), "0 or 1"),
    ],
)
def test_bad_input(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
