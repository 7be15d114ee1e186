"""Eight doubles that the processor works on at once, as a type for compiled code.

LLVM vectorises only innermost loops, and a recursion is an innermost loop that cannot be vectorised. With
`Lanes` one recursion serves eight points. LLVM splits them into whatever the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 8
Lanes = Any  # supports +, - and * with another or with a float

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, with a number repeated in every lane."""
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _LANES:
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))
        vectors.append(value)
    return vectors


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(row.data, [values[1]]), _VECTOR.as_pointer())


def _require_row(row: Any) -> None:
    if (row.dtype, row.ndim, row.layout) != (types.float64, 1, "C"):
        raise TypeError(f"lanes need a contiguous row of doubles, not {row}")


def _spread(typing: Any, number: Any) -> Any:
    """A number in every lane."""
    return _LANES(number), lambda *call: _vectors(*call)[0]


def _take(typing: Any, row: Any, start: Any) -> Any:
    """row[start : start + WIDTH]"""
    _require_row(row)
    return _LANES(row, types.intp), lambda *call: call[1].load(_address(*call), align=8)


def _put(typing: Any, row: Any, start: Any, lanes: Any) -> Any:
    """row[start : start + WIDTH] = lanes"""
    _require_row(row)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(row, types.intp, _LANES), generate


def _multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where there is one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64")
        return builder.call(fused, _vectors(context, builder, signature, values))

    return _LANES(a, b, c), generate


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    """One of the eight."""
    return types.float64(_LANES, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


def _define(operation: Any, instruction: str) -> None:
    def typed(typing: Any, a: Any, b: Any) -> Any:
        return _LANES(a, b), lambda *call: getattr(call[1], instruction)(*_vectors(*call))

    apply = intrinsic(typed)
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


for _operation, _instruction in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _define(_operation, _instruction)

spread, take, put, multiply_add, lane = map(intrinsic, (_spread, _take, _put, _multiply_add, _lane))
