"""The log-MAP demapper."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ..arrays import Array, Floats
from ..channel import noise_variance
from ..errors import InputError
from ..jit import compiled
from .mapper import Constellation

#: No LLR is larger, so a level that the a-priori bits rule out stays finite too.
MAX_LLR = 1e15
_MAX_SAMPLE = 1e6
_NEGLIGIBLE = 1e-140
_CHUNK = 256  # samples whose distinct priors a byte can number


def demap(
    constellation: Constellation, samples: ArrayLike, snr_db: float, prior: ArrayLike | None = None
) -> Floats:
    """Extrinsic LLRs of every label bit: (...) real samples -> (..., levels).

    For level j this is `ln sum(p(y | a) P(a, bit j = 0)) - ln sum(p(y | a) P(a, bit j = 1))` over
    the amplitudes `a`, where P takes the a-priori LLRs of the other levels into account.

    Args:
        prior: (..., levels) a-priori LLRs. A known bit is +inf for 0 and -inf for 1.
    """
    y = np.asarray(samples, np.float64)
    shape = (*y.shape, constellation.levels)
    known = np.asarray(0.0 if prior is None else prior, np.float64)
    if np.isnan(y).any() or np.isnan(known).any():
        raise InputError("the demapper's samples and a-priori LLRs must not be NaN")
    y, priors = y.ravel(), np.broadcast_to(known, shape).reshape(-1, constellation.levels)
    out = np.empty(priors.shape)
    for start in range(0, len(y), _CHUNK):
        part = slice(start, start + _CHUNK)
        cases, case = np.unique(priors[part], axis=0, return_inverse=True)
        _run(constellation, y[part], snr_db, cases, case.ravel().astype(np.uint8), out[part])
    return out.reshape(shape)


def demap_with_known_last(
    constellation: Constellation,
    samples: Floats,
    snr_db: float,
    last: Array | None,
    dtype: type = np.float64,
) -> Floats:
    """`demap`, given the bit on the last level of each sample, or nothing."""
    cases = np.zeros((2, constellation.levels))
    if last is None:
        last = np.zeros(samples.shape, np.uint8)
    else:
        cases[:, -1] = np.inf, -np.inf
    out: Floats = np.empty((samples.size, constellation.levels), dtype)
    _run(constellation, samples.ravel(), snr_db, cases, np.asarray(last, np.uint8).ravel(), out)
    return out.reshape(*samples.shape, constellation.levels)


def _run(
    constellation: Constellation, y: Floats, snr_db: float, priors: Floats, case: Array, out: Floats
) -> None:
    """Sample i has the a-priori LLRs `priors[case[i]]`."""
    allowed = constellation.labeling.bit_probabilities > 0  # (points, levels, 2)
    chance = (allowed * expit(priors[:, None, :, None] * [1, -1])).sum(axis=-1)
    own = np.eye(constellation.levels, dtype=np.bool_)
    # weights[case, point, level, bit]: the point's chance, given that bit and the other priors
    weights = np.where(own, 1.0, chance[:, :, None, :]).prod(axis=-1)[..., None] * allowed
    levels = (0,) * constellation.levels
    precision = 1 / (2 * noise_variance(snr_db))
    _log_map(y, case, weights, constellation.amplitudes, precision, levels, out)


@compiled
def _log_map(
    samples: Floats,
    case: Array,
    weights: Floats,
    amplitudes: Floats,
    precision: float,
    levels: tuple[int, ...],  # its length is a constant to the compiler
    out: Floats,
) -> None:
    """The points are evenly spaced, so from the nearest one outward each likelihood is the last
    one times a ratio, and each ratio the last one times a constant."""
    points, spacing = len(amplitudes), amplitudes[1] - amplitudes[0]
    decay = math.exp(-2 * precision * spacing**2)
    sums = np.empty((len(levels), 2))
    for i in range(len(samples)):
        y, weight = min(max(samples[i], -_MAX_SAMPLE), _MAX_SAMPLE), weights[case[i]]
        nearest = int(min(max((y - amplitudes[0]) / spacing + 0.5, 0), points - 1))
        for level in range(len(levels)):
            sums[level, 0], sums[level, 1] = weight[nearest, level, 0], weight[nearest, level, 1]
        for way in (-1, 1):
            ratio = math.exp(precision * spacing * (2 * way * (y - amplitudes[nearest]) - spacing))
            point, likelihood = nearest + way, ratio
            while 0 <= point < points and likelihood > _NEGLIGIBLE:
                for level in range(len(levels)):
                    sums[level, 0] += likelihood * weight[np.uint64(point), level, 0]
                    sums[level, 1] += likelihood * weight[np.uint64(point), level, 1]
                ratio *= decay
                point, likelihood = point + way, likelihood * ratio
        for level in range(len(levels)):
            if min(sums[level, 0], sums[level, 1]) > _NEGLIGIBLE * 1e20:
                llr = math.log(sums[level, 0] / sums[level, 1])
            else:  # a sum is out of range: take each relative to its own largest term
                llr = _log_sum(y, amplitudes, precision, weight[:, level, 0])
                llr -= _log_sum(y, amplitudes, precision, weight[:, level, 1])
            out[i, level] = min(max(llr, -MAX_LLR), MAX_LLR)


@compiled
def _log_sum(y: float, amplitudes: Floats, precision: float, weights: Floats) -> float:
    top = -np.inf
    for point, amplitude in enumerate(amplitudes):
        if weights[point] > 0:
            top = max(top, precision * amplitude * (2 * y - amplitude))
    total = 0.0
    for point, amplitude in enumerate(amplitudes):
        if weights[point] > 0:
            total += weights[point] * math.exp(precision * amplitude * (2 * y - amplitude) - top)
    return top + math.log(total)
