"""The transmitter's top level."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..axi import axi_stream
from ..framer import Framer
from ..profile_store import ProfileStore
from ..receiver import sample_stream
from ..shell import Ending, Shell, chain
from ..spec import CoreSpec
from ..tables import Table
from .assembler import Assembler
from .encoder import Encoder
from .mapper import Mapper
from .message import data_beats


class Transmitter(Shell):
    """Data bits to I/Q samples in the receiver's format. A short frame is filled with zeros."""

    def __init__(self, spec: CoreSpec) -> None:
        store = ProfileStore(spec)
        self._size = store.reader("size", Table.ENCODING, 1, last_bit=spec.stages)
        self._assembler, self._encoder = Assembler(spec, store), Encoder(spec, store)
        self._mapper = Mapper(spec, store)
        framer = Framer(spec, spec.data_width, data_beats(spec)["index"].width)
        ports = {
            "s_axis_data": In(axi_stream(spec.data_width, last=True)),
            "m_axis_samples": Out(sample_stream(spec, keep=True)),
        }
        super().__init__(spec, store, framer, **ports)

    def connect(self, m: Module) -> Ending:
        self.take(m, "s_axis_data", self.framer.i)
        last_beat = self._size.data[0].last_bit[exact_log2(self.spec.data_width) :]
        m.d.comb += [self._size.slot.eq(self.framer.slot), self.framer.last_index.eq(last_beat)]
        encoded = chain(m, self.framer.o, assembler=self._assembler, encoder=self._encoder)
        m.submodules.mapper = self._mapper
        wiring.connect(m, encoded, self._mapper.i)
        return self.give_numbers(m, "m_axis_samples", self._mapper.o)
