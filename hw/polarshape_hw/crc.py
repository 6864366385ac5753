"""The model's CRC as one of Amaranth's."""

from typing import Any

from amaranth.lib import crc as amaranth_crc

from polarshape.polar.crc import Crc


def crc_processor(crc: Crc, data_width: int) -> Any:
    """Takes a word a cycle, lowest bit first. The first check bit is the top bit of `crc`."""
    algorithm = amaranth_crc.Algorithm(
        crc_width=crc.width,
        polynomial=crc.polynomial,
        initial_crc=0,
        reflect_input=True,
        reflect_output=False,
        xor_output=0,
    )
    return algorithm(data_width=data_width).create()
