"""Makes the formulas of `vector` callable from kernels: on the columns of arrays, or on one problem."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba
from llvmlite import ir
from numba.np.unsafe import ndarray

from .intrinsics import cgutils, intrinsic
from .vector import DOUBLE, INTEGER, WORD, Lanes, Trace

WIDTH = 16  # two AVX-512 registers, so that one's work fills the other's latency

types: Any = numba.types  # its annotations leave out the members of tuples
Formula = Callable[..., Any]
#: For kernels, `fixed_tuple(array, length)` with a constant length.
fixed_tuple: Any = ndarray.to_fixed_tuple

_NO_COLUMN = -1


class _Array(NamedTuple):
    """An array as rows of columns. All but the first two fields are LLVM values."""

    element: Any
    contiguous: bool  # along a row
    address: Any
    rows: Any
    columns: Any
    row_stride: Any
    column_stride: Any

    def transposed(self) -> "_Array":
        return _Array(
            self.element, False, self.address, self.columns, self.rows, self.column_stride, self.row_stride
        )


def _members(builder: Any, kind: Any, value: Any) -> list[tuple[Any, Any]]:
    """(numba type, LLVM value) of each member of a tuple."""
    return list(zip(kind.types, cgutils.unpack_tuple(builder, value), strict=True))


def _spread(context: Any, trace: Trace, kind: Any, value: Any) -> Any:
    """A number as `Lanes`, or a tuple, however nested, as a flat tuple of them."""
    if isinstance(kind, types.BaseTuple):
        return tuple(_flat([_spread(context, trace, *each) for each in _members(trace.builder, kind, value)]))
    return Lanes(trace, trace.spread(context.cast(trace.builder, value, kind, types.float64)))


def _flat(nested: Any) -> Iterator[Lanes]:
    if isinstance(nested, Lanes):
        yield nested
    else:
        for member in nested:
            yield from _flat(member)


class _Block:
    """Reads and writes the columns from `first` on. Whatever lies outside an array is masked off."""

    def __init__(self, context: Any, trace: Trace, first: Any, count: Any) -> None:
        self._context, self._trace, self._builder, self._first = context, trace, trace.builder, first
        integers = trace.wide(INTEGER)
        columns = self._builder.add(trace.spread(first), integers(list(range(trace.width))))
        wanted = self._builder.icmp_signed("<", columns, trace.spread(count))
        self._columns = self._builder.select(wanted, columns, integers(_NO_COLUMN))

    def read(self, kind: Any, value: Any, rows: int) -> Any:
        if isinstance(kind, types.Array):
            array = self._array(kind, value)
            items = self._doubles(self._load(array, self._columns, rows if kind.ndim == 2 else 1))
            return items if kind.ndim == 2 else items[0]
        if isinstance(kind, types.BaseTuple) and isinstance(kind.types[0], types.Array):
            table, picks = (self._array(*each) for each in _members(self._builder, kind, value))
            picked = self._builder.sext(self._load(picks, self._columns, 1)[0], self._columns.type)
            return self._doubles(self._load(table.transposed(), picked, rows))
        return _spread(self._context, self._trace, kind, value)

    def write(self, kind: Any, value: Any, results: Any) -> None:
        array, items, trace = self._array(kind, value), list(_flat(results)), self._trace
        convert = self._builder.fptosi if isinstance(array.element, ir.IntType) else self._builder.fptrunc
        name = self._intrinsic_name(array, "store", "scatter")
        inside, places = self._places(array, self._columns, len(items))
        for item, place in zip(items, places, strict=True):
            trace.call(
                name, ir.VoidType(), convert(item.value, trace.wide(array.element)), place, WORD(1), inside
            )

    def _array(self, kind: Any, value: Any) -> _Array:
        builder = self._builder
        parts = self._context.make_array(kind)(self._context, builder, value)
        shape = (INTEGER(1), *cgutils.unpack_tuple(builder, parts.shape))[-2:]
        strides = (INTEGER(0), *cgutils.unpack_tuple(builder, parts.strides))[-2:]
        address = builder.ptrtoint(parts.data, INTEGER)
        return _Array(self._context.get_data_type(kind.dtype), kind.layout == "C", address, *shape, *strides)

    def _load(self, array: _Array, columns: Any, rows: int) -> list[Any]:
        wide, name = self._trace.wide(array.element), self._intrinsic_name(array, "load", "gather")
        absent = wide(_NO_COLUMN if isinstance(array.element, ir.IntType) else math.nan)
        inside, places = self._places(array, columns, rows)
        return [self._trace.call(name, wide, place, WORD(1), inside, absent) for place in places]

    def _doubles(self, items: list[Any]) -> tuple[Lanes, ...]:
        whole = isinstance(items[0].type.element, ir.IntType)
        convert = self._builder.sitofp if whole else self._builder.fpext
        return tuple(Lanes(self._trace, convert(item, self._trace.wide(DOUBLE))) for item in items)

    def _intrinsic_name(self, array: _Array, adjacent: str, apart: str) -> str:
        items = self._trace.type_name(array.element)
        if array.contiguous:
            return f"llvm.masked.{adjacent}.{items}.p0"
        return f"llvm.masked.{apart}.{items}.v{self._trace.width}p0"

    def _places(self, array: _Array, columns: Any, rows: int) -> tuple[Any, list[Any]]:
        """(the lanes that lie inside the array, each row's pointer or vector of pointers)."""
        builder, trace = self._builder, self._trace
        limit = builder.select(
            builder.icmp_signed(">=", array.rows, INTEGER(rows)), array.columns, INTEGER(0)
        )
        starts = [
            builder.add(array.address, builder.mul(array.row_stride, INTEGER(row))) for row in range(rows)
        ]
        if array.contiguous:
            pointer = trace.wide(array.element).as_pointer()
            offset = builder.mul(self._first, array.column_stride)
        else:
            pointer = trace.wide(array.element.as_pointer())
            offset = builder.mul(columns, trace.spread(array.column_stride))
            starts = [trace.spread(start) for start in starts]
        inside = builder.icmp_unsigned("<", columns, trace.spread(limit))
        return inside, [builder.inttoptr(builder.add(start, offset), pointer) for start in starts]


def for_each_column(formula: Formula, rows: int = 1) -> Any:
    """For kernels, `call(count, inputs, outputs)`: two tuples that match the formula's arguments and results.

    | Input                | The formula gets                                      |
    | a number, or a tuple | the same in every lane                                |
    | an array [n]         | one item in each lane                                 |
    | an array [rows, n]   | a tuple: one column in each lane                      |
    | (table, indices [n]) | a tuple: the first `rows` items of `table[index]`     |

    What lies outside an array reads as NaN, and is not written.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, (inputs, outputs) = arguments[0], zip(signature.args[1:], arguments[1:], strict=True)
        with cgutils.for_range_slice(builder, INTEGER(0), count, INTEGER(WIDTH)) as (first, _):
            block = _Block(context, Trace(builder, WIDTH), first, count)
            results = formula(*(block.read(*each, rows) for each in _members(builder, *inputs)))
            for output, result in zip(_members(builder, *outputs), results, strict=True):
                block.write(*output, result)
        return context.get_dummy_value()

    def call(_typing_context: Any, _count: Any, inputs: Any, outputs: Any) -> Any:
        return types.void(types.int64, inputs, outputs), generate

    return intrinsic(call)


def for_one(formula: Formula, example: Any) -> Any:
    """For kernels, `call(inputs)` on a tuple of numbers and tuples. Its result is shaped like the example."""

    def kind_of(part: Any) -> Any:
        if isinstance(part, tuple):
            return types.BaseTuple.from_types([kind_of(member) for member in part])
        return types.int64 if isinstance(part, int) else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        trace, inputs = Trace(builder, 1), _members(builder, signature.args[0], arguments[0])
        results = _flat(formula(*(_spread(context, trace, *each) for each in inputs)))

        def build(kind: Any) -> Any:
            if isinstance(kind, types.BaseTuple):
                return context.make_tuple(builder, kind, [build(member) for member in kind.types])
            return context.cast(builder, next(results).value, types.float64, kind)

        return build(signature.return_type)

    def call(_typing_context: Any, inputs: Any) -> Any:
        return kind_of(example)(inputs), generate

    return intrinsic(call)
