import numpy as np
import pytest
from scipy.special import erfc

from polarshape.polar.construction import (
    METHODS,
    BitChannel,
    bhattacharyya,
    density_evolution,
    gaussian,
    rank,
    reliability_order,
)


def awgn(sigma):
    noise = np.linspace(-9, 9, 4001)
    weights = np.exp(-(noise**2) / 2)
    return BitChannel(2 * (1 + sigma * noise) / sigma**2, weights / weights.sum())


def erasures(chances):
    """Arikan's exact recursion for erasure channels."""
    if len(chances) == 1:
        return list(chances)
    a, b = np.split(np.array(chances), 2)
    return erasures(a + b - a * b) + erasures(a * b)


def genie_llrs(llr):
    """Each bit's min-sum LLR when the all-zero word is sent and all earlier bits are known."""
    if llr.shape[1] == 1:
        return llr
    a, b = np.split(llr, 2, axis=1)
    return np.hstack([genie_llrs(np.sign(a * b) * np.minimum(abs(a), abs(b))), genie_llrs(a + b)])


def test_erasure_channels_have_a_closed_form():
    chances = np.random.default_rng(0).uniform(0.1, 0.9, 64)
    channels, which = [BitChannel.erasure(p) for p in chances], np.arange(64)
    z = 1 / (1 + np.exp(bhattacharyya.reliabilities(channels, which)))
    assert z == pytest.approx(erasures(chances), rel=1e-9)
    assert 2 * density_evolution.error_probabilities(channels, which) == pytest.approx(z, rel=1e-9)


def test_density_evolution_and_gaussian_approximation_match_a_genie_decoder():
    sigmas, rng = np.array([0.7, 1.1]), np.random.default_rng(1)
    which = rng.integers(0, 2, 32)
    llr = 2 * (1 + sigmas[which] * rng.normal(size=(200_000, 32))) / sigmas[which] ** 2
    counted = (genie_llrs(llr) < 0).mean(axis=0)
    channels, seen = [awgn(sigma) for sigma in sigmas], counted > 2e-3
    evolved = density_evolution.error_probabilities(channels, which)
    assert evolved[seen] == pytest.approx(counted[seen], rel=0.1)
    approximate = gaussian.error_probabilities(gaussian.reliabilities(channels, which))
    assert approximate[seen] == pytest.approx(counted[seen], rel=0.3)


def test_the_last_bit_channel_is_a_repetition_code():
    channels, which, exact = [awgn(2.0)], np.zeros(64, int), erfc(np.sqrt(64 / 8)) / 2
    assert channels[0].bhattacharyya == pytest.approx(np.exp(-1 / 8))
    assert np.exp(gaussian.reliabilities(channels, which)[-1]) == pytest.approx(32, rel=1e-4)
    last = density_evolution.error_probabilities(channels, which)[-1]
    assert last == pytest.approx(exact, rel=0.15)


def test_gaussian_approximation_agrees_with_aff3ct(outside_data):
    words = (outside_data / "reliability" / "N8192_awgn_s0.871.pc").read_text().split()
    ours = reliability_order("gaussian", [awgn(0.871)], np.zeros(8192, int))
    assert len(set(ours[:4096]) - set(map(int, words[3:][:4096]))) <= 40


@pytest.mark.parametrize("method", METHODS)
def test_punctured_positions_are_worst_and_known_ones_best(method):
    channels = [awgn(0.6), BitChannel.erasure(1.0), BitChannel.certain()]
    which = np.repeat([1, 0, 2], [5, 22, 5])
    order = reliability_order(method, channels, which)
    assert set(order[:5]) == set(range(27, 32))
    assert set(order[-5:]) == set(range(5))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [0.05, 1.0, 30.0])
def test_long_codes_stay_finite(method, sigma):
    length = 1024 if method == "density-evolution" else 32768
    figures = METHODS[method]([awgn(sigma)], np.zeros(length, int))
    assert np.isfinite(figures).all()
    assert rank(figures)[0] == length - 1


def test_ties_go_to_the_higher_index():
    assert rank(np.array([1.0, 2.0, 1.0 + 1e-13, 1.0])).tolist() == [1, 3, 2, 0]
