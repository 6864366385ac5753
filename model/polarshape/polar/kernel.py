"""The fast list decoder: `reference.py`, with all paths of the list in one vector.

Stage `s` of the tree keeps its LLRs in `llr[2**s : 2**(s + 1)]`, and `bits` holds the partial sums
in place, as 0 or -1. No path is ever copied: a finished node hands its parent a permutation, which
the parent applies as it reads its own LLRs and its left child's partial sums.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros

from ..arrays import Array, Bits, Mask
from .lane_math import doubt, exact_size, inline
from .lanes import (
    Lanes,
    add_saturating,
    convert,
    first_lane,
    highest,
    lane_numbers,
    largest,
    load,
    lowest,
    magnitude,
    maximum,
    minimum,
    permute,
    sign_product,
    splat,
    store,
    where,
)
from .schedule import Kind

LEADING, RATE0, REPETITION, RATE1, PARITY = (int(kind) for kind in Kind)


class Rules(NamedTuple):
    """The arithmetic. The limits have the types of the lanes that they apply to."""

    list_size: int
    split_stage: int
    exact: bool
    llr_limit: Any
    worst: Any
    half: Any  #: subtracted from all metrics once they all reach it


class Workspace(NamedTuple):
    """One thread's arrays of vectors."""

    llr: Array  #: N
    bits: Array  #: N
    origins: Array  #: for each stage, the permutation of the last left child
    sizes: Array  #: magnitudes of the node being split
    metric: Array  #: one vector


# Steps through the tree


@inline
def _f(a: Lanes, b: Lanes, rules: Rules) -> Lanes:
    x, y = magnitude(a), magnitude(b)
    return sign_product(exact_size(x, y) if rules.exact else minimum(x, y), a, b)


@inline
def _g(a: Lanes, b: Lanes, left: Lanes, rules: Rules) -> Lanes:
    total = add_saturating(b, where(left < splat(left, 0), -a, a))
    limit = splat(a, rules.llr_limit)
    return minimum(maximum(total, -limit), limit)


@inline
def _step_from_root(channel: Array, work: Workspace, right: bool, rules: Rules) -> None:
    """The root's LLRs are alike in all lanes, so they are never stored as vectors."""
    size, like = len(channel) // 2, load(work.llr, 0)
    for i in range(size):
        a, b = splat(like, channel[i]), splat(like, channel[size + i])
        store(work.llr, size + i, _g(a, b, load(work.bits, i), rules) if right else _f(a, b, rules))


@inline
def _step_left(llr: Array, size: int, rules: Rules) -> None:
    for i in range(size):
        store(llr, size + i, _f(load(llr, 2 * size + i), load(llr, 3 * size + i), rules))


@inline
def _step_right(work: Workspace, stage: int, offset: int, moved: bool, rules: Rules) -> None:
    llr, size = work.llr, 1 << stage
    if moved:
        origin = load(work.origins, stage)
        for i in range(size):
            a = permute(load(llr, 2 * size + i), origin)
            b = permute(load(llr, 3 * size + i), origin)
            store(llr, size + i, _g(a, b, load(work.bits, offset - size + i), rules))
    else:
        for i in range(size):
            a, b = load(llr, 2 * size + i), load(llr, 3 * size + i)
            store(llr, size + i, _g(a, b, load(work.bits, offset - size + i), rules))


@inline
def _combine(bits: Array, start: int, size: int, origin: Lanes, moved: bool) -> None:
    if moved:
        for i in range(start, start + size):
            store(bits, i, permute(load(bits, i), origin) ^ load(bits, i + size))
    else:
        for i in range(start, start + size):
            store(bits, i, load(bits, i) ^ load(bits, i + size))


# The list. Lanes beyond the list size hold the worst metric and are never replaced.


@inline
def _add(metric: Lanes, cost: Lanes, rules: Rules) -> Lanes:
    return minimum(add_saturating(metric, convert(cost, metric)), splat(metric, rules.worst))


@inline
def _in_list(metric: Lanes, elsewhere: Any, rules: Rules) -> Lanes:
    lanes = lane_numbers(metric)
    return where(lanes < splat(lanes, rules.list_size), metric, splat(metric, elsewhere))


@inline
def _prune(metric: Lanes, flip: Lanes, rules: Rules) -> tuple[Lanes, Lanes, bool]:
    """New metrics, each lane's source, and whether any changed. Flipped twins change lane."""
    source = lanes = lane_numbers(metric)
    wide_lanes = convert(lanes, metric)
    stay = _in_list(metric, 0, rules)
    moved = False
    while True:
        best, worst = lowest(flip), highest(stay)
        if not best < worst:
            return metric, source, moved
        twin = first_lane(flip == splat(flip, best))
        victim = first_lane(stay == splat(stay, worst))
        taken = wide_lanes == splat(wide_lanes, victim)
        flip = where(wide_lanes == splat(wide_lanes, twin), largest(flip), flip)
        stay = where(taken, splat(stay, 0), stay)
        metric = where(taken, splat(metric, best), metric)
        source = where(lanes == splat(lanes, victim), splat(lanes, twin), source)
        moved = True


@inline
def _flipped(source: Lanes) -> Lanes:
    """-1 in the lanes that a twin took. None takes its own path's lane, being no better."""
    return where(source == lane_numbers(source), splat(source, 0), splat(source, -1))


# Leaves. Each returns the metrics, the permutation and whether that moves any path.


@inline
def _enter_leaf(llr: Array, size: int, metric: Lanes, rules: Rules) -> Lanes:
    if rules.exact:
        total = splat(metric, 0)
        for i in range(size, 2 * size):
            total = total + convert(doubt(magnitude(load(llr, i))), metric)
        return metric + total
    if lowest(metric) >= rules.half:
        return _in_list(metric - splat(metric, rules.half), rules.worst, rules)
    return metric


@inline
def _fill(bits: Array, offset: int, size: int, value: Lanes) -> None:
    for i in range(offset, offset + size):
        store(bits, i, value)


@inline
def _disagreement(llr: Array, size: int, metric: Lanes, bit: bool, rules: Rules) -> Lanes:
    """The cost of deciding `bit` at every position."""
    total = splat(metric, 0)
    for i in range(size, 2 * size):
        value = load(llr, i)
        against = maximum(value if bit else -value, splat(value, 0))
        total = add_saturating(total, convert(against, metric))
    return minimum(total, splat(metric, rules.worst))


@inline
def _repetition(
    work: Workspace, offset: int, size: int, metric: Lanes, rules: Rules
) -> tuple[Lanes, Lanes, bool]:
    zeros = _disagreement(work.llr, size, metric, False, rules)
    ones = _disagreement(work.llr, size, metric, True, rules)
    least = minimum(zeros, ones)
    metric = _add(metric, least, rules)
    metric, source, moved = _prune(metric, _add(metric, maximum(zeros, ones) - least, rules), rules)
    _fill(
        work.bits, offset, size, permute(convert(ones < zeros, source), source) ^ _flipped(source)
    )
    return metric, source, moved


@inline
def _follow_signs(work: Workspace, offset: int, size: int) -> Lanes:
    """Take hard decisions, and return each lane's smallest magnitude."""
    like = load(work.bits, 0)
    weakest = largest(load(work.sizes, 0))
    for i in range(size):
        value = load(work.llr, size + i)
        store(work.bits, offset + i, convert(value < splat(value, 0), like))
        weakest = minimum(weakest, magnitude(value))
    return weakest


@inline
def _next_weakest(sizes: Array, size: int, used: Lanes) -> tuple[Lanes, Lanes]:
    """Strike out position `used`; then the smallest magnitude and its first position."""
    weakest, position = largest(load(sizes, 0)), used
    for i in range(size):
        here = splat(used, i)
        value = where(used == here, largest(weakest), load(sizes, i))
        store(sizes, i, value)
        position = where(value < weakest, here, position)
        weakest = minimum(weakest, value)
    return weakest, position


@inline
def _flip_bits(
    work: Workspace, offset: int, size: int, metric: Lanes, parity: bool, rules: Rules
) -> tuple[Lanes, Lanes, bool]:
    bits, origin = work.bits, lane_numbers(metric)
    toggled = splat(origin, 0)
    for i in range(size):
        store(work.sizes, i, magnitude(load(work.llr, size + i)))
        toggled = toggled ^ load(bits, offset + i)
    weakest, position = _next_weakest(work.sizes, size, splat(origin, -1))
    fixer, fixer_position = weakest, position  # the bit that keeps a parity node even
    if parity:
        metric = _add(metric, where(toggled < splat(toggled, 0), fixer, splat(fixer, 0)), rules)
        for i in range(size):
            here = convert(position == splat(position, i), origin)
            store(bits, offset + i, load(bits, offset + i) ^ (here & toggled))

    moved = False
    for rank in range(int(parity), size):
        if rank:
            weakest, position = _next_weakest(work.sizes, size, position)
        cost = permute(weakest, origin)
        if parity:
            extra = permute(fixer, origin)
            cost = where(toggled < splat(toggled, 0), cost - extra, cost + extra)
        flip = _add(metric, convert(cost, metric), rules)
        metric, source, changed = _prune(metric, flip, rules)
        if not changed:
            break
        moved, flipped, origin = True, _flipped(source), permute(origin, source)
        toggled = permute(toggled, source) ^ flipped
        first = permute(position, origin)
        second = permute(fixer_position, origin) if parity else splat(origin, -1)
        for i in range(size):
            here = convert((first == splat(first, i)) ^ (second == splat(first, i)), origin)
            store(bits, offset + i, permute(load(bits, offset + i), source) ^ (here & flipped))
    return metric, origin, moved


@njit(nogil=True, _nrt=False, no_cpython_wrapper=True)
def _decode_frame(channel: Array, leaves: Array, work: Workspace, rules: Rules) -> None:
    top = trailing_zeros(len(channel)) - 1
    metric = load(work.metric, 0)
    lanes = lane_numbers(metric)
    metric = where(lanes == splat(lanes, 0), splat(metric, 0), splat(metric, rules.worst))
    offset = end = index = 0
    kind = leaf_stage = 0
    moved_stages = 0  # bit s: origins[s] is not the identity
    while offset < len(channel):
        if offset == end:
            kind, leaf_stage = leaves[index, 0], leaves[index, 1]
            end += 1 << leaf_stage
            index += 1

        stage = trailing_zeros(offset) if offset else top
        origin, moved = lanes, False
        while True:  # descend to the leaf, and below it while a large rate-1 node needs a split
            size = 1 << stage
            if kind == LEADING and stage == leaf_stage:
                _fill(work.bits, offset, size, splat(lanes, 0))
                break
            if stage == top:
                _step_from_root(channel, work, offset > 0, rules)
            elif offset & size:
                _step_right(work, stage, offset, (moved_stages & size) != 0, rules)
            else:
                _step_left(work.llr, size, rules)

            if stage <= leaf_stage:
                entered = _enter_leaf(work.llr, size, metric, rules)
                if kind == RATE0:
                    cost = _disagreement(work.llr, size, metric, False, rules)
                    metric = _add(entered, cost, rules)
                    _fill(work.bits, offset, size, splat(lanes, 0))
                    break
                if kind == REPETITION:
                    metric, origin, moved = _repetition(work, offset, size, entered, rules)
                    break
                cost = convert(_follow_signs(work, offset, size), metric)
                worst = highest(_in_list(entered, 0, rules))
                if kind == RATE1 and lowest(_add(entered, cost, rules)) >= worst:
                    metric = entered
                    break
                if stage <= rules.split_stage:
                    parity = kind == PARITY
                    metric, origin, moved = _flip_bits(work, offset, size, entered, parity, rules)
                    break
            stage -= 1

        start = offset
        offset += size
        while start & size:  # a right child completes its parent
            start -= size
            _combine(work.bits, start, size, origin, moved)
            if moved_stages & size:
                origin, moved = permute(load(work.origins, stage), origin), True
            stage += 1
            size *= 2
        store(work.origins, stage, origin)
        moved_stages = moved_stages | size if moved else moved_stages & ~size
    store(work.metric, 0, metric)


@inline
def _transform(bits: Array) -> None:
    half = 1
    while half < len(bits):
        for start in range(0, len(bits), 2 * half):
            _combine(bits, start, half, load(bits, 0), False)
        half *= 2


@inline
def _passes(words: Array, lane: int, positions: Array, polynomial: np.uint64) -> bool:
    register = np.uint64(0)
    for position in positions:
        top = np.uint64((np.int64(register) >> 63) ^ np.int64(words[position, lane]))
        register = (register << np.uint64(1)) ^ (polynomial & top)
    return register == 0


@njit(cache=True, nogil=True, _nrt=False)
def decode_frames(
    channel: Array,
    leaves: Array,
    work: Workspace,
    rules: Rules,
    words: Array,
    positions: Array,
    systematic: bool,
    polynomial: np.uint64,
    data: Bits,
    passed: Mask,
) -> None:
    """Decode `channel` (frames, N) into `data` (frames, K) and `passed` (frames,).

    `words` is `work.bits` as an (N, lanes) array, `positions` are those of the data and check
    bits, and `polynomial` is the CRC's, aligned to the top of 64 bits, or 0 for none.
    """
    for frame in range(len(channel)):
        _decode_frame(channel[frame], leaves, work, rules)
        if not systematic:
            _transform(work.bits)
        metric = load(work.metric, 0)
        lanes = lane_numbers(metric)
        waiting = convert(lanes < splat(lanes, rules.list_size), lanes)
        chosen, ok = 0, False
        for rank in range(rules.list_size):
            open_ = waiting < splat(lanes, 0)
            best = lowest(where(open_, metric, largest(metric)))
            lane = first_lane(open_ & (metric == splat(metric, best)))
            ok = polynomial == 0 or _passes(words, lane, positions, polynomial)
            if ok or rank == 0:
                chosen = lane
            if ok:
                break
            waiting = where(lanes == splat(lanes, lane), splat(lanes, 0), waiting)
        passed[frame] = ok
        for i in range(data.shape[1]):
            data[frame, i] = words[positions[i], chosen] & 1
