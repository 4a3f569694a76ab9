"""Records and bare arrays for numba, as `sca.compiler.records` lays them out.

numba's own arrays cannot hold dual numbers and carry much that kernels never use, which slows compilation.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import lower_builtin, lower_getattr, lower_getattr_generic, models, register_model, type_callable

from sca.compiler import kernels
from sca.compiler.records import WORDS_PER_FIELD, fields

WORD = ir.IntType(64)


class BlockType(types.Type):
    """A row-major array: a pointer and a shape."""

    def __init__(self, element: Any, dimensions: int) -> None:
        self.element, self.dimensions = element, dimensions
        super().__init__(f"block({element}, {dimensions})")


class RecordType(types.Type):
    def __init__(self, record_class: type, scalar: Any) -> None:
        self.members: dict[str, tuple[int, Any]] = {}
        for position, (name, kind, dimensions) in enumerate(fields(record_class)):
            element = {"int": types.int64, "float": types.float64, "value": scalar}.get(kind)
            member = BlockType(element, dimensions) if dimensions else element or RecordType(kind, scalar)
            self.members[name] = (position, member)
        super().__init__(f"{record_class.__module__}.{record_class.__qualname__}({scalar})")


@register_model(BlockType)
class BlockModel(models.StructModel):
    def __init__(self, manager: Any, kind: BlockType) -> None:
        members = [("data", types.CPointer(kind.element)), ("shape", types.UniTuple(types.int64, kind.dimensions))]
        super().__init__(manager, kind, members)


@register_model(RecordType)
class RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RecordType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@infer_getattr
class RecordAttributes(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> Any:  # type: ignore[override]
        return record.members[name][1] if name in record.members else None


@infer_getattr
class BlockAttributes(AttributeTemplate):
    key = BlockType

    def resolve_shape(self, block: BlockType) -> Any:
        return types.UniTuple(types.int64, block.dimensions)


def _block(context: Any, builder: Any, kind: BlockType, data: Any, shape: list[Any]) -> Any:
    block = builder.insert_value(context.get_value_type(kind)(ir.Undefined), data, 0)
    return builder.insert_value(block, cgutils.pack_array(builder, shape), 1)


@lower_getattr_generic(RecordType)
def _read_field(context: Any, builder: Any, record: RecordType, words: Any, name: str) -> Any:
    position, kind = record.members[name]

    def load(offset: int, as_type: Any) -> Any:
        pointer = builder.gep(words, [WORD(position * WORDS_PER_FIELD + offset)], inbounds=True)
        word = builder.load(builder.bitcast(pointer, as_type.as_pointer()))
        # Records never change during a call, so these loads may be lifted out of loops.
        word.set_metadata("invariant.load", builder.module.add_metadata([]))
        return word

    if not isinstance(kind, BlockType):
        return load(0, context.get_value_type(kind))
    data = load(0, context.get_data_type(kind.element).as_pointer())
    return _block(context, builder, kind, data, [load(1 + axis, WORD) for axis in range(kind.dimensions)])


def _indexed(block: Any, index: Any) -> tuple[Any, Any] | None:
    """The index as whole numbers, and the element or row that it picks."""
    parts = list(index.types) if isinstance(index, (types.Tuple, types.UniTuple)) else [index]
    if not isinstance(block, BlockType) or not all(isinstance(part, types.Integer) for part in parts):
        return None
    left = block.dimensions - len(parts)
    if left < 0:
        return None
    whole = types.UniTuple(types.int64, len(parts)) if isinstance(index, types.BaseTuple) else types.int64
    return whole, BlockType(block.element, left) if left else block.element


@infer_global(operator.getitem)
class GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        found = _indexed(*arguments)
        return found and found[1](arguments[0], found[0])


@infer_global(operator.setitem)
class SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        found = _indexed(*arguments[:2])
        return found and types.none(arguments[0], *found)


def _locate(builder: Any, block: Any, index: Any) -> tuple[Any, list[Any]]:
    shape = cgutils.unpack_tuple(builder, builder.extract_value(block, 1))
    parts = [index] if index.type == WORD else cgutils.unpack_tuple(builder, index)
    offset = parts[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(parts):
            offset = builder.add(offset, parts[axis], flags=["nsw"])
    return builder.gep(builder.extract_value(block, 0), [offset], inbounds=True), shape[len(parts) :]


@lower_builtin(operator.getitem, BlockType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer, rest = _locate(builder, *values)
    return _block(context, builder, signature.return_type, pointer, rest) if rest else builder.load(pointer)


@lower_builtin(operator.setitem, BlockType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _locate(builder, *values[:2])[0])
    return context.get_dummy_value()


type_callable(len)(lambda context: lambda block: types.int64 if isinstance(block, BlockType) else None)
lower_builtin(len, BlockType)(lambda context, builder, signature, values: builder.extract_value(values[0], [1, 0]))
lower_getattr(BlockType, "shape")(lambda context, builder, kind, block: builder.extract_value(block, 1))
type_callable(kernels.address)(lambda context: lambda array: types.int64)
lower_builtin(kernels.address, BlockType)(
    lambda context, builder, signature, values: builder.ptrtoint(builder.extract_value(values[0], 0), WORD)
)


@infer_global(kernels.call)
class Call(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.float64(*(kind if isinstance(kind, BlockType) else types.int64 for kind in arguments))


@lower_builtin(kernels.call, types.VarArg(types.Any))
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    passed = [value if value.type == WORD else builder.extract_value(value, 0) for value in values[1:]]
    function = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
    return builder.call(builder.inttoptr(values[0], function.as_pointer()), passed)
