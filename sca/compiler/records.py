"""How a named tuple of arrays is handed to compiled code.

Each field takes four 64-bit words: a number, or an array's address followed by its shape, or the address of another
record. The field's annotation says which. Passing one pointer keeps calls cheap and compilation quick.
"""

import math
import struct
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from sca.compiler.kernels import address

WORDS_PER_FIELD = 4
# A dual number is its value followed by this many derivatives, less one: whole vector registers.
DUAL_WIDTH = 8
_ALIGNMENT = 8 * DUAL_WIDTH
_PADDING = [(0, 0, 0), (0, 0), (0,), ()]


class Field(NamedTuple):
    name: str
    kind: Any  # "int", "float", "value", or the class of a nested record
    dimensions: int


@cache
def fields(record_class: type) -> tuple[Field, ...]:
    found = []
    for name, hint in get_type_hints(record_class, include_extras=True).items():
        if get_args(hint):
            found.append(Field(name, *get_args(hint)[1:]))
        else:
            found.append(Field(name, {int: "int", bool: "int", float: "float"}.get(hint, hint), 0))
    return tuple(found)


class Packed:
    """A record's words, with everything they point to kept alive."""

    def __init__(self, record: Any) -> None:
        self._held: list[Any] = []
        words: list[int] = []
        record_class: type = type(record)
        for (name, kind, dimensions), content in zip(fields(record_class), record, strict=True):
            if dimensions:
                array = np.ascontiguousarray(content, np.int64 if kind == "int" else np.float64)
                if array.ndim != dimensions:
                    raise TypeError(f"{record_class.__name__}.{name} needs {dimensions} dimensions, not {array.ndim}")
                self._held.append(array)
                words += (address(array), *array.shape, *_PADDING[dimensions])
            elif kind == "int":
                words += (int(content), 0, 0, 0)
            elif kind == "float":
                words += (struct.unpack("q", struct.pack("d", content))[0], 0, 0, 0)
            else:
                self._held.append(Packed(content))
                words += (self._held[-1].address, 0, 0, 0)
        self._words = np.array(words, np.int64)
        self.address = address(self._words)


class Layout:
    """Where each field of a model's state lies in one flat buffer."""

    def __init__(self, state_class: type, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self.state_class = state_class
        self.places: dict[str, tuple[int, int, tuple[int, ...]]] = {}
        self.size = 0
        words = []
        for name, _, dimensions in fields(state_class):
            shape = tuple(shapes[name])
            if len(shape) != dimensions:
                raise TypeError(f"{state_class.__name__}.{name} needs {dimensions} dimensions, not {len(shape)}")
            words.append((self.size, *shape, *_PADDING[dimensions]))
            self.places[name] = (self.size, self.size + math.prod(shape), shape)
            self.size += math.prod(shape)
        self._words = np.array(words, np.int64)

    def views(self, buffer: np.ndarray) -> Any:
        return self.state_class(*(buffer[start:stop].reshape(shape) for start, stop, shape in self.places.values()))

    def allocate(self, width: int) -> tuple[np.ndarray, np.ndarray]:
        """A zeroed buffer of `width` floats for each value, and the words of the record that points into it."""
        room = np.zeros(self.size * width + DUAL_WIDTH)
        start = address(room)
        skip = -start % _ALIGNMENT
        words = self._words.copy()
        words[:, 0] = start + skip + words[:, 0] * (8 * width)
        return room[skip // 8 : skip // 8 + self.size * width], words
