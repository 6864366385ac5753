import numpy as np
import pytest

from polarshape import InputError
from polarshape.modulation.labeling import MANY_TO_ONE_16PAM, Labeling, from_table, gray
from polarshape.modulation.mapper import Constellation


@pytest.mark.parametrize("points", [4, 16, 64, 256, 1024])
def test_gray_neighbours_differ_in_one_bit(points):
    labeling = gray(points)
    bits = np.array([list(map(int, label)) for label in labeling.labels])
    assert (abs(np.diff(bits, axis=0)).sum(axis=1) == 1).all()
    assert labeling.energy == (points - 1) / 3


def test_the_papers_distribution():
    """Equation 3 of the pre-set paper."""
    half = [32, 32, 16, 16, 16, 16, 16, 8]
    assert (1 / Labeling(MANY_TO_ONE_16PAM).probabilities).tolist() == half + half[::-1]


def test_mapper_follows_table_one_at_unit_energy():
    constellation = Constellation(Labeling(MANY_TO_ONE_16PAM), 2)
    slots = np.array([[1, 1, 1, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 0, 0, 0, 0, 0, 1, 1]], np.uint8)
    assert 11 * constellation.map(slots)[0] == pytest.approx([-1 + 15j, -15 + 9j])
    every = np.unpackbits(np.arange(1024, dtype=">u2").view(np.uint8)).reshape(-1, 16)[:, 6:]
    assert np.mean(abs(constellation.map(every.copy())) ** 2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["0x", "01", "1X"], "both match 01"),
        (["00", "1x"], "no label matches the bits 01"),
        (["0", "10"], "differ in length"),
        (["0", "2"], "only 0, 1 and x"),
        (["0" + "x" * 40, "1" + "x" * 40], "at most 10 bits"),
        ([], "2 to 64 labels"),
    ],
)
def test_bad_tables(labels, cause):
    with pytest.raises(InputError, match=cause):
        from_table(labels)
