"""Vectors of 32-bit whole numbers, for kernels whose loops are too short for the compiler to vectorise.

They exist only inside a kernel. LLVM turns them into whatever instructions the processor has.
Each function here is a Numba intrinsic: kernels call it without its first parameter, and it returns its
signature and a function that writes its LLVM instructions.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 16
"""How many numbers a vector holds; each place in it is a lane."""
_LANE = ir.IntType(32)
_VECTOR = ir.VectorType(_LANE, LANES)


class _VectorType(types.Type):
    pass


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_vector = _VectorType("vector")
_ROW = types.Array(types.int32, 1, "C")


def _address(context: Any, builder: Any, row: Any, at: Any) -> Any:
    array = context.make_array(_ROW)(context, builder, row)
    for edge in (at, builder.add(at, at.type(LANES - 1))) if context.enable_boundscheck else ():
        cgutils.do_boundscheck(context, builder, edge, array.nitems, 0)
    return builder.bitcast(builder.gep(array.data, [at]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, row: Any, at: Any) -> Any:
    """The vector `row[at : at + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=4)

    return _vector(_ROW, types.intp), generate


@intrinsic
def store(typing: Any, row: Any, at: Any, vector: Any) -> Any:
    """Write `vector` to `row[at : at + LANES]`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=4)
        return context.get_dummy_value()

    return types.none(_ROW, types.intp, _vector), generate


@intrinsic
def filled(typing: Any, value: Any) -> Any:
    """The vector with `value` in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _LANE(0))
        return builder.shuffle_vector(first, first, _VECTOR(None))

    return _vector(types.int32), generate


@intrinsic
def added(typing: Any, one: Any, other: Any) -> Any:
    """The sum of two vectors, lane by lane."""
    return _vector(_vector, _vector), lambda context, builder, signature, pair: builder.add(*pair)


@intrinsic
def larger(typing: Any, one: Any, other: Any) -> Any:
    """The maximum of two vectors, lane by lane."""
    return _vector(_vector, _vector), lambda context, builder, signature, pair: _pick(builder, ">", pair)


@intrinsic
def smaller(typing: Any, one: Any, other: Any) -> Any:
    """The minimum of two vectors, lane by lane."""
    return _vector(_vector, _vector), lambda context, builder, signature, pair: _pick(builder, "<", pair)


@intrinsic
def joined(typing: Any, head: Any, lane: Any, tail: Any) -> Any:
    """The lanes of `head` before the number `lane`, and those of `tail` from there on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[1], _LANE(0))
        lanes = builder.shuffle_vector(first, first, _VECTOR(None))
        is_head = builder.icmp_signed("<", _VECTOR([_LANE(number) for number in range(LANES)]), lanes)
        return builder.select(is_head, arguments[0], arguments[2])

    return _vector(_vector, types.int32, _vector), generate


def _pick(builder: Any, comparison: str, pair: Any) -> Any:
    return builder.select(builder.icmp_signed(comparison, *pair), *pair)


@intrinsic
def lowest(typing: Any, vector: Any) -> Any:
    """The least of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_LANE, [_VECTOR])
        name = f"llvm.vector.reduce.smin.v{LANES}i32"
        least = builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
        return builder.sext(least, ir.IntType(64))

    return types.int64(_vector), generate
