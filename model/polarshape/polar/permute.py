"""The variable lane permutation, in the form that each instruction set does fast.

LLVM turns the plain form into one instruction where one exists, and into scalar code elsewhere.
AVX2 can only shuffle bytes within 16-byte blocks and floats within 32-byte blocks, so there every
block of the input is shuffled and the results are blended.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)


def emit_permute(builder: Any, value: Any, source: Any, features: set[str]) -> Any:
    """IR for `value[source]`, where `source` is a vector of bytes."""
    element, count = value.type.element, value.type.count
    if isinstance(element, ir.FloatType):
        index = builder.zext(source, ir.VectorType(_I32, count))
        if "+avx512f" in features and count >= 16:
            return _blockwise(builder, value, index, 16, 16, _plain)
        if "+avx2" in features:
            return _blockwise(builder, value, index, 8, 8, _shuffle_floats)
        return _plain(builder, value, index)

    one_instruction = "+avx512vbmi" if element == _I8 else "+avx512bw"
    if one_instruction in features or "+avx2" not in features:
        index = source if element == _I8 else builder.zext(source, value.type)
        return _plain(builder, value, index)
    if element == _I16:  # lane i is bytes 2i and 2i + 1
        index = builder.zext(source, value.type)
        index = builder.add(builder.mul(index, _all(index, 0x0202)), _all(index, 0x0100))
        as_bytes = ir.VectorType(_I8, 2 * count)
        moved = _permute_bytes(
            builder, builder.bitcast(value, as_bytes), builder.bitcast(index, as_bytes)
        )
        return builder.bitcast(moved, value.type)
    return _permute_bytes(builder, value, source)


def _permute_bytes(builder: Any, value: Any, index: Any) -> Any:
    count = value.type.count
    if count < 16:
        twice = [*range(count)] * (16 // count)
        wide = _shuffle_bytes(builder, _pick(builder, value, twice), _pick(builder, index, twice))
        return _pick(builder, wide, range(count))
    return _blockwise(builder, value, index, 16, min(count, 32), _shuffle_bytes)


def _blockwise(
    builder: Any, value: Any, index: Any, block: int, register: int, shuffle: Any
) -> Any:
    """Build each output register from every input block, which `shuffle` indexes within."""
    count = value.type.count
    blocks = [
        _pick(builder, value, [*range(start, start + block)] * (register // block))
        for start in range(0, count, block)
    ]
    outputs = []
    for start in range(0, count, register):
        part = _pick(builder, index, range(start, start + register))
        within = builder.and_(part, _all(part, block - 1))
        choices = [shuffle(builder, one, within) for one in blocks]
        bit = block
        while len(choices) > 1:
            upper = builder.icmp_unsigned("!=", builder.and_(part, _all(part, bit)), _all(part, 0))
            pairs = zip(choices[::2], choices[1::2], strict=True)
            choices = [builder.select(upper, high, low) for low, high in pairs]
            bit *= 2
        outputs.append(choices[0])
    while len(outputs) > 1:
        both = _indices(range(2 * outputs[0].type.count))
        pairs = zip(outputs[::2], outputs[1::2], strict=True)
        outputs = [builder.shuffle_vector(low, high, both) for low, high in pairs]
    return outputs[0]


def _plain(builder: Any, value: Any, index: Any) -> Any:
    result = ir.Constant(value.type, ir.Undefined)
    for lane in range(value.type.count):
        taken = builder.extract_element(value, builder.extract_element(index, _I32(lane)))
        result = builder.insert_element(result, taken, _I32(lane))
    return result


def _shuffle_bytes(builder: Any, value: Any, index: Any) -> Any:
    name = "avx2.pshuf.b" if value.type.count == 32 else "ssse3.pshuf.b.128"
    return _x86(builder, name, value, index)


def _shuffle_floats(builder: Any, value: Any, index: Any) -> Any:
    return _x86(builder, "avx2.permps", value, index)


def _x86(builder: Any, name: str, value: Any, index: Any) -> Any:
    signature = ir.FunctionType(value.type, [value.type, index.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.x86.{name}")
    return builder.call(function, [value, index])


def _indices(lanes: Any) -> ir.Constant:
    return ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes))


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _indices(lanes))


def _all(like: Any, value: int) -> ir.Constant:
    return ir.Constant(like.type, [value] * like.type.count)
