"""cocotb benches, and the simulator runner."""
