"""Sparse parity-check matrices in MacKay's alist format."""

import re
from pathlib import Path

import numpy as np
from scipy import sparse

from ..errors import InputError
from .text import read_text

MAX_ALIST_BYTES = 32 << 20


def read_alist(path: Path) -> sparse.csr_array:
    """(checks, columns). Lists may be padded with zeros, and either side may come first."""
    text = re.sub(r"#.*", "", read_text(path, "alist file", MAX_ALIST_BYTES))
    if found := re.search(r"[^\d\s,;]\S{0,20}|\d{8,20}", text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: {found[0]!r} has no place in an alist file")
    numbers = np.array(re.findall(r"\d+", text), np.int64)
    if len(numbers) < 4 or min(numbers[:2]) < 1 or len(numbers) < 4 + numbers[:2].sum():
        raise InputError(f"{path} is cut short, or is no alist file")
    first, second = numbers[:2].tolist()
    degrees, entries = np.split(numbers[4:], [first + second])
    entries, total = entries[entries > 0] - 1, int(degrees[:first].sum())
    if len(entries) != degrees.sum() or len(entries) != 2 * total or not total:
        raise InputError(
            f"{path} lists {len(entries)} entries, but its degrees ask for {degrees.sum()}"
        )
    by_first = np.c_[np.repeat(np.arange(first), degrees[:first]), entries[:total]]
    by_second = np.c_[entries[total:], np.repeat(np.arange(second), degrees[first:])]
    edges = np.unique(by_first, axis=0)
    if len(edges) != total or not np.array_equal(edges, np.unique(by_second, axis=0)):
        raise InputError(f"{path}: its lists of columns and of checks describe different matrices")
    matrix = sparse.csr_array((np.ones(total, np.uint8), tuple(edges.T)), (first, second))
    return matrix.T.tocsr() if first > second else matrix
