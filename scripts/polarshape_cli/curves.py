"""An error-rate sweep as the command line runs, prints and stores it."""

import csv
import io
import json
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

from polarshape import Link, simulate
from polarshape.design_file import to_toml
from polarshape.montecarlo.statistics import Point, quantisation_losses
from polarshape.montecarlo.waterfall import waterfall_snrs

from .output import print_table

RESULTS_FORMAT = 1
#: A sweep with no SNRs given ends once every arithmetic is below this FER.
WATERFALL_END = 1e-3


@dataclass
class Sweep:
    link: Link
    ariths: list[str]
    errors: int
    max_frames: int
    seed: int
    jobs: int | None
    #: Up to date after every batch.
    points: list[Point] = field(default_factory=list)

    def run(self, snrs_db: list[float] | None, show: Callable[..., None]) -> None:
        show("preparing the decoders")
        for snr_db in snrs_db or waterfall_snrs(self.link):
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

        limits = {"errors": self.errors, "max_frames": self.max_frames, "seed": self.seed}
        return simulate(self.link, snr_db, self.ariths, **limits, jobs=self.jobs, progress=update)

    def result(self) -> dict[str, Any]:
        """The sweep in its stored format."""
        return {
            "format": RESULTS_FORMAT,
            "version": version("polarshape"),
            "design": tomllib.loads(to_toml(self.link.design)),
            "seed": self.seed,
            "adaptive": self.link.adaptive,
            "points": [self._row(point) for point in self.points],
            "quantisation_loss": [
                vars(loss) | {"loss_db": loss.loss_db} for loss in quantisation_losses(self.points)
            ],
        }

    def files(self) -> dict[str, bytes]:
        from .plots import as_svg, error_rates

        result, table = self.result(), io.StringIO()
        writer = csv.DictWriter(table, result["points"][0])
        writer.writeheader()
        writer.writerows(result["points"])
        return {
            "fer.json": json.dumps(result, indent=1).encode(),
            "fer.csv": table.getvalue().encode(),
            "fer.svg": as_svg(error_rates(self.points, self.link.adaptive)).encode(),
        }

    def _row(self, point: Point) -> dict[str, Any]:
        low, high = point.fer_interval
        counts = ("arith", "frames", "frame_errors", "bit_errors", "undetected_errors", "fer")
        return {
            "snr_db": point.snr_db,
            "ebn0_db": round(point.snr_db - self.link.snr_db(0), 9),
            **{name: getattr(point, name) for name in counts},
            "fer_low": low,
            "fer_high": high,
            "ber": point.ber,
            "adaptive": self.link.adaptive,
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
    if result["adaptive"]:
        print("decoded adaptively, which is not what the hardware does")
    for loss in result["quantisation_loss"]:
        print("at FER {fer:.0e}, fixed loses {loss_db:.3f} dB to float".format(**loss))
