"""The lane operations on other instruction sets than this machine's best."""

import os
import platform
import subprocess
import sys

import llvmlite.binding as llvm
import pytest
from llvmlite import ir

from polarshape.polar.fast.permute import emit_permute

CHECK = """
import numpy as np
from polarshape import PolarCode, SCLDecoder, WordLengths
rng = np.random.default_rng(0)
code = PolarCode([bin(i).count("1") < 3 for i in range(128)], "CRC-4")
llr = rng.integers(-4, 12, (40, 128)) / 2
for size, arith, bits in [(32, "fixed", 8), (4, "fixed", 10), (16, "float", 8)]:
    decoder = SCLDecoder(code, size, arith, words=WordLengths(internal_bits=bits))
    assert np.array_equal(decoder.decode(llr).bits, decoder.decode(llr, reference=True).bits)
"""


@pytest.mark.parametrize("form", ["portable", "avx2"])
def test_kernel_equals_reference(form):
    host = llvm.get_host_cpu_features()
    if form == "avx2" and not host.get("avx2"):
        pytest.skip("this processor has no AVX2")
    portable = "+neon" if platform.machine() in ("aarch64", "arm64") else "+ssse3"
    features = "+avx2" if form == "avx2" else portable
    cpu = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    subprocess.run([sys.executable, "-c", CHECK], env=os.environ | cpu, check=True)


@pytest.mark.parametrize("group", [8, 32])
@pytest.mark.parametrize("element", [ir.IntType(8), ir.IntType(16), ir.FloatType()], ids=str)
@pytest.mark.parametrize(
    ("triple", "features", "instruction"),
    [
        ("x86_64", "+avx2", ("vpshufb", "vperm")),
        ("x86_64", "+avx2,+avx512f,+avx512bw,+avx512vl", ("vpshufb", "vperm")),
        ("x86_64", "+avx2,+avx512f,+avx512bw,+avx512vl,+avx512vbmi", ("vpshufb", "vperm")),
        ("aarch64", "+neon", ("tbl",)),
    ],
    ids=["avx2", "avx512", "avx512vbmi", "neon"],
)
def test_the_permutation_compiles_to_shuffles(triple, features, instruction, element, group):
    """Cross-compiled, not run. Scalar code would take some instructions for each of 32 lanes."""
    vector, module = ir.VectorType(element, 32), ir.Module()
    arguments = [vector.as_pointer(), ir.VectorType(ir.IntType(8), 32).as_pointer()]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), "permute")
    builder = ir.IRBuilder(function.append_basic_block())
    value, source = (builder.load(pointer) for pointer in function.args)
    moved = emit_permute(builder, value, source, group, set(features.split(",")))
    builder.store(moved, function.args[0])
    builder.ret_void()

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(f"{triple}-linux-gnu").create_target_machine(
        features=features
    )
    assembly = machine.emit_assembly(llvm.parse_assembly(str(module)))
    assert any(name in assembly for name in instruction)
    assert not any(name in assembly for name in ("pextr", "pinsr", "insertps", "umov", "ld1\t"))
