"""Dual numbers for numba: a value and several derivatives in one vector register.

Running a gradient on these gives several exact columns of the Hessian in about the time of one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_cast, lower_getattr, models, register_model, type_callable

from sca.compiler import kernels
from sca.compiler.records import DUAL_WIDTH

DOUBLE = ir.DoubleType()
VECTOR = ir.VectorType(DOUBLE, DUAL_WIDTH)
FIRST = ir.IntType(32)(0)
REAL = (types.Float, types.Integer)


class DualType(types.Type):
    def __init__(self) -> None:
        super().__init__("dual")

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, REAL) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, REAL) else None


dual_type = DualType()


@register_model(DualType)
class DualModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _value(builder: Any, x: Any) -> Any:
    return builder.extract_element(x, FIRST)


def _with_value(builder: Any, x: Any, value: Any) -> Any:
    return builder.insert_element(x, value, FIRST)


def _constant(builder: Any, x: Any) -> Any:
    return x if x.type == VECTOR else _with_value(builder, VECTOR(None), x)


def _scale(builder: Any, x: Any, factor: Any) -> Any:
    lanes = ir.VectorType(ir.IntType(32), DUAL_WIDTH)(None)
    spread = builder.shuffle_vector(_with_value(builder, VECTOR(ir.Undefined), factor), VECTOR(ir.Undefined), lanes)
    return builder.fmul(x, spread, flags=("contract",))


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(_constant(builder, a), _constant(builder, b), flags=("contract",))


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(_constant(builder, a), _constant(builder, b), flags=("contract",))


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    if a.type != b.type:
        return _scale(builder, a, b) if a.type == VECTOR else _scale(builder, b, a)
    slopes = _with_value(builder, b, DOUBLE(0.0))
    return _add(builder, _scale(builder, a, _value(builder, b)), _scale(builder, slopes, _value(builder, a)))


def _divide(builder: Any, a: Any, b: Any) -> Any:
    if b.type != VECTOR:
        return _scale(builder, a, builder.fdiv(DOUBLE(1.0), b))
    a, inverse = _constant(builder, a), builder.fdiv(DOUBLE(1.0), _value(builder, b))
    quotient = builder.fmul(_value(builder, a), inverse)
    slopes = _scale(builder, _with_value(builder, b, DOUBLE(0.0)), quotient)
    return _scale(builder, _subtract(builder, a, slopes), inverse)


def _chain(builder: Any, x: Any, value: Any, slope: Any) -> Any:
    return _with_value(builder, _scale(builder, x, slope), value) if x.type == VECTOR else value


def _lowered(kind: Any) -> Any:
    return dual_type if kind == dual_type else types.float64


def _define_operator(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if dual_type in arguments and all(isinstance(kind, (DualType, *REAL)) for kind in arguments):
                return dual_type(*map(_lowered, arguments))
            return None

    for pair in ((DualType, DualType), (DualType, types.Float), (types.Float, DualType)):
        lower_builtin(function, *pair)(lambda context, builder, signature, values: emit(builder, *values))


def _define_function(name: str, slope: Callable[..., Any]) -> None:
    function = getattr(kernels, name)
    type_callable(function)(lambda context: lambda x: _lowered(x)(_lowered(x)))

    @lower_builtin(function, types.Any)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = values
        point = _value(builder, x) if x.type == VECTOR else x
        declared = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE]), f"llvm.{name}.f64")
        value = builder.call(declared, [point])
        return _chain(builder, x, value, slope(builder, point, value))


for _name, _emit in (("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)):
    _define_operator(getattr(operator, _name), _emit)
    _define_operator(getattr(operator, "i" + _name), _emit)
_define_function("exp", lambda builder, point, value: value)
_define_function("log", lambda builder, point, value: builder.fdiv(DOUBLE(1.0), point))
_define_function("sqrt", lambda builder, point, value: builder.fdiv(DOUBLE(0.5), value))

type_callable(kernels.chain)(
    lambda context: lambda x, value, slope: _lowered(x)(_lowered(x), types.float64, types.float64)
)
lower_builtin(kernels.chain, types.Any, types.Float, types.Float)(
    lambda context, builder, signature, values: _chain(builder, *values)
)
type_callable(operator.neg)(lambda context: lambda x: dual_type if x == dual_type else None)
lower_builtin(operator.neg, DualType)(lambda context, builder, signature, values: builder.fneg(values[0]))
lower_getattr(DualType, "real")(lambda context, builder, kind, x: _value(builder, x))


@infer_getattr
class DualAttributes(AttributeTemplate):
    key = DualType

    def resolve_real(self, kind: Any) -> Any:
        return types.float64


@lower_cast(types.Number, DualType)
def _from_real(context: Any, builder: Any, source: Any, target: Any, x: Any) -> Any:
    return _constant(builder, context.cast(builder, x, source, types.float64))
