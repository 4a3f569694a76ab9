"""Records and bare arrays for numba, as `sca.compiler.records` lays them out.

numba's own arrays cannot hold dual numbers and carry much that kernels never use, which slows compilation.

numba learns an operation in two parts. Its typing (the templates and `type_callable`) gives the type of the result from
those of the arguments. Its lowering (`lower_builtin`, `lower_getattr`) writes the LLVM instructions with a `builder`.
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
    """A pointer to the words of a named tuple. `scalar` is the type of its values: float or dual number."""

    def __init__(self, record_class: type, scalar: Any) -> None:
        number_types = {"int": types.int64, "float": types.float64, "value": scalar}
        self.members: dict[str, tuple[int, Any]] = {}  # by name: position and type
        for position, (name, kind, dimensions) in enumerate(fields(record_class)):
            member: Any
            if dimensions:
                member = BlockType(number_types[kind], dimensions)
            elif kind in number_types:
                member = number_types[kind]
            else:
                member = RecordType(kind, scalar)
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
        if name not in record.members:
            return None
        _, member_type = record.members[name]
        return member_type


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


def _indexing_types(block: Any, index: Any) -> tuple[Any, Any] | None:
    """For `block[index]`, the types of the index and of the element or row. None if kernels may not index so."""
    is_tuple = isinstance(index, (types.Tuple, types.UniTuple))
    parts = list(index.types) if is_tuple else [index]
    if not isinstance(block, BlockType) or not all(isinstance(part, types.Integer) for part in parts):
        return None
    dimensions_left = block.dimensions - len(parts)
    if dimensions_left < 0:
        return None
    index_type = types.UniTuple(types.int64, len(parts)) if is_tuple else types.int64
    if dimensions_left == 0:
        return index_type, block.element
    return index_type, BlockType(block.element, dimensions_left)


@infer_global(operator.getitem)
class GetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        block, index = arguments
        indexing = _indexing_types(block, index)
        if indexing is None:
            return None
        index_type, item_type = indexing
        return item_type(block, index_type)


@infer_global(operator.setitem)
class SetItem(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        block, index, _ = arguments
        indexing = _indexing_types(block, index)
        if indexing is None:
            return None
        index_type, item_type = indexing
        return types.none(block, index_type, item_type)


def _locate(builder: Any, block: Any, index: Any) -> tuple[Any, list[Any]]:
    """A pointer to `block[index]`, and the shape of what lies there, which is empty for a single element."""
    shape = cgutils.unpack_tuple(builder, builder.extract_value(block, 1))
    parts = [index] if index.type == WORD else cgutils.unpack_tuple(builder, index)
    # In row-major order, element [i, j, k] is at (i * shape[1] + j) * shape[2] + k.
    offset = parts[0]
    for axis in range(1, len(shape)):
        offset = builder.mul(offset, shape[axis], flags=["nsw"])
        if axis < len(parts):
            offset = builder.add(offset, parts[axis], flags=["nsw"])
    pointer = builder.gep(builder.extract_value(block, 0), [offset], inbounds=True)
    return pointer, shape[len(parts) :]


@lower_builtin(operator.getitem, BlockType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    pointer, shape = _locate(builder, *values)
    if shape:
        return _block(context, builder, signature.return_type, pointer, shape)
    return builder.load(pointer)


@lower_builtin(operator.setitem, BlockType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    block, index, value = values
    pointer, _ = _locate(builder, block, index)
    builder.store(value, pointer)
    return context.get_dummy_value()


@type_callable(len)
def _type_of_length(context: Any) -> Any:
    return lambda block: types.int64 if isinstance(block, BlockType) else None


@lower_builtin(len, BlockType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], [1, 0])  # the first number of the shape


@lower_getattr(BlockType, "shape")
def _shape(context: Any, builder: Any, kind: Any, block: Any) -> Any:
    return builder.extract_value(block, 1)


@type_callable(kernels.address)
def _type_of_address(context: Any) -> Any:
    return lambda array: types.int64


@lower_builtin(kernels.address, BlockType)
def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.ptrtoint(builder.extract_value(values[0], 0), WORD)


@infer_global(kernels.call)
class Call(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.float64(*(kind if isinstance(kind, BlockType) else types.int64 for kind in arguments))


@lower_builtin(kernels.call, types.VarArg(types.Any))
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    function_address, *arguments = values
    # A whole number is passed as it is, and an array as the pointer to its data.
    passed = [value if value.type == WORD else builder.extract_value(value, 0) for value in arguments]
    function = ir.FunctionType(ir.DoubleType(), [value.type for value in passed])
    return builder.call(builder.inttoptr(function_address, function.as_pointer()), passed)
