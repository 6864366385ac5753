"""The interleaver: which slot (label bit of a sample) each code position is sent in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, Bits, Integers, Mask
from .gather import gather

PUNCTURED = -1


@dataclass(frozen=True, eq=False)
class Placement:
    """Slots that no position uses are padding, sent as 0."""

    slot_of: Integers  #: for each code position its slot, or PUNCTURED
    slots: int

    @cached_property
    def _position_of(self) -> Integers:
        sent = np.flatnonzero(self.slot_of != PUNCTURED)
        position_of = np.full(self.slots, -1)
        position_of[self.slot_of[sent]] = sent
        return position_of

    def interleave(self, codewords: Bits) -> Bits:
        """(frames, N) -> (frames, slots)."""
        return gather(codewords, self._position_of)

    def deinterleave(self, llr: Array) -> Array:
        """(frames, slots) -> (frames, N), with 0 for punctured bits."""
        return gather(llr, self.slot_of)


def shuffled(values: Integers, seed: int, stream: int) -> Integers:
    """`values` in a pseudo-random order that no library version can change.

    Entry i is sorted by the SplitMix64 finaliser of `seed * 2**32 + stream * 2**24 + i`, times the
    golden-ratio constant. That function is a bijection, so there are no ties.
    """
    key = np.arange(len(values), dtype=np.uint64) + np.uint64(seed << 32 | stream << 24)
    key *= np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        key = (key ^ key >> np.uint64(shift)) * np.uint64(factor)
    return values[np.argsort(key ^ key >> np.uint64(31))]


@dataclass(frozen=True)
class Frame:
    """The slots that a frame offers."""

    length: int
    #: (samples, levels): the slots of the pre-set bits.
    known: Mask
    #: The levels that are not wholly pre-set, most reliable first.
    open_levels: Sequence[int]
    punctured: int
    seed: int

    @property
    def levels(self) -> int:
        return self.known.shape[1]

    def place(self, method: str, preset: Mask, data: Mask | None = None) -> Placement:
        """Puncture the first positions, send `preset` ones in the known slots, and deal the rest.

        Args:
            method: `blocks` gives each level a run of positions, the least reliable level first;
                `random` mixes all; `by-role` fills the best levels with `data`, then parity.
        """
        slot_of = np.full(self.length, PUNCTURED)
        slot_of[preset] = self.slots(range(self.levels), known=True)
        positions: Integers = np.flatnonzero(~preset)[self.punctured :]
        # The padding is what is left over of the least reliable level.
        slots = self.slots(self.open_levels, known=False)[: len(positions)]
        if method == "blocks":
            positions = positions[::-1]
        else:
            positions = shuffled(positions, self.seed, self.levels)
        if method == "by-role":
            assert data is not None
            positions = positions[np.argsort(~data[positions], kind="stable")]
        slot_of[positions] = slots
        return Placement(slot_of, self.known.size)

    def slots(self, levels: Sequence[int], *, known: bool) -> Integers:
        samples = np.arange(len(self.known))
        slots = np.ravel([shuffled(samples, self.seed, j) * self.levels + j for j in levels])
        return slots[self.known.ravel()[slots] == known]
