"""What sets one scheme apart from another."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Scheme:
    """How code bits meet symbols. The defaults are those of plain bit-interleaved QAM."""

    name: str
    #: 1 for real symbols, 2 for QAM.
    dimensions: int = 2
    #: Used where a design names no labeling, number of points or rate.
    labeling: str = "gray"
    points: int = 256
    rate: float = 5.0
    #: The share of code bits left unsent where a design names none; None if it cannot puncture.
    punctured_share: float | None = None
    #: Whether it has pre-set bits: by default, the last label bit of every sample.
    preset: bool = False
    #: Whether each label bit has a code of its own. Such a scheme has no RTL.
    multilevel: bool = False
