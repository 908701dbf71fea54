"""A number type for numba that holds one value for each of several scenarios, in a SIMD register.

Kernels read as scalar code: `rows(array)[i]` is row i of a (rows, WIDTH) array, and arithmetic on it
acts on every lane. Lanes never mix, so a scenario's result does not depend on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from dispatch.arrays import Floats

WIDTH = 16

Lanes = Any
"""WIDTH floats. Exists only inside kernels."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_CACHE_LINE_BYTES = 64
_FUSED = ("contract",)


def aligned_rows(count: int) -> Floats:
    """A zeroed (count, WIDTH) array whose rows do not straddle cache lines."""
    block = np.zeros(count * WIDTH + _CACHE_LINE_BYTES // 8)
    skip = -block.ctypes.data % _CACHE_LINE_BYTES // 8
    return block[skip : skip + count * WIDTH].reshape(count, WIDTH)


class _LanesType(types.Type):
    pass


class _RowsType(types.Type):
    pass


_lanes, _rows = _LanesType("Lanes"), _RowsType("Rows")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_RowsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer()))


@intrinsic
def rows(_typing: Any, array: Any) -> Any:
    """View a C-contiguous (rows, WIDTH) array, which the caller keeps alive, as rows of lanes."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return (_rows(array), emit) if array == types.float64[:, ::1] else None


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.gep(arguments[0], [context.cast(builder, arguments[1], signature.args[1], types.intp)])


type_callable(operator.getitem)(lambda _: lambda table, row: _lanes if table == _rows else None)
type_callable(operator.setitem)(lambda _: lambda table, row, value: types.none if table == _rows else None)


@lower_builtin(operator.getitem, _RowsType, types.Integer)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_row_address(context, builder, signature, arguments), align=8)


@lower_builtin(operator.setitem, _RowsType, types.Integer, types.Any)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = _as_vector(context, builder, signature.args[2], arguments[2])
    builder.store(value, _row_address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _lanes:
        return value
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _define(function: Callable[..., Any], arity: int, emit: Callable[..., Any], on_scalars: bool) -> None:
    """Teach numba `function` on lanes. Scalar operands stand for the same value in every lane."""

    def result(*operands: Any) -> Any:
        numeric = all(kind == _lanes or isinstance(kind, types.Number) for kind in operands)
        return _lanes if numeric and (on_scalars or _lanes in operands) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(signature.args, arguments, strict=True)
        return emit(builder, *(_as_vector(context, builder, kind, value) for kind, value in pairs))

    typers = {1: lambda a: result(a), 2: lambda a, b: result(a, b), 4: lambda a, b, c, d: result(a, b, c, d)}
    type_callable(function)(lambda _: typers[arity])
    if on_scalars:
        lower_builtin(function, *[types.Any] * arity)(lower)
    elif arity == 1:
        lower_builtin(function, _LanesType)(lower)
    else:
        for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
            lower_builtin(function, *kinds)(lower)


def _instruction(name: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=_FUSED)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, operand: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [operand])

    return emit


def _select_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _lane_function(arity: int, emit: Callable[..., Any]) -> Callable[..., Lanes]:
    def only_in_kernels(*_: Lanes) -> Lanes:
        raise NotImplementedError("lane functions run only inside kernels")

    _define(only_in_kernels, arity, emit, on_scalars=True)
    return only_in_kernels


for _name, _plain, _in_place in (
    ("fadd", operator.add, operator.iadd),
    ("fsub", operator.sub, operator.isub),
    ("fmul", operator.mul, operator.imul),
    ("fdiv", operator.truediv, operator.itruediv),
):
    _define(_plain, 2, _instruction(_name), on_scalars=False)
    _define(_in_place, 2, _instruction(_name), on_scalars=False)
_define(operator.neg, 1, _instruction("fneg"), on_scalars=False)

spread = _lane_function(1, lambda _, value: value)
magnitude = _lane_function(1, _llvm_function("fabs"))
nearest_integer = _lane_function(1, _llvm_function("rint"))
exp = _lane_function(1, _llvm_function("exp"))
if_less = _lane_function(4, _select_less)
larger = _lane_function(2, lambda builder, a, b: _select_less(builder, a, b, b, a))
smaller = _lane_function(2, lambda builder, a, b: _select_less(builder, b, a, b, a))
