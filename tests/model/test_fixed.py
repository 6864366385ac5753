import numpy as np
import pytest
from fxpmath import Fxp

from polarshape import InputError, WordLengths
from polarshape.fixed import Format
from polarshape.polar.arithmetic import Fixed


@pytest.mark.parametrize(
    "form", [Format(6, 0.5), Format(8, 1 / 64), Format(12, 0.25), Format(8, 0.5, signed=False)]
)
def test_quantising_agrees_with_fxpmath(form):
    values = np.arange(-5 * form.limit, 5 * form.limit) * form.step / 4
    judged = Fxp(values, like=form.fxp).raw().astype(int)
    assert np.array_equal(form.quantise(values), np.maximum(judged, -form.limit))


def test_the_bit_node_saturates_as_fxpmath_does_and_never_wraps():
    words = WordLengths()
    a, b = np.meshgrid(np.arange(-127, 128), np.arange(-127, 128))
    for left in (0, 1):
        judged = Fxp((b + (1 - 2 * left) * a) * words.llr_step, like=words.internal.fxp).raw()
        assert np.array_equal(Fixed(words).g(a, b, left), np.maximum(judged, -127))


@pytest.mark.parametrize(
    "words",
    [{"channel_bits": 9}, {"metric_bits": 7}, {"sample_bits": 99}, {"llr_step": float("nan")}],
)
def test_impossible_word_lengths(words):
    with pytest.raises(InputError, match=next(iter(words))):
        WordLengths(**words)
