"""Following a waterfall down, and the SNR at which it reaches an error rate."""

import math
from collections.abc import Callable
from itertools import pairwise

from .campaign import Campaign
from .statistics import Point, crossing
from .waterfall import find_snr_db, waterfall_step_db

_MAX_POINTS, _FEW_ERRORS = 40, 5


def frame_limit(levels: dict[str, float], errors: int) -> int:
    """The frames that give `errors` at the FER to be reached; a BER alone counts as FER 1e-3."""
    return math.ceil(errors / levels.get("fer", 1e-3))


def follow(
    campaign: Campaign,
    arith: str,
    levels: dict[str, float],
    errors: int,
    progress: Callable[[list[Point]], None] = lambda _: None,
) -> list[Point]:
    """Points from the top of the waterfall until each of `fer` and `ber` is below its level.

    The curve may end above one, if it has a floor.
    """
    step = 1.25 * waterfall_step_db(campaign.link)
    max_frames, widest = frame_limit(levels, errors), 2.5 * step
    snr_db, curve = find_snr_db(campaign.link, 0.3), list[Point]()
    for _ in range(_MAX_POINTS):
        curve += campaign.measure(round(snr_db, 2), [arith], errors, max_frames, progress)
        curve.sort(key=lambda point: point.snr_db)
        first = curve[0]
        sound = [point for point in curve if point.frame_errors >= min(_FEW_ERRORS, errors)]
        if not sound or any(getattr(first, name) < level for name, level in levels.items()):
            snr_db = first.snr_db - step
        elif all(crossing(sound, level, name) for name, level in levels.items()):
            if (middle := _gap(sound, levels, widest)) is None:
                break
            snr_db = middle
        elif beyond := [point for point in curve if point.snr_db > sound[-1].snr_db]:
            if beyond[0].snr_db - sound[-1].snr_db < step / 3:
                # Too few frames, rather than too long a step. A new SNR, as a rerun would find
                # this one's counts grown, and take another way.
                max_frames *= 2
                snr_db = curve.pop(curve.index(beyond[0])).snr_db + 0.01
            else:
                snr_db = (sound[-1].snr_db + beyond[0].snr_db) / 2
        else:
            step *= 2 if len(sound) > 1 and sound[-1].fer > sound[-2].fer / 1.7 else 1
            snr_db = sound[-1].snr_db + step
            if snr_db > first.snr_db + 20:
                break
    return curve


def _gap(curve: list[Point], levels: dict[str, float], widest_db: float) -> float | None:
    """The middle of a crossing that is too long and steep to interpolate over."""
    for left, right in pairwise(curve):
        for name, level in levels.items():
            high, low = getattr(left, name), getattr(right, name)
            if high >= level >= low and high > 5 * low and right.snr_db - left.snr_db > widest_db:
                return (left.snr_db + right.snr_db) / 2
    return None
