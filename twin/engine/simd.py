"""A numba type for eight numbers at once, one for each of eight runs.

Arithmetic and comparisons on it become the processor's vector instructions, whatever their width.
Left to find these loops itself, the compiler vectorises only some. Nothing is reordered or fused,
so a run's result is the same in any lane and on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .rng import COUNTER_STEP, MIXERS
from .trials import LANES

# numba's decorators replace a function's signature with that of the code that it generates.
_intrinsic: Callable[..., Any] = intrinsic

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    """Eight floats, or the eight flags that comparing them gives."""


_floats, _flags = _Lanes("FloatLanes"), _Lanes("FlagLanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        flags = ir.VectorType(ir.IntType(1), LANES)
        super().__init__(manager, kind, _FLOATS if kind == _floats else flags)


def _repeated(builder: Any, scalar: Any) -> Any:
    vector = ir.VectorType(scalar.type, LANES)(None)
    vector = builder.insert_element(vector, scalar, _INT(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, LANES)(None))


def _as_lanes(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number repeated in every lane."""
    return [
        value
        if isinstance(kind, _Lanes)
        else _repeated(builder, context.cast(builder, value, kind, types.float32))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _row_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Where row `values[1]` of the contiguous (rows, LANES) array `values[0]` starts."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    element = context.get_data_type(signature.args[0].dtype)
    rows = builder.bitcast(data, ir.VectorType(element, LANES).as_pointer())
    return cgutils.gep(
        builder, rows, context.cast(builder, values[1], signature.args[1], types.intp)
    )


@_intrinsic
def spread_out(_typing: Any, number: Any) -> Any:
    """`number` in every lane."""
    return _floats(number), lambda *call: _as_lanes(*call)[0]


@_intrinsic
def load(_typing: Any, array: Any, row: Any) -> Any:
    """A row of float32 or uint8, as floats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_row_pointer(context, builder, signature, values), align=1)
        return lanes if array.dtype == types.float32 else builder.uitofp(lanes, _FLOATS)

    return _floats(array, row), generate


@_intrinsic
def store(_typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=1)

    return types.void(array, row, lanes), generate


@_intrinsic
def where(_typing: Any, flags: Any, chosen: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_as_lanes(context, builder, signature, values))

    return _floats(flags, chosen, other), generate


@_intrinsic
def in_any_lane(_typing: Any, flags: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(flags), generate


@_intrinsic
def noise(_typing: Any, keys: Any, row: Any, counter: Any) -> Any:
    """`rng.noise` of a row of uint32 `keys` and one `counter`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mixed = builder.load(_row_pointer(context, builder, signature, values), align=1)
        count = context.cast(builder, values[2], counter, types.uint32)
        mixed = builder.xor(mixed, _repeated(builder, builder.mul(count, _INT(COUNTER_STEP))))
        for mixer in MIXERS:
            mixed = builder.xor(mixed, builder.lshr(mixed, _repeated(builder, _INT(16))))
            mixed = builder.mul(mixed, _repeated(builder, _INT(mixer)))
        scale = _repeated(builder, ir.FloatType()(2**-31))
        return builder.fmul(builder.sitofp(mixed, _FLOATS), scale)

    return _floats(keys, row, counter), generate


def _extreme(name: str) -> Any:
    # As a comparison and a choice, a store of the result would become a slow masked one.
    @_intrinsic
    def extreme(_typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(_FLOATS, [_FLOATS, _FLOATS])
            function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{LANES}f32")
            operands = _as_lanes(context, builder, signature, values)
            return builder.call(function, operands, fastmath=("nnan",))

        return _floats(left, right), generate

    return extreme


least, most = _extreme("llvm.minnum"), _extreme("llvm.maxnum")


def _define(symbol: Callable[..., Any], result: _Lanes, instruction: str, *details: str) -> None:
    @_intrinsic
    def apply(_typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = _as_lanes(context, builder, signature, values)
            return getattr(builder, instruction)(*details, *operands)

        return result(left, right), generate

    @overload(symbol)
    def _(left, right):  # noqa: ANN001, ANN202 - numba wants the lambda's very signature
        if isinstance(left, _Lanes) or isinstance(right, _Lanes):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, _floats, "fadd")
_define(operator.sub, _floats, "fsub")
_define(operator.mul, _floats, "fmul")
_define(operator.truediv, _floats, "fdiv")
_define(operator.and_, _flags, "and_")
_define(operator.or_, _flags, "or_")
_define(operator.lt, _flags, "fcmp_ordered", "<")
_define(operator.le, _flags, "fcmp_ordered", "<=")
_define(operator.gt, _flags, "fcmp_ordered", ">")
_define(operator.eq, _flags, "fcmp_ordered", "==")
