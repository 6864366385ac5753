"""The receiver, and its two halves as cores of their own."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .axi import axi_stream, lane_bits
from .deinterleaver import Deinterleaver, channel_llrs
from .demapper import Demapper, symbol
from .frame_buffer import FrameBuffer
from .framer import Framer
from .preset_bits import PresetGenerator
from .profile_store import ProfileStore
from .scl.core import SclCore
from .selector import Selector
from .shell import Ending, Shell, chain
from .spec import CoreSpec
from .tables import Table


def sample_stream(spec: CoreSpec, *, keep: bool = False) -> wiring.Signature:
    return axi_stream(2 * lane_bits(spec.words.sample_bits), last=True, keep=keep)


def _llr_stream(spec: CoreSpec, *, keep: bool = False) -> wiring.Signature:
    return axi_stream(spec.load_width * lane_bits(spec.words.channel_bits), last=True, keep=keep)


class _FrontEnd:
    """Samples to channel LLRs in code order."""

    def __init__(self, spec: CoreSpec, store: ProfileStore) -> None:
        self.framer = Framer(spec, symbol(spec), spec.symbol_bits)
        self._settings = store.reader("settings", Table.SETTINGS, 1, last_symbol=spec.symbol_bits)
        self._blocks = {
            "preset_generator": PresetGenerator(spec, store, self.framer.o.payload.shape()),
            "demapper": Demapper(spec, store),
            "deinterleaver": Deinterleaver(spec, store),
        }

    def connect(self, m: Module, shell: Shell) -> Any:
        shell.take(m, "s_axis_samples", self.framer.i, number_bits=shell.spec.words.sample_bits)
        m.d.comb += self._settings.slot.eq(self.framer.slot)
        m.d.comb += self.framer.last_index.eq(self._settings.data[0].last_symbol)
        return chain(m, self.framer.o, **self._blocks)


class _BackEnd:
    """Channel LLRs to data."""

    def __init__(self, spec: CoreSpec, store: ProfileStore) -> None:
        self.port = Out(axi_stream(spec.data_width, last=True, keep=True))
        self._buffer = FrameBuffer(spec)
        self._core, self._selector = SclCore(spec, store), Selector(spec, store)

    def connect(self, m: Module, shell: Shell, llrs: Any) -> Ending:
        chain(m, llrs, frame_buffer=self._buffer)
        m.submodules.core, m.submodules.selector = self._core, self._selector
        wiring.connect(m, self._buffer.source, self._core.source)
        wiring.connect(m, self._core.o, self._selector.i)
        shell.give(m, "m_axis_data", self._selector.o)
        return Ending(self._selector.status, self._selector.finished)


class Receiver(Shell):
    """Quantised I/Q samples to data bits and a CRC flag."""

    checks_crc = True

    def __init__(self, spec: CoreSpec) -> None:
        store = ProfileStore(spec)
        self._front, self._back = _FrontEnd(spec, store), _BackEnd(spec, store)
        ports = {"s_axis_samples": In(sample_stream(spec)), "m_axis_data": self._back.port}
        super().__init__(spec, store, self._front.framer, **ports)

    def connect(self, m: Module) -> Ending:
        return self._back.connect(m, self, self._front.connect(m, self))


class DemapperCore(Shell):
    """Quantised I/Q samples to de-interleaved LLRs, as `DecoderCore` takes them."""

    def __init__(self, spec: CoreSpec) -> None:
        store = ProfileStore(spec)
        self._front = _FrontEnd(spec, store)
        ports = {
            "s_axis_samples": In(sample_stream(spec)),
            "m_axis_llrs": Out(_llr_stream(spec, keep=True)),
        }
        super().__init__(spec, store, self._front.framer, **ports)

    def connect(self, m: Module) -> Ending:
        return self.give_numbers(m, "m_axis_llrs", self._front.connect(m, self))


class DecoderCore(Shell):
    """LLRs in code order to data bits and a CRC flag."""

    checks_crc = True

    def __init__(self, spec: CoreSpec) -> None:
        store = ProfileStore(spec)
        self._back = _BackEnd(spec, store)
        beat = channel_llrs(spec)
        framer = Framer(spec, beat["data"].shape, beat["index"].width)
        ports = {"s_axis_llrs": In(_llr_stream(spec)), "m_axis_data": self._back.port}
        super().__init__(spec, store, framer, **ports)

    def connect(self, m: Module) -> Ending:
        self.take(m, "s_axis_llrs", self.framer.i, number_bits=self.spec.words.channel_bits)
        m.d.comb += self.framer.last_index.eq(self.spec.load_beats - 1)
        return self._back.connect(m, self, self.framer.o)
