"""Users' label tables."""

import re
from pathlib import Path

from ..errors import InputError
from .text import read_text

_AMPLITUDE = r"[-+]?\d+(\.\d*)?(e[-+]?\d\d?)?"


def read_labels(path: Path) -> list[str]:
    """Labels from the lowest amplitude to the highest.

    A file lists them in that order, on one line or a line each. A line may spell its label bit by
    bit, and may start with its amplitude, in which case the lines may be in any order.
    """
    text = read_text(path, "label table").lower().replace("\u2212", "-")
    lines = (re.split(r"[\s,;|\"'\[\]]+", line.partition("#")[0]) for line in text.split("\n"))
    rows = [(n, words) for n, line in enumerate(lines, 1) if (words := [w for w in line if w])]
    while rows and not all(re.fullmatch(rf"[01x]+|{_AMPLITUDE}", word) for word in rows[0][1]):
        if re.fullmatch(r"[01x]+", rows[0][1][-1]) and len(rows[0][1][-1]) > 1:
            break
        del rows[0]  # a title or a header
    if not rows:
        raise InputError(f"{path} holds no labels of 0, 1 and x")
    if len(rows) == 1:
        return rows[0][1]
    if any(words[0].startswith("-") for _, words in rows):
        rows = _by_amplitude(rows, path)
    for number, words in rows:
        if not re.fullmatch(r"[01x]+", "".join(words)):
            raise InputError(
                f"{path}, line {number}: {' '.join(words)[:30]!r} is no label of 0, 1 and x"
            )
    if len({len("".join(words)) for _, words in rows}) > 1:
        raise InputError(
            f"{path}: the labels differ in length; a spreadsheet may have dropped leading zeros"
        )
    return ["".join(words) for _, words in rows]


def _by_amplitude(rows: list[tuple[int, list[str]]], path: Path) -> list[tuple[int, list[str]]]:
    for number, words in rows:
        if not re.fullmatch(_AMPLITUDE, words[0]):
            raise InputError(f"{path}, line {number}: {words[0][:30]!r} is not an amplitude")
    rows = sorted(rows, key=lambda row: float(row[1][0]))
    top, last = float(rows[-1][1][0]), len(rows) - 1
    if top <= 0 or any(
        abs(float(words[0]) / top * last - (2 * i - last)) > 0.05
        for i, (_, words) in enumerate(rows)
    ):
        raise InputError(f"{path}: the amplitudes must be evenly spaced around zero")
    return [(number, words[1:]) for number, words in rows]
