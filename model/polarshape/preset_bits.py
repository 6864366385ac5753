"""The generator of pre-set bits, which transmitter and receiver both run.

Its state is two 32-bit words, which start as the frame index and a constant. Each step is a round
of the Speck cipher (add, rotate, XOR) with the step's number as the key. The addition makes it
non-linear, so frames are unrelated even in combination, as they would not be with an LFSR; it
costs one adder in hardware. It is no cipher: the bits are not secret.
"""

import numpy as np
from numba import njit

from .arrays import Bits

INITIAL = 0x9E3779B9
#: Steps before the first symbol, after which every bit depends on the whole frame index.
WARM_UP_STEPS = 12
FRAME_INDEX_BITS = 32
_WORD = 0xFFFFFFFF


def preset_bits(first_frame: int, frames: int, symbols: int, dimensions: int) -> Bits:
    """(frames, symbols * dimensions). A symbol takes a step: I gets bit 31 and Q bit 15.

    Frame indices wrap at 2**32.
    """
    return _generate(first_frame & _WORD, frames, symbols, dimensions)


@njit(cache=True, nogil=True)
def _generate(first_frame: int, frames: int, symbols: int, dimensions: int) -> Bits:
    out = np.empty((frames, symbols * dimensions), np.uint8)
    for frame in range(frames):
        a, b = (first_frame + frame) & _WORD, INITIAL
        for step in range(WARM_UP_STEPS + symbols):
            if step >= WARM_UP_STEPS:
                for dimension in range(dimensions):
                    sample = (step - WARM_UP_STEPS) * dimensions + dimension
                    out[frame, sample] = a >> (31 - 16 * dimension) & 1
            a = (((a >> 8 | a << 24) + b) & _WORD) ^ step
            b = ((b << 3 | b >> 29) & _WORD) ^ a
    return out
