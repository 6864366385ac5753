"""The variable lane permutation, in the form that each instruction set does fast.

LLVM turns the plain form into one instruction where one exists, and into scalar code elsewhere.
AVX2, SSSE3 and NEON shuffle bytes within 16-byte blocks, and AVX2 floats within 32-byte blocks, so
there every block of the input is shuffled and the results are blended.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

_I8, _I16, _I32 = ir.IntType(8), ir.IntType(16), ir.IntType(32)


def emit_permute(builder: Any, value: Any, source: Any, group: int, features: set[str]) -> Any:
    """IR for `value[source]`, where the bytes of `source` stay within groups of `group` lanes."""
    element, count = value.type.element, value.type.count
    if group == 1:
        return value
    if isinstance(element, ir.FloatType):
        index = builder.zext(source, ir.VectorType(_I32, count))
        if "+avx512f" in features and count >= 16:
            return _blockwise(builder, value, index, group, _Shuffle(_plain, 16, 16))
        if "+avx2" in features:
            return _blockwise(builder, value, index, group, _Shuffle(_shuffle_floats, 8, 8))
        if "+ssse3" not in features and "+neon" not in features:
            return _plain(builder, value, index)
    elif element == _I8:
        return _permute_bytes(builder, value, source, group, features)
    elif "+avx512bw" in features:
        return _plain(builder, value, builder.zext(source, value.type))

    # Lane i is bytes size * i, size * i + 1, ...
    size = 2 if element == _I16 else 4
    as_bytes = ir.VectorType(_I8, size * count)
    index = _pick(builder, source, [byte // size for byte in range(size * count)])
    index = builder.add(
        builder.mul(index, _all(index, size)), ir.Constant(as_bytes, [*range(size)] * count)
    )
    moved = _permute_bytes(builder, builder.bitcast(value, as_bytes), index, size * group, features)
    return builder.bitcast(moved, value.type)


class _Shuffle(NamedTuple):
    """An instruction on `register` lanes, which moves them within blocks of `block`."""

    emit: Callable[[Any, Any, Any], Any]
    block: int
    register: int


def _permute_bytes(builder: Any, value: Any, index: Any, group: int, features: set[str]) -> Any:
    count = value.type.count
    if count < 16:
        twice = [*range(count)] * (16 // count)
        value, index = _pick(builder, value, twice), _pick(builder, index, twice)
        return _pick(builder, _permute_bytes(builder, value, index, group, features), range(count))
    if "+avx512vbmi" in features and group > 16:
        return _plain(builder, value, index)
    if "+avx2" in features:
        return _blockwise(
            builder, value, index, group, _Shuffle(_shuffle_bytes, 16, min(count, 32))
        )
    shuffle = _look_up_bytes if "+neon" in features else _plain
    return _blockwise(builder, value, index, group, _Shuffle(shuffle, 16, 16))


def _blockwise(builder: Any, value: Any, index: Any, group: int, shuffle: _Shuffle) -> Any:
    """Build each output register from every input block that its lanes may come from."""
    count, (emit, block, register) = value.type.count, shuffle
    outputs = []
    for start in range(0, count, register):
        own = range(start, start + register)
        part = _pick(builder, index, own)
        within = builder.and_(part, _all(part, block - 1))
        if group <= block:
            inputs = [list(own)]
        else:
            first = start - start % group
            starts = range(first, first + group, block)
            inputs = [[*range(at, at + block)] * (register // block) for at in starts]
        choices = [emit(builder, _pick(builder, value, lanes), within) for lanes in inputs]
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
    return _intrinsic(builder, f"x86.{name}", value, index)


def _shuffle_floats(builder: Any, value: Any, index: Any) -> Any:
    return _intrinsic(builder, "x86.avx2.permps", value, index)


def _look_up_bytes(builder: Any, value: Any, index: Any) -> Any:
    return _intrinsic(builder, "aarch64.neon.tbl1.v16i8", value, index)


def _intrinsic(builder: Any, name: str, value: Any, index: Any) -> Any:
    signature = ir.FunctionType(value.type, [value.type, index.type])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, [value, index])


def _indices(lanes: Any) -> ir.Constant:
    return ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes))


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _indices(lanes))


def _all(like: Any, value: int) -> ir.Constant:
    return ir.Constant(like.type, [value] * like.type.count)
