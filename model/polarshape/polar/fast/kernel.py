"""Sets the kernel up for one code, list size and arithmetic."""

import math
import threading
from typing import Any

import numpy as np

from ...arrays import Array, Bits, Mask
from ...fixed import WordLengths
from ..arithmetic import CERTAIN_LLR
from ..code import PolarCode
from ..schedule import Schedule
from .frames import Message, decode_frames
from .lanes import allocate
from .state import Rules, Workspace


class Kernel:
    """Numba compiles a version for each lane type and group size on first use, and caches it.

    LLRs of up to 8 bits take a byte a lane, so that 32 paths fill one 256-bit register.
    """

    def __init__(
        self, code: PolarCode, schedule: Schedule, list_size: int, arith: str, words: WordLengths
    ) -> None:
        self._code, self._leaves, self._threads = code, schedule.table(), threading.local()
        self._split_size = 1 << schedule.split_stage
        group = 1 << (list_size - 1).bit_length()
        self._types: tuple[type, type, type]  # of LLRs, their magnitudes, and metrics
        if arith == "fixed":
            narrow = words.internal_bits <= 8
            self._types = (
                (np.int8, np.uint8, np.uint16) if narrow else (np.int16, np.uint16, np.uint16)
            )
            self._lanes = 32
            limits: tuple[float, ...] = (
                words.channel.limit,
                words.internal.limit,
                words.metric.limit,
            )
        else:
            self._types = (np.float32, np.float32, np.float32)
            self._lanes, limits = max(group, 8), (CERTAIN_LLR, math.inf, math.inf)
            # Going down a rate-1 node for a neighbour's sake is harmless under min-sum only.
            group = self._lanes if arith == "exact" and group > 1 else group
        llr, _, metric = self._types
        self._rules = Rules(
            group=allocate(0, np.int8, group),
            list_size=list_size,
            split_stage=schedule.split_stage,
            exact=arith == "exact",
            channel_limit=llr(limits[0]),
            llr_limit=llr(limits[1]),
            worst=metric(limits[2]),
            half=metric((limits[2] + 1) / 2),
        )
        self._groups = self._lanes // group

    def __getstate__(self) -> dict[str, Any]:
        """Workspaces stay behind, so that a decoder can go to another process."""
        return {name: value for name, value in vars(self).items() if name != "_threads"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _threads=threading.local())

    @property
    def memory_bytes(self) -> int:
        """What each thread that decodes holds."""
        return sum(array.nbytes for array in self._workspace()[0])

    def decode(self, frames: Array) -> tuple[Bits, Mask]:
        """(frames, N) LLRs, which are saturated on the way in -> data bits and CRC flags."""
        llr, limit = self._types[0], self._rules.channel_limit
        if not np.can_cast(frames.dtype, llr):
            frames = np.clip(frames, -limit, limit)
        data = np.empty((len(frames), -(-self._code.data_bits // 8)), np.uint8)
        passed = np.empty(len(frames), np.bool_)
        work, message = self._workspace()
        frames = np.require(frames, llr, ["C", "W"])
        decode_frames(frames, self._leaves, work, self._rules, message, data, passed)
        return np.unpackbits(data, axis=1, count=self._code.data_bits), passed

    def _workspace(self) -> tuple[Workspace, Message]:
        if not hasattr(self._threads, "own"):
            code, lanes, (llr, size, metric) = self._code, self._lanes, self._types
            stages = code.length.bit_length()
            work = Workspace(
                llr=allocate(code.length, llr, lanes),
                bits=allocate(code.length, np.int8, lanes),
                origins=allocate(stages, np.int8, lanes),
                decided=allocate(stages, np.int8, lanes),
                sizes=allocate(self._split_size, size, lanes),
                metric=allocate(1, metric, lanes),
                channel=allocate(-(-code.length * self._groups // lanes), llr, lanes),
                scratch=allocate(2 * self._groups, llr, lanes),
                packed=allocate(len(code.message_positions) // 8 + 1, np.int8, lanes),
            )
            message = Message(
                positions=code.message_positions.astype(np.uint16),
                systematic=code.systematic,
                crc_table=code.crc.table if code.crc else np.zeros(0, np.uint64),
                channel=work.channel.view(llr),
                metrics=work.metric.view(metric),
                packed=work.packed.view(np.uint8).reshape(-1, lanes),
                tried=np.zeros(lanes, np.bool_),
            )
            self._threads.own = work, message
        return self._threads.own
