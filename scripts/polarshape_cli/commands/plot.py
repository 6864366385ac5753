"""`polarshape plot`."""

import io
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from polarshape.errors import InputError

from ..options import AsJson
from ..output import print_json, write_files

ENDINGS = (".svg", ".png", ".pdf")


def plot(
    results: Annotated[
        list[Path], Argument(help="Folders of `fer -o`, fer.json files, or tables of AFF3CT's.")
    ],
    out: Annotated[Path, Option("--out", "-o", help="An .svg, .png or .pdf file.")] = Path(
        "plot.svg"
    ),
    ebn0: Annotated[bool, Option("--ebn0", help="Against Eb/N0, not Es/N0.")] = False,
    as_json: AsJson = False,
) -> None:
    """Overlay stored error-rate curves."""
    if out.suffix.lower() not in ENDINGS:
        raise InputError(f"cannot write {out}: name a file that ends in {', '.join(ENDINGS)}")
    from ..plots import overlay

    curves = [curve for path in results for curve in _curves(path)]
    labels = [label for _, label, _ in curves]
    curves = [
        (p, f"{p}: {label}" if labels.count(label) > 1 else label, rows)
        for p, label, rows in curves
    ]
    axis = "snr_db" if not ebn0 and all("snr_db" in rows[0] for *_, rows in curves) else "ebn0_db"
    for path, _, rows in curves:
        if any(axis not in row for row in rows):
            raise InputError(f"{path} has no column {'Eb/N0' if axis == 'ebn0_db' else 'Es/N0'}")
    image = io.BytesIO()
    overlay([(label, rows) for _, label, rows in curves], axis).savefig(
        image, format=out.suffix[1:].lower(), dpi=150
    )
    write_files(out.parent, {out.name: image.getvalue()})
    if as_json:
        print_json(
            {
                "file": out,
                "axis": axis,
                "curves": [{"label": label, "points": rows} for _, label, rows in curves],
            }
        )
    else:
        print(f"{len(curves)} curves: {out}")


def _curves(path: Path) -> list[tuple[Path, str, list[dict[str, Any]]]]:
    from polarshape.formats.aff3ct import from_table
    from polarshape.formats.text import read_text
    from polarshape.montecarlo.results import RESULTS_FILE, read_result

    file = path / RESULTS_FILE if path.is_dir() else path
    text = read_text(file, "results file")
    if not text.lstrip().startswith("{"):
        title, rows = from_table(text, file)
        return [(path, title or file.stem, rows)]
    stored = read_result(file)
    name = f"{stored.design.get('name', path.stem)}{', adaptive' * stored.adaptive}"
    return [
        (
            path,
            f"{name}, {arith}",
            [row.model_dump() for row in stored.points if row.arith == arith],
        )
        for arith in dict.fromkeys(row.arith for row in stored.points)
    ]
