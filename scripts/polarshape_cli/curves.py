"""An error-rate sweep as the command line runs, prints and stores it."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from polarshape.formats.aff3ct import to_table
from polarshape.montecarlo.campaign import Campaign
from polarshape.montecarlo.results import RESULTS_FILE
from polarshape.montecarlo.statistics import Point
from polarshape.montecarlo.waterfall import waterfall_snrs

from .output import as_csv, print_table

#: A sweep with no SNRs given ends once every arithmetic is below this FER.
WATERFALL_END = 1e-3


@dataclass
class Sweep:
    campaign: Campaign
    ariths: list[str]
    errors: int
    max_frames: int
    #: Those that this run asked for, up to date after every batch.
    points: list[Point] = field(default_factory=list)

    def run(self, snrs_db: list[float] | None, show: Callable[..., None]) -> None:
        show("preparing the decoders")
        for snr_db in snrs_db or waterfall_snrs(self.campaign.link):
            latest = self._measure(snr_db, show)
            if snrs_db is None and all(point.fer < WATERFALL_END for point in latest):
                break

    def _measure(self, snr_db: float, show: Callable[..., None]) -> list[Point]:
        before = len(self.points)

        def update(points: list[Point]) -> None:
            self.points[before:] = points
            wrong, frames = min(point.frame_errors for point in points), points[0].frames
            share = max(wrong / self.errors, frames / self.max_frames)
            text = f"{snr_db:.2f} dB: {wrong} errors in {frames} frames"
            show(text, min(int(1000 * share), 1000), 1000)

        update(self.campaign.measure(snr_db, self.ariths, self.errors, self.max_frames, update))
        return self.points[before:]

    def result(self) -> dict[str, Any]:
        return self.campaign.result(self.points)

    def files(self) -> dict[str, bytes]:
        """Of the whole campaign, with the points of earlier runs."""
        from .plots import as_svg, error_rates

        campaign, result = self.campaign, self.campaign.result()
        rows, name = (
            sorted(result["points"], key=lambda row: row["snr_db"]),
            campaign.link.design.name,
        )
        tables = {
            f"fer-{arith}.txt": to_table(
                f"{name}{', adaptive' * campaign.link.adaptive}, {arith}",
                [row for row in rows if row["arith"] == arith],
            ).encode()
            for arith in {row["arith"] for row in rows}
        }
        return {
            RESULTS_FILE: json.dumps(result, indent=1).encode(),
            "fer.csv": as_csv(result["points"]),
            "fer.svg": as_svg(error_rates(campaign.points, campaign.link.adaptive)).encode(),
            **dict(sorted(tables.items())),
        }


#: Each column's heading, and its format for a row of `Sweep.result()["points"]`.
COLUMNS = {
    "Es/N0 dB": "{snr_db:.2f}",
    "Eb/N0 dB": "{ebn0_db:.2f}",
    "arith": "{arith}",
    "frames": "{frames}",
    "errors": "{frame_errors}",
    "FER": "{fer:.2e}",
    "95 % interval": "{fer_low:.2e} to {fer_high:.2e}",
    "BER": "{ber:.2e}",
}


def table_rows(result: dict[str, Any]) -> list[list[str]]:
    return [[cell.format(**point) for cell in COLUMNS.values()] for point in result["points"]]


def print_curves(result: dict[str, Any]) -> None:
    print_table(list(COLUMNS), table_rows(result))
    if result["channel"] == "optical link":
        print("Es/N0 is that of the noise added to the optical link's own; 100 dB stands for none")
    elif result["channel"] != "awgn":
        print(f"the noise is replayed from the {result['channel']}")
    if result["adaptive"]:
        print("decoded adaptively, which is not what the hardware does")
    both = {"float", "fixed"} <= {point["arith"] for point in result["points"]}
    if both and not result["quantisation_loss"]:
        print("no loss in dB: the two curves do not both fall through a power of ten")
    for loss in result["quantisation_loss"]:
        print("at FER {fer:.0e}, fixed loses {loss_db:.3f} dB to float".format(**loss))
