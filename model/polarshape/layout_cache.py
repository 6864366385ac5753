"""Keeps the layouts of long codes, which take seconds to construct."""

import hashlib
import uuid
import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from .cache import cache_folder, source_digest
from .design import Design
from .layout import Layout, lay_out
from .placement import Placement
from .polar.code import PolarCode

#: Shorter codes are constructed about as fast as they are read.
MIN_CACHED_LENGTH = 1024
_DAMAGED = (OSError, ValueError, KeyError, EOFError, BadZipFile, zlib.error)


def cached_layout(design: Design) -> Layout:
    """`lay_out(design)`. A damaged entry is made again, and a full disk only costs the time."""
    if design.code.length < MIN_CACHED_LENGTH or design.construction.file is not None:
        return lay_out(design)
    key = design.model_dump_json(include={"link", "code", "construction", "modulation"})
    name = hashlib.sha256((key + source_digest(Path(__file__).parent)).encode()).hexdigest()[:24]
    path = cache_folder("layouts") / f"{name}.npz"
    with suppress(*_DAMAGED), np.load(path) as kept:
        code = PolarCode(
            kept["frozen"], design.code.crc, design.code.systematic, preset=kept["preset"]
        )
        return Layout(code, Placement(kept["slot_of"], int(kept["slots"])), float(kept["snr_db"]))

    layout = lay_out(design)
    partial = path.with_name(f"{uuid.uuid4().hex}.npz")
    with suppress(OSError):
        np.savez_compressed(
            partial,
            frozen=layout.code.frozen,
            preset=layout.code.preset,
            slot_of=layout.placement.slot_of,
            slots=layout.placement.slots,
            snr_db=layout.design_snr_db,
        )
        partial.replace(path)
    partial.unlink(missing_ok=True)
    return layout
