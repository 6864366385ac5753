"""The log-MAP demapper."""

import math

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..channel import noise_variance
from ..errors import InputError
from .mapper import Constellation

#: No LLR is larger, so a level that the a-priori bits rule out stays finite too.
MAX_LLR = 1e15
_MAX_SAMPLE = 1e6


def demap(
    constellation: Constellation, samples: ArrayLike, snr_db: float, prior: ArrayLike | None = None
) -> Floats:
    """Extrinsic LLRs of every label bit: (...) real samples -> (..., levels).

    For level j this is `ln sum(p(y | a) P(a, bit j = 0)) - ln sum(p(y | a) P(a, bit j = 1))` over
    the amplitudes `a`, where P takes the a-priori LLRs of the other levels into account.

    Args:
        prior: (..., levels) a-priori LLRs. A known bit is +inf for 0 and -inf for 1.
    """
    y = np.clip(np.asarray(samples, np.float64), -_MAX_SAMPLE, _MAX_SAMPLE)
    shape = (*y.shape, constellation.levels)
    known = np.asarray(0.0 if prior is None else prior, np.float64)
    if np.isnan(y).any() or np.isnan(known).any():
        raise InputError("the demapper's samples and a-priori LLRs must not be NaN")
    llr = _log_map(
        y.ravel(),
        np.broadcast_to(known, shape).reshape(-1, constellation.levels).copy(),
        constellation.amplitudes,
        constellation.labeling.bit_probabilities > 0,
        1 / (2 * noise_variance(snr_db)),
    )
    return llr.reshape(shape)


def demap_with_known_last(
    constellation: Constellation, samples: Floats, snr_db: float, last: np.ndarray | None
) -> Floats:
    """`demap`, given the bit on the last level of each sample, or nothing."""
    if last is None:
        return demap(constellation, samples, snr_db)
    prior = np.zeros((*samples.shape, constellation.levels))
    prior[..., -1] = np.where(last, -np.inf, np.inf)
    return demap(constellation, samples, snr_db, prior)


@njit(cache=True, nogil=True)
def _log_map(
    samples: Floats, prior: Floats, amplitudes: Floats, allowed: np.ndarray, precision: float
) -> Floats:
    points, levels, _ = allowed.shape
    out = np.empty(prior.shape)
    exponent, likelihood = np.empty(points), np.empty(points)
    # Pre-set bits alternate between two priors, so the weights of the last two are kept.
    weights = np.empty((2, levels, 2, points))
    weighed_for = np.full((2, levels), np.nan)
    current = 0
    for i, y in enumerate(samples):
        if not _same(prior[i], weighed_for[current]):
            current ^= 1
            if not _same(prior[i], weighed_for[current]):
                weighed_for[current] = prior[i]
                _weigh(prior[i], allowed, weights[current])
        nearest = -np.inf
        for point in range(points):
            exponent[point] = precision * amplitudes[point] * (2 * y - amplitudes[point])
            nearest = max(nearest, exponent[point])
        for point in range(points):
            below = exponent[point] - nearest
            likelihood[point] = math.exp(below) if below > -600 else 0.0
        for level in range(levels):
            zero = one = 0.0
            for point in range(points):
                zero += likelihood[point] * weights[current, level, 0, point]
                one += likelihood[point] * weights[current, level, 1, point]
            if min(zero, one) > 1e-200:
                llr = math.log(zero / one)
            else:  # a sum has underflowed: take each relative to its own largest term
                llr = _log_sum(exponent, weights[current, level, 0])
                llr -= _log_sum(exponent, weights[current, level, 1])
            out[i, level] = min(max(llr, -MAX_LLR), MAX_LLR)
    return out


@njit(cache=True, nogil=True, inline="always")
def _same(a: Floats, b: Floats) -> bool:
    equal = True
    for i in range(len(a)):
        equal &= a[i] == b[i]
    return equal


@njit(cache=True, nogil=True)
def _weigh(prior: Floats, allowed: np.ndarray, weights: Floats) -> None:
    """weights[level, bit, point]: the chance of the point given that bit and the other priors."""
    points, levels, _ = allowed.shape
    for level in range(levels):
        for bit in range(2):
            weights[level, bit] = allowed[:, level, bit]
    for other in range(levels):
        zero, one = 1 / (1 + np.exp(-prior[other])), 1 / (1 + np.exp(prior[other]))
        for point in range(points):
            chance = zero * allowed[point, other, 0] + one * allowed[point, other, 1]
            for level in range(levels):
                if level != other:
                    weights[level, 0, point] *= chance
                    weights[level, 1, point] *= chance


@njit(cache=True, nogil=True)
def _log_sum(exponent: Floats, weights: Floats) -> float:
    top = -np.inf
    for point in range(len(weights)):
        if weights[point] > 0:
            top = max(top, exponent[point])
    total = 0.0
    for point in range(len(weights)):
        if weights[point] > 0:
            total += weights[point] * math.exp(exponent[point] - top)
    return top + math.log(total)
