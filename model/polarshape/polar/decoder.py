"""The list decoder that users call."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Bits, Mask, as_frames
from ..errors import InputError
from ..fixed import WordLengths
from . import kernel
from .arithmetic import CERTAIN_LLR, Exact, Fixed, Float, check_arith
from .code import PolarCode
from .lanes import allocate
from .reference import ReferenceDecoder, select
from .schedule import build_schedule

MAX_LIST_SIZE = 32
SPLIT_SIZES = (1, 2, 4, 8, 16, 32, 64)


@dataclass(frozen=True)
class Decoded:
    bits: Bits  #: (..., K) data bits
    crc_ok: Mask  #: (...), True where the CRC passed or the code has none


class SCLDecoder:
    """Successive-cancellation list decoding, CRC-aided if the code has a CRC; SC at list size 1.

    One decoder may serve several threads at once.

    Args:
        arith: `float` (min-sum), `exact` (exact check node and metric) or `fixed` (the hardware's).
        words: the word lengths of `fixed`.
        split_size: the largest rate-1 or parity node whose bits are flipped one by one. Under
            min-sum it affects only ties and saturation.
    """

    def __init__(
        self,
        code: PolarCode,
        list_size: int = 32,
        arith: str = "float",
        *,
        words: WordLengths | None = None,
        split_size: int = 16,
    ) -> None:
        if not isinstance(list_size, int | np.integer) or not 1 <= list_size <= MAX_LIST_SIZE:
            raise InputError(f"the list size must be from 1 to {MAX_LIST_SIZE}, not {list_size}")
        if split_size not in SPLIT_SIZES:
            raise InputError(f"split_size must be a power of two up to 64, not {split_size}")
        self.code, self.list_size, self.arith = code, int(list_size), check_arith(arith)
        self.words = words or WordLengths()
        self._math = {"float": Float(), "exact": Exact(), "fixed": Fixed(self.words)}[self.arith]
        self.schedule = build_schedule(
            code.frozen,
            split_size=int(split_size),
            # Normalised metrics have half their range free: 8 steps for each bit of such a node.
            sum_size=1 << (self.words.metric_bits - 4) if self.arith == "fixed" else code.length,
            parity=self.arith != "exact",
        )
        self._leaves = self.schedule.table()

    def decode(self, llr: ArrayLike, *, reference: bool = False) -> Decoded:
        """Decode (..., N) LLRs in nats, positive for bit 0. Infinite ones are certain bits.

        `fixed` first quantises them to channel words. With `reference`, the slow readable decoder
        does the work.
        """
        values = as_frames(llr, self.code.length, "LLRs")
        if self.arith == "fixed":
            return self.decode_words(self.words.channel.quantise(values), reference=reference)
        if values.dtype != np.float32:
            values = values.astype(np.float64, copy=False)
        return self._run(np.clip(values, -CERTAIN_LLR, CERTAIN_LLR), reference)

    def decode_words(self, words: ArrayLike, *, reference: bool = False) -> Decoded:
        """Decode (..., N) integer channel words, as the hardware does. Needs `fixed`."""
        values = as_frames(words, self.code.length, "LLR words")
        if self.arith != "fixed" or values.dtype.kind != "i":
            raise InputError("decode_words takes signed integers and the arithmetic `fixed`")
        limit = min(self.words.channel.limit, np.iinfo(values.dtype).max)
        return self._run(np.clip(values, -limit, limit), reference)

    def reference(self) -> ReferenceDecoder:
        """The readable decoder with these settings, which gives the whole final list."""
        return ReferenceDecoder(self.schedule, self.list_size, self._math)

    def _run(self, llr: Array, reference: bool) -> Decoded:
        frames = llr.reshape(-1, self.code.length)
        data = np.empty((len(frames), self.code.data_bits), np.uint8)
        passed = np.empty(len(frames), np.bool_)
        if reference:
            decoder = self.reference()
            for i, frame in enumerate(frames):
                data[i], passed[i] = select(self.code, decoder.decode(frame))
        else:
            self._run_kernel(frames, data, passed)
        shape = llr.shape[:-1]
        return Decoded(data.reshape(*shape, self.code.data_bits), passed.reshape(shape))

    def _run_kernel(self, frames: Array, data: Bits, passed: Mask) -> None:
        code = self.code
        llr: type
        size: type
        metric: type
        if self.arith == "fixed":
            narrow = self.words.internal_bits <= 8
            llr, size = (np.int8, np.uint8) if narrow else (np.int16, np.uint16)
            metric, llr_limit = np.uint16, float(self.words.internal.limit)
        else:
            llr = size = metric = np.float32
            llr_limit = math.inf
        lanes = max(8, 1 << (self.list_size - 1).bit_length())
        work = kernel.Workspace(
            llr=allocate(code.length, llr, lanes),
            bits=allocate(code.length, np.int8, lanes),
            origins=allocate(code.length.bit_length(), np.int8, lanes),
            sizes=allocate(max(SPLIT_SIZES), size, lanes),
            metric=allocate(1, metric, lanes),
        )
        rules = kernel.Rules(
            list_size=self.list_size,
            split_stage=self.schedule.split_stage,
            exact=self.arith == "exact",
            llr_limit=llr(llr_limit),
            worst=metric(self._math.worst),
            half=metric((self._math.worst + 1) / 2),
        )
        kernel.decode_frames(
            np.ascontiguousarray(frames, llr),
            self._leaves,
            work,
            rules,
            work.bits["lanes"],
            code.message_positions,
            code.systematic,
            code.crc.aligned if code.crc else np.uint64(0),
            data,
            passed,
        )
