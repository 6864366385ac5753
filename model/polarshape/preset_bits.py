"""The generator of pre-set bits, which transmitter and receiver both run.

Its state is two 32-bit words, which start as the frame index and a constant. Each step is a round
of the Speck cipher (add, rotate, XOR) with the step's number as the key. The addition makes it
non-linear, so frames are unrelated even in combination, as they would not be with an LFSR; it
costs one adder in hardware. It is no cipher: the bits are not secret.
"""

import numpy as np

from .arrays import Bits
from .jit import compiled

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


@compiled
def _generate(first_frame: int, frames: int, symbols: int, dimensions: int) -> Bits:
    a = (first_frame + np.arange(frames)).astype(np.uint32)
    b = np.full(frames, INITIAL, np.uint32)
    states = np.empty((symbols, frames), np.uint32)
    for step in range(WARM_UP_STEPS + symbols):
        state = states[max(step - WARM_UP_STEPS, 0)]
        for frame in range(frames):  # innermost, so that frames share vector instructions
            x, y = a[frame], b[frame]
            state[frame] = x
            x = np.uint32(np.uint32(x >> 8 | x << 24) + y) ^ np.uint32(step)
            a[frame], b[frame] = x, np.uint32(y << 3 | y >> 29) ^ x
    out = np.empty((frames, symbols * dimensions), np.uint8)
    for frame in range(frames):
        for dimension in range(dimensions):
            row, shift = out[frame, dimension::dimensions], 31 - 16 * dimension
            for symbol in range(symbols):
                row[symbol] = states[symbol, frame] >> shift & 1
    return out
