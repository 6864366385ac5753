"""The binary channel that each label bit sees."""

import math

import numpy as np

from ..channel import noise_variance
from ..polar.construction import BitChannel
from .demapper import demap_with_known_last
from .mapper import Constellation


def level_channels(constellation: Constellation, snr_db: float, preset: bool) -> list[BitChannel]:
    """One channel a level, by numerical integration. With `preset` the last level is known."""
    sigma = math.sqrt(noise_variance(snr_db))
    labeling, amplitudes = constellation.labeling, constellation.amplitudes
    noise = np.linspace(-8, 8, 641)
    y = amplitudes[:, None] + sigma * noise
    density = np.exp(-(noise**2) / 2)
    chance = labeling.probabilities[:, None] * density / density.sum()
    bit_chance = labeling.bit_probabilities

    cases = [(demap_with_known_last(constellation, y, snr_db, None), chance)] * (not preset)
    for bit in range(2 * preset):
        llr = demap_with_known_last(constellation, y, snr_db, np.full(y.shape, bit))
        cases.append((llr, chance * bit_chance[:, -1, bit, None]))

    channels = []
    for level in range(labeling.levels - preset):
        values = [sign * llr[..., level] for llr, _ in cases for sign in (1, -1)]
        weights = [p * bit_chance[:, level, bit, None] for _, p in cases for bit in (0, 1)]
        channels.append(BitChannel(np.ravel(values), np.ravel(weights)))
    return channels + [BitChannel.certain()] * preset
