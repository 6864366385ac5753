import tracemalloc

import numpy as np
import pytest
from scipy.special import erfc
from scipy.stats import binomtest

from polarshape import InputError, Link, load_design, simulate
from polarshape.montecarlo.statistics import Point, clopper_pearson, quantisation_losses


def test_uncoded_bpsk_has_a_closed_form():
    link = Link(load_design("bpsk", length=256, rate=1, crc="none", list_size=1))
    (point,) = simulate(link, link.snr_db(4.0), "float", errors=3000)
    assert point.ber == pytest.approx(erfc(10**0.2) / 2, rel=0.03)


@pytest.mark.parametrize(
    ("list_size", "ebn0_db", "published"),
    [(32, 1.2, 7.11e-2), (32, 1.5, 8.74e-3), (8, 1.4, 6.14e-2), (8, 1.7, 8.73e-3)],
)
def test_meets_the_curves_of_aff3ct(list_size, ebn0_db, published):
    """aff3ct/error_rate_references: (2048, 1024) + CRC-32, designed at each point.

    Both sides count about 100 errors or more, so 0.35 is three deviations of their ratio.
    """
    snr_db = ebn0_db - 10 * np.log10(2)
    design = load_design(
        "bpsk", length=2048, list_size=list_size, construction="gaussian", design_snr=snr_db
    )
    (point,) = simulate(Link(design), snr_db, "float", errors=200)
    assert abs(np.log(point.fer / published)) < 0.35


@pytest.mark.parametrize(
    ("name", "snr_db"),
    [("uniform", 17.81), ("punctured", 17.93), ("implicit", 17.70), ("preset", 17.67)],
)
def test_rate_five_reaches_the_thresholds_of_a_separate_implementation(name, snr_db):
    (point,) = simulate(Link(load_design(name)), snr_db + 0.1, "fixed", max_frames=4096)
    assert point.fer_interval[1] < 1e-2


def test_counts_depend_on_the_seed_alone():
    link = Link(load_design("tiny"))
    runs = [simulate(link, [16, 18], errors=150, seed=3, jobs=jobs) for jobs in (1, 2, 5)]
    assert runs[0] == runs[1] == runs[2] != simulate(link, [16, 18], errors=150, seed=4)
    assert all(point.frame_errors >= 150 for point in runs[0])


def test_every_arithmetic_gets_the_same_noise():
    link, limits = Link(load_design("tiny")), {"errors": 10**6, "max_frames": 1500}
    together = simulate(link, 15, ["float", "fixed", "exact"], **limits)
    assert together == [simulate(link, 15, p.arith, **limits)[0] for p in together]
    assert {point.frames for point in together} == {1500}


def test_memory_does_not_grow_with_the_frames():
    link, peaks = Link(load_design("tiny")), []
    simulate(link, 30, "fixed", max_frames=10)
    for frames in (10_000, 100_000):
        tracemalloc.start()
        simulate(link, 30, "fixed", max_frames=frames, jobs=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(("errors", "trials"), [(0, 50), (3, 1000), (100, 100)])
def test_intervals_equal_scipys(errors, trials):
    assert clopper_pearson(errors, trials) == pytest.approx(
        binomtest(errors, trials).proportion_ci()
    )


def test_loss_is_read_off_log_linear_curves():
    curves = {"float": (500, 50, 5), "fixed": (1000, 100, 10)}
    points = [
        Point(snr, arith, 8, 1000, errors)
        for arith, counts in curves.items()
        for snr, errors in enumerate(counts)
    ]
    losses = quantisation_losses(points)
    assert [loss.fer for loss in losses] == [0.1, 0.01]
    assert [loss.loss_db for loss in losses] == pytest.approx([np.log10(2)] * 2)


@pytest.mark.parametrize("bad", [{"errors": 0}, {"max_frames": 0.5}, {"seed": -1}, {"jobs": 10**6}])
def test_bad_limits(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        simulate(Link(load_design("tiny")), 15, **bad)
