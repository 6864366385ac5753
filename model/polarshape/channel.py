"""The additive white Gaussian noise channel. SNR is Es/N0 with symbols of unit mean energy."""

from collections.abc import Callable

import numpy as np

from .arrays import Floats, Symbols
from .errors import InputError
from .jit import compiled

MAX_SNR_DB = 200
#: (frames, symbols), an SNR and a generator -> the received symbols, perhaps with the SNR that the
#: receiver estimates. A channel with noise of its own adds noise of the given SNR to that.
Channel = Callable[[Symbols, float, np.random.Generator], Symbols | tuple[Symbols, float]]
#: The SNR that stands for adding no noise.
NO_NOISE_DB = 100.0


def check_snr(snr_db: float) -> float:
    """`snr_db` as a float, if it is within the supported range."""
    if not (isinstance(snr_db, int | float | np.number) and abs(snr_db) <= MAX_SNR_DB):
        raise InputError(f"the SNR must be from -{MAX_SNR_DB} to {MAX_SNR_DB} dB, not {snr_db}")
    return float(snr_db)


def noise_variance(snr_db: float) -> float:
    """The variance of the noise in each real dimension, N0 / 2."""
    return 0.5 * 10 ** (-check_snr(snr_db) / 10)


def awgn(symbols: Symbols, snr_db: float, rng: np.random.Generator) -> Symbols:
    """`symbols` with complex Gaussian noise added."""
    samples = np.ascontiguousarray(symbols, np.complex128).view(np.float64)
    noisy = _add_noise(samples.ravel(), noise_variance(snr_db) ** 0.5, rng)
    return noisy.view(np.complex128).reshape(symbols.shape)


@compiled
def _add_noise(samples: Floats, deviation: float, rng: np.random.Generator) -> Floats:
    out = np.empty_like(samples)
    for i in range(len(samples)):
        out[i] = samples[i] + deviation * rng.standard_normal()
    return out
