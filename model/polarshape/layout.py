"""From a design to its frozen set and placement."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .arrays import Integers, Mask
from .channel import noise_variance
from .design import Design
from .formats.reliability import read_order
from .modulation.bit_levels import level_channels
from .placement import PUNCTURED, Frame, Placement
from .polar.code import PolarCode
from .polar.construction import BitChannel, gaussian, rank, reliability_order

#: The default design SNR is this far below the one at which a genie-aided SC decoder would make
#: this many wrong decisions a frame, by the Gaussian approximation. Lists of 32 do best near it.
DESIGN_BACK_OFF_DB, DESIGN_ERRORS = 0.5, 0.3


@dataclass(frozen=True, eq=False)
class Layout:
    code: PolarCode
    placement: Placement
    design_snr_db: float


def lay_out(design: Design) -> Layout:
    """Choose the frozen and pre-set positions, and a slot for every code bit."""
    frame = _frame(design)
    method, length = design.modulation.placement, design.code.length
    # Knowing the last positions of x fixes the last positions of u, as shortening does.
    preset = np.arange(length) >= length - design.preset_bits
    placement = frame.place("blocks" if method == "by-role" else method, preset)
    which = np.where(placement.slot_of == PUNCTURED, frame.levels, placement.slot_of % frame.levels)
    snr_db = design.construction.design_snr_db
    if snr_db is None:
        snr_db = _design_snr_db(design, which, preset)

    message_bits = design.data_bits + design.crc_bits
    if design.knows_positions:
        order = reliability_order(design.construction.method, _channels(design, snr_db), which)
        message = _mask(order[~preset[order]][:message_bits], length)
    else:
        order = _blind_order(design, snr_db, which)
        order = order[order >= design.punctured_bits]  # these bit channels see nothing
        message = _mask(order[:message_bits], length)
        preset = _mask(order[message_bits:][: design.preset_bits], length)
        placement = frame.place(method, preset, message)
    code = PolarCode(~(message | preset), design.code.crc, design.code.systematic, preset=preset)
    return Layout(code, placement, snr_db)


def _mask(positions: Integers, length: int) -> Mask:
    return np.isin(np.arange(length), positions)


def _frame(design: Design) -> Frame:
    constellation, preset = design.constellation, design.scheme.preset
    # Levels are ranked where the noise's deviation is half the spacing of the points.
    snr_db = 10 * np.log10(noise_variance(0) / constellation.unit**2)
    levels = level_channels(constellation, snr_db, preset)[: constellation.levels - preset]
    information = np.round([channel.information for channel in levels], 6)
    return Frame(
        length=design.code.length,
        samples=design.symbols * constellation.dimensions,
        levels=constellation.levels,
        open_levels=np.argsort(-information, kind="stable").tolist(),
        punctured=design.punctured_bits,
        seed=design.modulation.seed,
    )


def _channels(design: Design, snr_db: float) -> list[BitChannel]:
    """The channel of each level, and then that of a punctured bit."""
    levels = level_channels(design.constellation, snr_db, design.scheme.preset)
    return [*levels, BitChannel.erasure(1.0)]


def _design_snr_db(design: Design, which: Integers, preset: Mask) -> float:
    """By bisection on a grid of 0.1 dB."""
    low, high = -390, 450
    while high - low > 1:
        middle = (low + high) // 2
        log_means = gaussian.reliabilities(_channels(design, middle / 10), which)[~preset]
        best = log_means[rank(log_means)[: design.data_bits + design.crc_bits]]
        if gaussian.error_probabilities(best).sum() > DESIGN_ERRORS:
            low = middle
        else:
            high = middle
    return round(high / 10 - DESIGN_BACK_OFF_DB, 1)


def _blind_order(design: Design, snr_db: float, which: Integers) -> Integers:
    """One order for all positions alike, as in the papers."""
    construction = design.construction
    if construction.file is not None:
        return read_order(Path(construction.file), design.code.length)
    if construction.erasure is not None:
        channel = BitChannel.erasure(construction.erasure)
    else:
        channels = _channels(design, snr_db)
        channel = BitChannel.mixture(channels, np.bincount(which, None, len(channels)).tolist())
    return reliability_order(construction.method, [channel], np.zeros_like(which))
