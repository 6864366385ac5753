import pytest

from polarshape import load_design
from polarshape_hw.receiver import DemapperCore
from polarshape_hw.spec import CoreSpec
from polarshape_hw.streams import SkidBuffer
from polarshape_hw.synthesis import synthesise
from polarshape_hw.verilog import to_verilog

pytestmark = pytest.mark.usefixtures("yosys")


def test_a_known_circuit_is_counted_and_routed(tmp_path):
    used = synthesise(to_verilog(SkidBuffer(16), "skid"), "skid", "ecp5", tmp_path)
    assert (used.flip_flops, used.block_rams, used.multipliers) == (34, 0, 0)
    assert 16 <= used.luts < 60
    assert 100 < used.fmax_mhz < 2000


@pytest.mark.parametrize("target", ["ecp5", "xilinx"])
def test_large_memories_become_block_ram(tmp_path, target):
    """The front end holds 400 kb, which no other resource could in so few cells."""
    verilog = to_verilog(DemapperCore(CoreSpec(load_design("preset-fpga"))), "core")
    used = synthesise(verilog, "core", target, tmp_path, route=False)
    assert used.block_rams >= 22
    assert used.luts < 4000 and used.flip_flops < 3000
