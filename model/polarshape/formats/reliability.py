"""Reliability orders: 0-based bit-channel indices, most reliable first."""

import re
from pathlib import Path

import numpy as np

from ..arrays import Integers
from ..errors import InputError
from .text import read_text


def read_order(path: Path, length: int) -> Integers:
    """The order for a code of `length`, from a bare list or an AFF3CT `.pc` file.

    A `.pc` file starts with three lines: N, the channel and its noise. The order of a longer code
    serves too, by leaving out the indices that are too large, as 5G does.
    """
    lines = (line.partition("#")[0] for line in read_text(path, "reliability order").split("\n"))
    words = [word for line in lines for word in re.split(r"[\s,;\[\]\"]+", line) if word]
    if len(words) > 3 and words[1].isalpha() and words[0].isdecimal():
        stated, words = words[0], words[3:]
        if stated != str(len(words)):
            raise InputError(f"{path} states N = {stated} but lists {len(words)} indices")
    for word in words:
        if not re.fullmatch(r"\d{1,7}(\.0*)?", word):
            raise InputError(f"{path}: {word[:20]!r} is not a bit-channel index")
    order = np.array([int(float(word)) for word in words], np.int64)
    if len(order) < length:
        raise InputError(f"{path} ranks {len(order)} bit channels, but the code has {length}")
    if not np.array_equal(np.sort(order), np.arange(len(order))):
        raise InputError(
            f"{path} must list each index from 0 to {len(order) - 1} once, most reliable first"
        )
    if order[0] < order[-1]:
        raise InputError(f"{path} lists the least reliable index first: reverse it")
    return order[order < length]
