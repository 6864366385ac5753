"""A link: the transmitter and receiver of one design."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Bits, Integers, Symbols, as_bits, as_frames
from .design import Design
from .errors import InputError
from .gather import gather
from .layout_cache import cached_layout
from .modulation.demapper import demap_with_known_last
from .modulation.fixed_demapper import FixedDemapper
from .polar.arithmetic import check_arith
from .polar.decoder import Decoded, SCLDecoder
from .preset_bits import preset_bits

#: The floating-point LLR of a pre-set bit: far beyond doubt, yet small enough to leave single
#: precision some digits for the LLRs that are added to it.
PRESET_LLR = 1e4


class Link:
    """The tables that a design compiles to, and the chain that uses them.

    Frame `i` of a call has the index `first_frame + i`, which seeds its pre-set bits. One link may
    serve several threads at once.

    Args:
        adaptive: as for `SCLDecoder`.

    Attributes:
        code: the `PolarCode`.
        data_bits: K, the data bits of a frame.
        symbols: the symbols of a frame.
        design_snr_db: the Es/N0 of the construction and of the fixed-point demapper's table.
    """

    def __init__(self, design: Design, *, adaptive: bool = False) -> None:
        if not isinstance(design, Design):
            raise InputError("Link takes a design, as in Link(load_design('preset'))")
        layout = cached_layout(design)
        self.design, self.adaptive = design, adaptive
        self.code, self.placement = layout.code, layout.placement
        self.design_snr_db = layout.design_snr_db
        self.constellation = design.constellation
        self.data_bits, self.symbols = design.data_bits, design.symbols
        self.fixed_demapper = FixedDemapper(
            self.constellation, design.words, self.design_snr_db, design.scheme.preset
        )
        slots = self.placement.slot_of[self.code.preset]
        self._preset_samples = slots // self.constellation.levels
        self._decoders: dict[str, SCLDecoder] = {}
        if adaptive:
            self.decoder("fixed")  # refuses a design without a CRC now, rather than in a thread

    @property
    def rate(self) -> float:
        """Data bits a symbol, counting the padding."""
        return self.data_bits / self.symbols

    def snr_db(self, ebn0_db: float) -> float:
        """The Es/N0 of an Eb/N0. Only data bits count as bits."""
        return ebn0_db + 10 * math.log10(self.rate)

    def decoder(self, arith: str) -> SCLDecoder:
        """The design's decoder in one arithmetic."""
        if (arith := check_arith(arith)) not in self._decoders:
            self._decoders[arith] = SCLDecoder(
                self.code,
                self.design.decoder.list_size,
                arith,
                adaptive=self.adaptive,
                words=self.design.words,
                split_size=self.design.split_size,
            )
        return self._decoders[arith]

    def transmit(self, bits: ArrayLike, first_frame: int = 0) -> Symbols:
        """(frames, K) data bits -> (frames, symbols), of unit mean energy."""
        data = as_bits(bits, self.data_bits, "data bits")
        frames = data.reshape(-1, self.data_bits)
        known = self.preset_bits(first_frame, len(frames))
        in_code_order = None if known is None else gather(known, self._preset_samples)
        slots = self.placement.interleave(self.code.encode(frames, in_code_order))
        return self.constellation.map(slots).reshape(*data.shape[:-1], self.symbols)

    def receive(
        self, symbols: ArrayLike, snr_db: float, first_frame: int = 0, arith: str = "float"
    ) -> Decoded:
        """(frames, symbols) at the transmitter's scale -> `.bits` (frames, K) and `.crc_ok`."""
        return self.decode(self.demap(symbols, snr_db, first_frame, arith), arith)

    def demap(
        self, symbols: ArrayLike, snr_db: float, first_frame: int = 0, arith: str = "float"
    ) -> Array:
        """(frames, symbols) -> (frames, N) decoder inputs: nats, or channel words for `fixed`."""
        received = as_frames(symbols, self.symbols, "symbols", complex_ok=True)
        samples = self.constellation.samples(received.reshape(-1, self.symbols))
        if check_arith(arith) == "fixed":
            demapper = self.fixed_demapper
            words = demapper.words.sample.quantise(samples)
            llr: Array = self.demap_words(words, demapper.scale(snr_db), first_frame)
        else:
            known = self.preset_bits(first_frame, len(samples))
            slots = demap_with_known_last(self.constellation, samples, snr_db, known, np.float32)
            llr = self._deinterleave(slots, known, PRESET_LLR)
        return llr.reshape(*received.shape[:-1], self.code.length)

    def demap_words(self, samples: Integers, scale: int, first_frame: int = 0) -> Integers:
        """The hardware's front end: (frames, samples) words, I before Q -> (frames, N) words."""
        known = self.preset_bits(first_frame, len(samples))
        slots = self.fixed_demapper.demap(samples, scale, known)
        return self._deinterleave(slots, known, self.fixed_demapper.words.channel.limit)

    def decode(self, llr: Array, arith: str = "float") -> Decoded:
        """Decode what `demap` gives for the same arithmetic."""
        decoder = self.decoder(arith)
        return decoder.decode_words(llr) if decoder.arith == "fixed" else decoder.decode(llr)

    def preset_bits(self, first_frame: int, frames: int) -> Bits | None:
        """(frames, samples): the bit on each sample's last level, if the scheme pre-sets it."""
        if not isinstance(first_frame, int | np.integer) or first_frame < 0:
            raise InputError(f"first_frame must be a whole number from 0, not {first_frame}")
        if not self.design.scheme.preset:
            return None
        return preset_bits(int(first_frame), frames, self.symbols, self.constellation.dimensions)

    def _deinterleave(self, slots: Array, known: Bits | None, certain: float) -> Array:
        if known is not None:
            slots[..., -1] = (1 - 2 * known.view(np.int8)) * slots.dtype.type(certain)
        return self.placement.deinterleave(slots.reshape(len(slots), self.placement.slots))
