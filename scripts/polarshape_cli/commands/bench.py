"""`polarshape bench`."""

import time
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..options import Adaptive, AsJson, DesignName, Overrides, Seed, parse_snrs, with_overrides
from ..output import print_json, progress

if TYPE_CHECKING:
    from polarshape import Link


@with_overrides
def bench(
    overrides: Overrides,
    design: DesignName,
    snr: Annotated[str | None, Option(help="Es/N0 in dB. [default: the design SNR]")] = None,
    ebn0: Annotated[str | None, Option(help="Eb/N0 in dB, in place of --snr.")] = None,
    arith: Annotated[str | None, Option(help="float, fixed or exact. [default: fixed]")] = None,
    seconds: Annotated[float, Option(min=0, max=3600, help="How long to measure.")] = 2.0,
    adaptive: Adaptive = False,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Time one thread of the simulation, by its CPU time."""
    from polarshape import InputError, Link
    from polarshape.polar.arithmetic import check_arith

    link = Link(overrides.load(design), adaptive=adaptive)
    arith = check_arith(arith or link.arithmetics[0])
    link.design.require_awgn("bench")
    snr_db, *others = parse_snrs(link, snr, ebn0) or [link.design_snr_db]
    if others:
        raise InputError("bench takes one SNR")
    with progress() as show:
        show("timing")
        result = measure(link, snr_db, arith, seconds, seed)
    if as_json:
        print_json({"snr_db": snr_db, "arith": arith, "adaptive": adaptive, **result})
    else:
        print(
            "decoding: {decode_us_per_frame:.1f} us a frame, {decode_mbps:.1f} Mb/s of data\n"
            "whole loop: {total_us_per_frame:.1f} us a frame\n"
            "{frames} frames, {frame_errors} wrong".format(**result)
            + ", decoded adaptively" * adaptive
        )
        if result["decoder_bytes"]:
            print("decoder's memory: {decoder_bytes} bytes".format(**result))


def measure(link: "Link", snr_db: float, arith: str, seconds: float, seed: int) -> dict[str, Any]:
    """Decoding runs from channel LLRs to data and the CRC flag; the loop is all that `fer` does."""
    from polarshape.montecarlo.batches import batch_frames, count_errors, draw_batch

    def run(number: int) -> tuple[int, float]:
        batch = draw_batch(link, snr_db, seed, number, batch_frames(link))
        llr = link.demap(batch.received, snr_db, batch.first_frame, arith)
        start = time.thread_time()
        decoded = link.decode(llr, arith)
        spent = time.thread_time() - start
        return count_errors(batch, decoded).frame_errors, spent

    run(0)  # compiles, or loads the compiled kernels
    runs: list[tuple[int, float]] = []
    start = time.thread_time()
    while not runs or time.thread_time() - start < seconds:
        runs.append(run(len(runs)))
    total, frames = time.thread_time() - start, len(runs) * batch_frames(link)
    decode_us = 1e6 * sum(spent for _, spent in runs) / frames
    return {
        "frames": frames,
        "frame_errors": sum(errors for errors, _ in runs),
        "decode_us_per_frame": decode_us,
        "total_us_per_frame": 1e6 * total / frames,
        "decoder_bytes": getattr(link.decoder(arith), "memory_bytes", None),
        "decode_mbps": link.data_bits / decode_us,
    }
