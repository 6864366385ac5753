"""Extrinsic information transfer of a turbo link's demapper and decoder (ten Brink, 2001)."""

import numpy as np
from scipy.optimize import brentq

from ..arrays import Bits, Floats
from ..channel import awgn
from .soft_demapper import soft_demap
from .turbo_link import TurboLink


def information(llr: Floats, bits: Bits) -> float:
    """The mean mutual information between bits and their LLRs."""
    return float(1 - np.logaddexp(0, np.where(bits, llr, -llr).astype(float)).mean() / np.log(2))


def gaussian_llrs(bits: Bits, wanted: float, rng: np.random.Generator) -> Floats:
    """Consistent Gaussian LLRs that carry `wanted` bits each."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)

    def carried(deviation: float) -> float:
        doubt = np.logaddexp(0, -(deviation**2 / 2 + deviation * nodes))
        return 1 - float(weights @ doubt) / weights.sum() / np.log(2)

    deviation = brentq(lambda x: carried(x) - min(wanted, 0.9999), 0, 20) if wanted > 1e-9 else 0.0
    return (deviation**2 / 2 + deviation * rng.standard_normal(bits.shape)) * (1.0 - 2 * bits)


def transfer(
    link: TurboLink, snr_db: float, inputs: Floats, seed: int
) -> tuple[list[float], list[float]]:
    """For each a-priori information, the demapper's and the decoder's extrinsic one, over the bits
    that are sent."""
    rng = np.random.default_rng(seed)
    data = rng.integers(0, 2, (2, link.data_bits), np.uint8)
    words, sent = link.codewords(data), link.position_of
    samples = link.constellation.samples(awgn(link.transmit(data), snr_db, rng))
    slots, llr = words[:, sent], np.zeros(words.shape)
    demapper, decoder = [], []
    for wanted in inputs:
        # The same noise at every input, scaled, keeps the curves smooth.
        llr[:, sent] = prior = gaussian_llrs(slots, wanted, np.random.default_rng([seed, 1]))
        demapper.append(information(soft_demap(link.constellation, samples, snr_db, prior), slots))
        beliefs = link.code.decode(llr)
        own = [
            1.0 if done else information(one[sent], bits)
            for done, one, bits in zip(beliefs.settled, beliefs.extrinsic, slots, strict=True)
        ]
        decoder.append(float(np.mean(own)))
    return demapper, decoder
