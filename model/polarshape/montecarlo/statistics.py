"""Confidence intervals, and reading an SNR off a curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from scipy.special import betaincinv

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Point:
    """The counts of one arithmetic at one SNR."""

    snr_db: float
    arith: str
    data_bits: int
    frames: int = 0
    frame_errors: int = 0
    bit_errors: int = 0
    #: Wrong frames whose CRC passed; every wrong frame, if the code has no CRC.
    undetected_errors: int = 0

    @property
    def fer(self) -> float:
        return self.frame_errors / max(self.frames, 1)

    @property
    def ber(self) -> float:
        return self.bit_errors / max(self.frames * self.data_bits, 1)

    @property
    def fer_interval(self) -> tuple[float, float]:
        return clopper_pearson(self.frame_errors, self.frames)


def clopper_pearson(errors: int, trials: int) -> tuple[float, float]:
    """The exact two-sided 95 % interval of a binomial proportion."""
    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(errors, trials - errors + 1, tail) if errors else 0.0
    high = betaincinv(errors + 1, trials - errors, 1 - tail) if errors < trials else 1.0
    return float(low), float(high)


def snr_at_fer(curve: Sequence[Point], fer: float) -> float | None:
    """Where one arithmetic's curve falls through `fer`, linear in log FER; None if it does not."""
    measured = sorted((point for point in curve if point.frame_errors), key=lambda p: p.snr_db)
    for left, right in pairwise(measured):
        if left.fer >= fer >= right.fer and left.fer > right.fer:
            share = math.log(left.fer / fer) / math.log(left.fer / right.fer)
            return left.snr_db + share * (right.snr_db - left.snr_db)
    return None


@dataclass(frozen=True)
class Loss:
    """How much more SNR `fixed` needs than `float` for one FER."""

    fer: float
    float_snr_db: float
    fixed_snr_db: float

    @property
    def loss_db(self) -> float:
        return self.fixed_snr_db - self.float_snr_db


def quantisation_losses(points: Sequence[Point]) -> list[Loss]:
    """The loss at each power of ten that both curves cross."""
    losses = []
    for exponent in range(1, 10):
        fer = 1 / 10**exponent
        float_db, fixed_db = (
            snr_at_fer([point for point in points if point.arith == arith], fer)
            for arith in ("float", "fixed")
        )
        if float_db is not None and fixed_db is not None:
            losses.append(Loss(fer, float_db, fixed_db))
    return losses
