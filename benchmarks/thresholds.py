"""The Es/N0 at which designs reach FER 1e-2: `thresholds.py ARITH DESIGN...` prints a table."""

import sys

from polarshape import Link, load_design
from polarshape.montecarlo.campaign import Campaign
from polarshape.montecarlo.statistics import crossing
from polarshape.montecarlo.threshold import follow

RATES, FER, ERRORS = (4, 5, 6), 1e-2, 100


def threshold(link: Link, arith: str) -> str:
    found = crossing(follow(Campaign(link), arith, {"fer": FER}, ERRORS), FER)
    return f"{found.value:.2f}" if found else "not reached"


def main(arith: str, *designs: str) -> None:
    for design in designs:
        row = [threshold(Link(load_design(design, rate=rate)), arith) for rate in RATES]
        print(f"| `{design}` |", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
