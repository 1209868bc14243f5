"""Formulas that run on the processor's vector units, one problem in each lane.

A formula is a plain Python function of `Lanes`. It is called once, while its kernel compiles, and each
operation in it writes one LLVM vector instruction. So nothing is left to the auto-vectoriser, and LLVM fits
the vectors to any processor's registers. `vector_calls` makes formulas callable from kernels.

Python's `if` and `for` act at compile time. What depends on the numbers goes through `where`, `where_rare`
and `iterate`, none of which lets one lane affect another. Arithmetic is IEEE's, with fused multiply-add.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from llvmlite import ir

DOUBLE, INTEGER, WORD = ir.DoubleType(), ir.IntType(64), ir.IntType(32)

Result = TypeVar("Result")


class Trace:
    """Writes instructions for so many lanes. One lane is scalar code."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width
        self._constants: dict[float, Any] = {}

    def wide(self, element: Any) -> Any:
        return ir.VectorType(element, self.width) if self.width > 1 else element

    def type_name(self, element: Any) -> str:
        """As the names of LLVM's intrinsics spell it."""
        return f"v{self.width}{element.intrinsic_name}" if self.width > 1 else element.intrinsic_name

    def spread(self, scalar: Any) -> Any:
        """One LLVM value in every lane."""
        if self.width == 1:
            return scalar
        first = self.builder.insert_element(self.wide(scalar.type)(ir.Undefined), scalar, WORD(0))
        return self.builder.shuffle_vector(first, first, self.wide(WORD)(0))

    def value(self, x: Real) -> Any:
        if isinstance(x, Lanes):
            return x.value
        if x not in self._constants:
            self._constants[x] = self.wide(DOUBLE)(float(x))
        return self._constants[x]

    def call(self, name: str, result_type: Any, *arguments: Any) -> Any:
        kind, module = ir.FunctionType(result_type, [each.type for each in arguments]), self.builder.module
        return self.builder.call(module.globals.get(name) or ir.Function(module, kind, name), arguments)

    def operate(self, name: str, a: Real, b: Real | None = None) -> Lanes:
        """An arithmetic instruction of two operands, or an intrinsic of one."""
        first = self.value(a)
        if b is None:
            return Lanes(self, self.call(f"llvm.{name}.{self.type_name(DOUBLE)}", first.type, first))
        return Lanes(self, getattr(self.builder, name)(first, self.value(b), flags=("contract",)))

    def compare(self, relation: str, a: Real, b: Real) -> Mask:
        return Mask(self, self.builder.fcmp_ordered(relation, self.value(a), self.value(b)))

    def in_any_lane(self, mask: Mask) -> Any:
        bits = ir.IntType(self.width)
        return self.builder.icmp_unsigned("!=", self.builder.bitcast(mask.value, bits), bits(0))

    def merge(self, *arrivals: tuple[Any, Any]) -> Any:
        """The value that depends on where control came from, given (value, basic block) for each way."""
        phi = self.builder.phi(arrivals[0][0].type)
        for arrival in arrivals:
            phi.add_incoming(*arrival)
        return phi


@dataclass(frozen=True, eq=False)
class _Traced:
    trace: Trace
    value: Any

    def __bool__(self) -> bool:
        raise TypeError("lanes have no single truth: use `where`, `&`, `|` and `~`")


class Mask(_Traced):
    """A truth in each lane."""

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.trace, self.trace.builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.trace, self.trace.builder.or_(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(self.trace, self.trace.builder.not_(self.value))


class Lanes(_Traced):
    """A double in each lane. As ever, a comparison with NaN is false."""

    def __add__(self, other: Real) -> Lanes:
        return self.trace.operate("fadd", self, other)

    def __sub__(self, other: Real) -> Lanes:
        return self.trace.operate("fsub", self, other)

    def __rsub__(self, other: float) -> Lanes:
        return self.trace.operate("fsub", other, self)

    def __mul__(self, other: Real) -> Lanes:
        return self.trace.operate("fmul", self, other)

    def __truediv__(self, other: Real) -> Lanes:
        return self.trace.operate("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Lanes:
        return self.trace.operate("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Lanes:
        return Lanes(self.trace, self.trace.builder.fneg(self.value))

    def __abs__(self) -> Lanes:
        return self.trace.operate("fabs", self)

    def __lt__(self, other: Real) -> Mask:
        return self.trace.compare("<", self, other)

    def __le__(self, other: Real) -> Mask:
        return self.trace.compare("<=", self, other)

    def __gt__(self, other: Real) -> Mask:
        return self.trace.compare(">", self, other)

    def __ge__(self, other: Real) -> Mask:
        return self.trace.compare(">=", self, other)

    def equals(self, other: Real) -> Mask:
        return self.trace.compare("==", self, other)


Real = Lanes | float
#: What a step of `iterate` returns: the lanes that have finished, the next state, and the result so far.
Step = tuple[Mask, Sequence[Real], Result]


def where(mask: Mask, chosen: Real, otherwise: Real) -> Lanes:
    trace = mask.trace
    return Lanes(trace, trace.builder.select(mask.value, trace.value(chosen), trace.value(otherwise)))


def where_rare(
    mask: Mask, compute: Callable[[], Sequence[Real]], otherwise: Sequence[Real]
) -> tuple[Lanes, ...]:
    """`where` for several values, which skips `compute` if no lane needs it."""
    trace, builder = mask.trace, mask.trace.builder
    before = builder.block
    with builder.if_then(trace.in_any_lane(mask), likely=False):
        mixed = [where(mask, *pair) for pair in zip(compute(), otherwise, strict=True)]
        inside = builder.block
    return tuple(
        Lanes(trace, trace.merge((rare.value, inside), (trace.value(usual), before)))
        for rare, usual in zip(mixed, otherwise, strict=True)
    )


def iterate(step: Callable[..., Step[Result]], start: Sequence[Real], max_steps: int) -> Result:
    """Repeats `step(*state)` until every lane has finished, and returns the last step's result.

    A lane that has finished keeps the state with which it did, and so repeats its result while it waits.
    """
    trace = next(each.trace for each in start if isinstance(each, Lanes))
    builder = trace.builder
    before, loop = builder.block, builder.append_basic_block("iterate")
    builder.branch(loop)
    builder.position_at_end(loop)
    steps = trace.merge((INTEGER(1), before))
    state = [Lanes(trace, trace.merge((trace.value(each), before))) for each in start]
    finished, following, result = step(*state)
    for kept, moved in zip(state, following, strict=True):
        kept.value.add_incoming(where(finished, kept, moved).value, builder.block)
    steps.add_incoming(builder.add(steps, INTEGER(1)), builder.block)
    again = builder.and_(trace.in_any_lane(~finished), builder.icmp_signed("<", steps, INTEGER(max_steps)))
    after = builder.append_basic_block("iterated")
    builder.cbranch(again, loop, after)
    builder.position_at_end(after)
    return result
