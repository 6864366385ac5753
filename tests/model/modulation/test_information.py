import numpy as np
import pytest

from polarshape import load_design
from polarshape.modulation.bit_levels import level_channels
from polarshape.modulation.information import (
    information_rates,
    normal_approximation,
    shannon,
    snr_for,
)


@pytest.mark.parametrize(
    ("name", "kind", "expected_db"),
    [
        ("uniform", "mi", (12.527, 15.900, 19.168)),
        ("uniform", "gmi", (13.248, 16.270, 19.248)),
        ("implicit", "mi", (12.080, 15.362, 18.570)),
        ("implicit", "gmi", (12.756, 15.818, 18.901)),
        ("preset-paper", "gmi", (12.803, 15.915, 19.159)),
    ],
)
def test_rates_of_a_separate_quadrature(name, kind, expected_db):
    design = load_design(name)
    for rate, snr_db in zip((4, 5, 6), expected_db, strict=True):
        rates = information_rates(design.constellation, snr_db, design.presets.slots)
        assert getattr(rates, kind) == pytest.approx(rate, abs=5e-4)


def test_bpsk_reaches_half_a_bit_at_its_known_limit():
    constellation = load_design("bpsk").constellation
    snr_db = snr_for(lambda snr: information_rates(constellation, snr).mi, 0.5)
    assert snr_db + 10 * np.log10(2) == pytest.approx(0.187, abs=1e-3)
    assert snr_for(lambda snr: information_rates(constellation, snr).mi, 1) is None


def test_the_limits():
    assert snr_for(shannon, 5) == pytest.approx(14.914, abs=1e-3)
    assert shannon(10 * np.log10(0.5), 1) == pytest.approx(0.5)
    assert normal_approximation(15, 10**12, 1e-2) == pytest.approx(shannon(15), abs=1e-4)
    assert snr_for(lambda snr: normal_approximation(snr, 820, 1e-2), 5) == pytest.approx(
        15.3, abs=0.05
    )


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_the_demappers_llrs_for_any_known_bits(seed):
    rng, constellation = np.random.default_rng(seed), load_design("implicit").constellation
    known, snr_db = rng.random((4, 5)) < 0.3, rng.uniform(-10, 40)
    known[0] = False
    rates = information_rates(constellation, snr_db, known)
    by_llrs = [channel.information for channel in level_channels(constellation, snr_db, known)]
    assert rates.levels == pytest.approx(by_llrs, abs=1e-6)
    assert rates.gmi <= rates.mi_known + 1e-9 <= rates.mi + 2e-9
