"""Instructions that numba does not emit by itself. LLVM lowers them for any processor."""

from typing import Any

from llvmlite import ir
from numba import core, extending, types

CACHE_LINE_BYTES = 64
BLOCK = 32

# numba's annotations do not describe how an intrinsic is built or called.
cgutils: Any = core.cgutils
intrinsic: Any = extending.intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(_typing_context: Any, array: Any, _offset_bytes: Any) -> Any:
    """`prefetch(array, offset_bytes)`: a hint that this part of the array will be read soon."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = cgutils.pointer_add(builder, data, arguments[1], cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep close, data

    return types.void(array, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def block_maximum(_typing_context: Any, array: Any, _first: Any) -> Any:
    """`block_maximum(array, first)`: of BLOCK items of a contiguous int32 array, from that flat index on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.IntType(32), BLOCK)
        items = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer()), align=4)
        kind, name = ir.FunctionType(vector.element, [vector]), f"llvm.vector.reduce.smax.v{BLOCK}i32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [items])

    return types.int32(array, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def bits_above(_typing_context: Any, array: Any, _floor: Any) -> Any:
    """`bits_above(array, floor)`: a bit for each of a float32 array's first BLOCK items that exceeds it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.FloatType(), BLOCK)
        items, floors = (
            builder.load(builder.bitcast(data, vector.as_pointer()), align=4),
            vector(ir.Undefined),
        )
        for lane in range(BLOCK):
            floors = builder.insert_element(floors, arguments[1], ir.IntType(32)(lane))
        flags = builder.bitcast(builder.fcmp_ordered(">", items, floors), ir.IntType(BLOCK))
        return builder.zext(flags, ir.IntType(64))

    return types.uint64(array, types.float32), generate


@intrinsic  # type: ignore[untyped-decorator]
def lowest_bit(_typing_context: Any, _bits: Any) -> Any:
    """`lowest_bit(bits)`: the place of the lowest one, of which there must be some."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate
