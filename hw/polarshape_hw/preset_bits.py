"""The generator of pre-set bits: the twin of `polarshape.preset_bits`."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from polarshape.preset_bits import INITIAL, WARM_UP_STEPS

from .streams import copy_fields, fires


class PresetGenerator(wiring.Component):
    """Adds the field `preset`, I's bit and then Q's, to a stream of symbols.

    The input needs the fields `frame_index` and `index`. The first symbol of a frame waits
    WARM_UP_STEPS + 1 cycles; the others pass without delay.
    """

    def __init__(self, layout: data.StructLayout) -> None:
        self._steps = range((1 << layout["index"].width) + WARM_UP_STEPS + 1)
        output = data.StructLayout({**layout.members, "preset": 2})
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(output))})

    def elaborate(self, _platform: Any) -> Module:
        m = Module()
        a = Signal(32, reset_less=True)
        b = Signal(32, reset_less=True)
        step = Signal(self._steps)
        seeded = Signal()
        warming = Signal()
        needs_seed = (self.i.payload.index == 0) & ~seeded
        passes = ~needs_seed & ~warming
        m.d.comb += [
            *copy_fields(self.o.payload, self.i.payload),
            self.o.payload.preset.eq(Cat(a[31], a[15])),
            self.o.valid.eq(self.i.valid & passes),
            self.i.ready.eq(self.o.ready & passes),
        ]
        with m.If(self.i.valid & needs_seed):
            m.d.sync += [a.eq(self.i.payload.frame_index), b.eq(INITIAL), step.eq(0)]
            m.d.sync += [seeded.eq(1), warming.eq(1)]
        with m.Elif(warming | fires(self.o)):
            mixed = (a.rotate_right(8) + b)[:32] ^ step
            m.d.sync += [a.eq(mixed), b.eq(b.rotate_left(3) ^ mixed), step.eq(step + 1)]
            m.d.sync += [seeded.eq(warming), warming.eq(warming & (step != WARM_UP_STEPS - 1))]
        return m
