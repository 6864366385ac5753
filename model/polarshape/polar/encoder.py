"""The polar transform and the systematic encoder.

Both work on 64 frames at once: word `i` holds position `i` of each frame, a bit a frame.
"""

import numpy as np
from numba import njit

from ..arrays import Array, Bits, Mask


def transform(u: Bits) -> Bits:
    """`x = u F^(kron n)` for (frames, N) bits. The transform is its own inverse."""
    return _encode(u, np.ones(u.shape[1], np.bool_), False)


def encode_systematic(values: Bits, unfrozen: Mask) -> Bits:
    """The codewords that equal `values` (frames, N) at the `unfrozen` positions.

    Encoding twice is right only for domination-contiguous sets, so this solves the triangular
    system instead, which is right for any set. A codeword is `[left ^ right, right]`: once the
    right half is solved, its known positions fix those of the left half.
    """
    return _encode(values, unfrozen, True)


@njit(cache=True, nogil=True)
def _encode(values: Bits, unfrozen: Mask, systematic: bool) -> Bits:
    frames, length = values.shape
    out = np.empty((frames, length), np.uint8)
    words = np.empty(length, np.uint64)
    for first in range(0, frames, 64):
        count = min(64, frames - first)
        words[:] = 0
        for bit in range(count):
            row = values[first + bit]
            for i in range(length):
                words[i] |= np.uint64(row[i]) << np.uint64(bit)
        for i in range(length - 1, -1, -1):
            if not unfrozen[i]:
                words[i] = 0
            half = 1
            while half < length and not i & half:  # nodes that start at i are now solved
                _add_right_half(words, i, half)
                half *= 2
            if systematic and half < length:  # entering the left sibling of the last such node
                _add_right_half(words, i - half, half)
        for bit in range(count):
            row = out[first + bit]
            for i in range(length):
                row[i] = (words[i] >> np.uint64(bit)) & np.uint64(1)
    return out


@njit(cache=True, nogil=True, inline="always")
def _add_right_half(words: Array, start: int, half: int) -> None:
    for i in range(start, start + half):
        words[i] ^= words[i + half]
