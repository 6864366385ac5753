"""The error-rate sweep: batches on a pool of threads, and the rule for stopping."""

import os
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from ..channel import check_snr
from ..errors import InputError
from ..link import Link
from ..polar.arithmetic import check_arith
from .batches import Counts, batch_frames, count_errors, draw_batch
from .statistics import Point

MAX_JOBS = 1024


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def simulate(
    link: Link,
    snr_db: float | Sequence[float],
    arith: str | Sequence[str] = ("float", "fixed"),
    *,
    errors: int = 100,
    max_frames: int = 1_000_000,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[list[Point]], None] | None = None,
) -> list[Point]:
    """Count errors on AWGN: a `Point` for each SNR and arithmetic, in that order.

    All arithmetics receive the same frames. An SNR ends after the batch in which each of them has
    `errors` wrong frames, or at `max_frames`. Batches are counted in their own order, so the counts
    depend on `seed` and not on `jobs`.

    Args:
        jobs: threads; all cores by default.
        progress: called after each batch with the current SNR's points so far.
    """
    snrs = [check_snr(snr) for snr in np.ravel(snr_db).tolist()]
    ariths = list(dict.fromkeys(map(check_arith, [arith] if isinstance(arith, str) else arith)))
    if not ariths:
        raise InputError("name at least one arithmetic")
    jobs = available_cores() if jobs is None else jobs
    limits = {"errors": (errors, 1), "max_frames": (max_frames, 1), "seed": (seed, 0)}
    for name, (value, least) in (limits | {"jobs": (jobs, 1)}).items():
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number from {least}, not {value}")
    if jobs > MAX_JOBS:
        raise InputError(f"jobs must be at most {MAX_JOBS}, not {jobs}")

    results = []
    with ThreadPoolExecutor(jobs) as pool:
        for snr in snrs:
            points = [Point(snr, name, link.data_bits) for name in ariths]
            with closing(_batches(pool, jobs, link, snr, ariths, seed, max_frames)) as batches:
                for counts in batches:
                    points = [_add(*pair) for pair in zip(points, counts, strict=True)]
                    if progress:
                        progress(points)
                    if all(point.frame_errors >= errors for point in points):
                        break
            results += points
    return results


def _add(point: Point, counts: Counts) -> Point:
    return replace(point, **{name: getattr(point, name) + n for name, n in vars(counts).items()})


def _batches(
    pool: Executor,
    jobs: int,
    link: Link,
    snr_db: float,
    ariths: Sequence[str],
    seed: int,
    max_frames: int,
) -> Generator[list[Counts]]:
    """Each batch's counts in order. Only a few are under way, so memory stays bounded."""
    size = batch_frames(link)

    def run(number: int) -> list[Counts]:
        batch = draw_batch(link, snr_db, seed, number, min(size, max_frames - number * size))
        decoded = (link.receive(batch.received, snr_db, batch.first_frame, a) for a in ariths)
        return [count_errors(batch, one) for one in decoded]

    numbers = iter(range(-(-max_frames // size)))
    running: deque[Future[list[Counts]]] = deque()
    try:
        running.extend(pool.submit(run, number) for number in islice(numbers, 2 * jobs))
        while running:
            yield running.popleft().result()
            running.extend(pool.submit(run, number) for number in islice(numbers, 1))
    finally:
        for future in running:
            future.cancel()
