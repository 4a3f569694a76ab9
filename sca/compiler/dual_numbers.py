"""Dual numbers for numba: a value and several derivatives in one vector register.

A dual number is (a, a'), where a is a value and a' holds its derivatives by up to 7 parameters. Arithmetic carries the
derivatives along exactly, which is the forward mode of automatic differentiation:

    (a, a') + (b, b') = (a + b,  a' + b')
    (a, a') * (b, b') = (a b,    a' b + a b')
    (a, a') / (b, b') = (a / b,  (a' - (a / b) b') / b)
    f((a, a'))        = (f(a),   f'(a) a')

A constant c is (c, 0). Lane 0 of the register holds the value and the other lanes hold the derivatives, so that one
instruction serves all of them. Running a model's gradient on dual numbers thus gives 7 exact columns of its Hessian in
about the time of one.

The functions here do no arithmetic themselves: they write LLVM instructions with numba's `builder`.

References
----------
Griewank and Walther (2008), Evaluating Derivatives, 2nd edition. SIAM.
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
VALUE_LANE = ir.IntType(32)(0)
REAL = (types.Float, types.Integer)
# Lets LLVM fuse a multiplication and an addition into one instruction.
MAY_FUSE = ("contract",)


class DualType(types.Type):
    """A variable that holds a real number on one path and a dual number on another is a dual number."""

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
    return builder.extract_element(x, VALUE_LANE)


def _with_value(builder: Any, x: Any, value: Any) -> Any:
    return builder.insert_element(x, value, VALUE_LANE)


def _without_value(builder: Any, x: Any) -> Any:
    """(0, a') from (a, a')."""
    return _with_value(builder, x, DOUBLE(0.0))


def _as_dual(builder: Any, x: Any) -> Any:
    if x.type == VECTOR:
        return x
    zeros = VECTOR(None)
    return _with_value(builder, zeros, x)


def _scale(builder: Any, x: Any, factor: Any) -> Any:
    """Every lane of `x` times a float."""
    undefined = VECTOR(ir.Undefined)
    from_lane_zero = ir.VectorType(ir.IntType(32), DUAL_WIDTH)(None)
    factor_in_every_lane = builder.shuffle_vector(_with_value(builder, undefined, factor), undefined, from_lane_zero)
    return builder.fmul(x, factor_in_every_lane, flags=MAY_FUSE)


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(_as_dual(builder, a), _as_dual(builder, b), flags=MAY_FUSE)


def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(_as_dual(builder, a), _as_dual(builder, b), flags=MAY_FUSE)


def _multiply(builder: Any, a: Any, b: Any) -> Any:
    if b.type != VECTOR:
        return _scale(builder, a, b)
    if a.type != VECTOR:
        return _scale(builder, b, a)
    # (a, a') b + (0, b') a
    b_derivatives = _without_value(builder, b)
    return _add(builder, _scale(builder, a, _value(builder, b)), _scale(builder, b_derivatives, _value(builder, a)))


def _divide(builder: Any, a: Any, b: Any) -> Any:
    if b.type != VECTOR:
        return _scale(builder, a, builder.fdiv(DOUBLE(1.0), b))
    # ((a, a') - (0, b') a / b) / b
    a = _as_dual(builder, a)
    reciprocal = builder.fdiv(DOUBLE(1.0), _value(builder, b))
    quotient = builder.fmul(_value(builder, a), reciprocal)
    correction = _scale(builder, _without_value(builder, b), quotient)
    return _scale(builder, _subtract(builder, a, correction), reciprocal)


def _chain(builder: Any, x: Any, value: Any, slope: Any) -> Any:
    """f(x), given the floats f(a) and f'(a) at the value a of `x`."""
    if x.type != VECTOR:
        return value
    return _with_value(builder, _scale(builder, x, slope), value)


def _dual_or_float(kind: Any) -> Any:
    """The type in which an operand is used: whole numbers become floats."""
    return dual_type if kind == dual_type else types.float64


def _define_operator(function: Callable[..., Any], emit: Callable[..., Any]) -> None:
    """Teach numba an operator between two dual numbers, or between a dual number and a real one."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if dual_type in arguments and all(isinstance(kind, (DualType, *REAL)) for kind in arguments):
                return dual_type(*map(_dual_or_float, arguments))
            return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *values)

    for operands in ((DualType, DualType), (DualType, types.Float), (types.Float, DualType)):
        lower_builtin(function, *operands)(lower)


def _define_function(name: str, slope: Callable[..., Any]) -> None:
    """Teach numba the function of this name in `kernels`. `slope(builder, a, f(a))` writes its derivative."""
    function = getattr(kernels, name)

    @type_callable(function)
    def typing(context: Any) -> Any:
        def signature(x: Any) -> Any:
            number = _dual_or_float(x)
            return number(number)

        return signature

    @lower_builtin(function, types.Any)
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,) = values
        point = _value(builder, x) if x.type == VECTOR else x
        declared = cgutils.get_or_insert_function(builder.module, ir.FunctionType(DOUBLE, [DOUBLE]), f"llvm.{name}.f64")
        value = builder.call(declared, [point])
        return _chain(builder, x, value, slope(builder, point, value))


for _name, _emit in (("add", _add), ("sub", _subtract), ("mul", _multiply), ("truediv", _divide)):
    _define_operator(getattr(operator, _name), _emit)
    _define_operator(getattr(operator, "i" + _name), _emit)  # the same in place, such as +=

# exp'(a) = exp(a),  log'(a) = 1 / a,  sqrt'(a) = 0.5 / sqrt(a).
_define_function("exp", lambda builder, point, value: value)
_define_function("log", lambda builder, point, value: builder.fdiv(DOUBLE(1.0), point))
_define_function("sqrt", lambda builder, point, value: builder.fdiv(DOUBLE(0.5), value))


@type_callable(kernels.chain)
def _type_of_chain(context: Any) -> Any:
    def signature(x: Any, value: Any, slope: Any) -> Any:
        number = _dual_or_float(x)
        return number(number, types.float64, types.float64)

    return signature


@lower_builtin(kernels.chain, types.Any, types.Float, types.Float)
def _lower_chain(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _chain(builder, *values)


@type_callable(operator.neg)
def _type_of_negative(context: Any) -> Any:
    return lambda x: dual_type if x == dual_type else None


@lower_builtin(operator.neg, DualType)
def _negative(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.fneg(values[0])


@lower_getattr(DualType, "real")
def _real(context: Any, builder: Any, kind: Any, x: Any) -> Any:
    return _value(builder, x)


@infer_getattr
class DualAttributes(AttributeTemplate):
    key = DualType

    def resolve_real(self, kind: Any) -> Any:
        return types.float64


@lower_cast(types.Number, DualType)
def _from_real(context: Any, builder: Any, source: Any, target: Any, x: Any) -> Any:
    return _as_dual(builder, context.cast(builder, x, source, types.float64))
