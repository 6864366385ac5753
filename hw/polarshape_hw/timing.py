"""How many cycles the hardware takes, worked out from the model."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from polarshape import Link
from polarshape.arrays import Array, Bits, Integers, Mask
from polarshape.polar.arithmetic import Fixed
from polarshape.polar.reference import ReferenceDecoder
from polarshape.polar.schedule import Kind

from .scl.sequencer import WAIT_AFTER_WORDS
from .selector import read_width
from .spec import CoreSpec

#: From taking a frame to its first operation, and from its last operation to its last word.
_START_AND_END = 4
#: From a leaf's last operation to the cycle in which its first twins are compared.
_LEAF_LATENCY = 4
#: The most that the selector adds to a pass over a path, beside finding it.
_PASS_OVERHEAD = 10


class _CountingDecoder(ReferenceDecoder):
    """The reference decoder, keeping count of what the core would spend on each step."""

    def __init__(self, spec: CoreSpec, link: Link, changes: Callable[[Mask], Mask]) -> None:
        super().__init__(link.decoder("fixed").schedule, spec.list_size, Fixed(spec.words))
        self.spec, self._changes = spec, changes
        self.cycles: Counter[str] = Counter()
        self._moves: list[bool] = []

    def _node(self, llr: Array, offset: int) -> tuple[Bits, Integers]:
        size = llr.shape[1]
        words = max(size // self.spec.parallelism, 1)
        if size == self.spec.length:
            self.cycles["codewords out"] += words + _START_AND_END
        else:
            self.cycles["g" if offset & size else "f"] += words
            if size > 1 << self.schedule.leaves[self.leaf_at[offset]].stage:
                self.cycles["memory waits"] += WAIT_AFTER_WORDS.get(words, 0)
        return super()._node(llr, offset)

    def _leaf(self, kind: Kind, llr: Array) -> tuple[Bits, Integers] | None:
        self._moves.clear()
        decided = super()._leaf(kind, llr)
        if kind in (Kind.LEADING, Kind.RATE0):
            self.cycles["leaf latency"] += 1
        elif kind == Kind.RATE1 and llr.shape[1] > self.spec.split_size:
            self.cycles["leaf latency"] += _LEAF_LATENCY + (2 if decided else 1)
        else:
            self.cycles["leaf latency"] += _LEAF_LATENCY + (kind == Kind.PARITY)
            self.cycles["list updates"] += len(self._moves) - 1 + sum(self._moves)
        return decided

    def _split(self, cost: Array) -> tuple[Integers, Mask]:
        source, flipped = super()._split(cost)
        flipped = self._changes(flipped)
        self._moves.append(bool(flipped.any()))
        return source, flipped


def decode_cycles(spec: CoreSpec, link: Link, llr: Integers) -> Counter[str]:
    """The core's cycles on one frame of channel words, by kind; the status gives their sum."""
    decoder = _CountingDecoder(spec, link, lambda flipped: flipped)
    decoder.decode(llr)
    return decoder.cycles


def worst_decode_cycles(spec: CoreSpec, link: Link) -> int:
    """A bound that no input exceeds: every round of every leaf changes the list."""
    decoder = _CountingDecoder(spec, link, lambda flipped: flipped | (spec.list_size > 1))
    decoder.decode(np.zeros(spec.length, np.int64))
    return decoder.cycles.total()


def worst_select_cycles(spec: CoreSpec) -> int:
    """A bound on the selector: every path is tried, and one is sent."""
    passes = spec.list_size + 1 if spec.crc else 1
    return passes * (spec.length // read_width(spec) + spec.list_size + _PASS_OVERHEAD)


def load_cycles(spec: CoreSpec, link: Link) -> int:
    """A bound on the front end: a cycle a symbol, then the de-interleaver's read-out."""
    return link.symbols + spec.load_beats + 24


def frame_limit(spec: CoreSpec) -> int:
    """A bound on any one stage of the receiver, for any of its profiles."""
    stages = [f(spec, link) for link in spec.links for f in (worst_decode_cycles, load_cycles)]
    return max(*stages, worst_select_cycles(spec))


def standard_cycles(spec: CoreSpec, link: Link) -> int:
    """`2N + (N/P) log2(N/4P) + |A|`: Balatsoukas-Stimming, Bastani Parizi and Burg (2015)."""
    stages = spec.stages - spec.word_stage - 2
    return 2 * spec.length + spec.frame_words * stages + int(np.count_nonzero(~link.code.frozen))
