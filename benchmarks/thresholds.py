"""The Es/N0 at which designs reach FER 1e-2: `thresholds.py ARITH DESIGN...` prints a table."""

import sys

from polarshape import Link, load_design, simulate
from polarshape.montecarlo.statistics import snr_at_fer
from polarshape.montecarlo.waterfall import find_snr_db

RATES, FER, STEP_DB, ERRORS = (4, 5, 6), 1e-2, 0.15, 100


def threshold_db(link: Link, arith: str) -> float:
    snr_db = find_snr_db(link, 0.1)
    points = simulate(link, snr_db, arith, errors=ERRORS)
    way = 1 if points[0].fer > FER else -1
    while (found := snr_at_fer(points, FER)) is None:
        snr_db += way * STEP_DB
        points += simulate(link, snr_db, arith, errors=ERRORS, max_frames=15_000)
    return found


def main(arith: str, *designs: str) -> None:
    for design in designs:
        row = [threshold_db(Link(load_design(design, rate=rate)), arith) for rate in RATES]
        print(f"| `{design}` |", " | ".join(f"{snr_db:.2f}" for snr_db in row), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
