"""Validated settings turned back into a document: the nested dicts, lists and numbers that a stock file holds."""

from collections.abc import Callable, Mapping
from typing import Any

from pydantic import BaseModel

Document = dict[str, Any]
# Where a setting stands in a document, such as ("fleets", "trawl", "catch").
Place = tuple[str, ...]


def to_document(value: Any) -> Any:
    """Only the settings that were stated, with tables as they were read."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        stated = [key for key in fields if key in value.model_fields_set and not fields[key].exclude]
        return {key: to_document(getattr(value, key)) for key in stated if getattr(value, key) is not None}
    if isinstance(value, Mapping):
        return {key: to_document(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [to_document(inner) for inner in value]
    return value


def section_at(document: Document, place: Place) -> Document:
    """The settings at this place, to be changed where they stand. Sections that are absent are added."""
    for key in place:
        document = document.setdefault(key, {})
    return document


def _is_not_a_section(value: Any) -> bool:
    return not isinstance(value, dict)


def flatten_names(given: Any, is_leaf: Callable[[Any], bool] = _is_not_a_section) -> Any:
    """TOML reads the unquoted key `catch.trawl` as a table within a table; make it one name again.

    `is_leaf` says whether a value is what a name stands for, rather than more of the name.
    """
    if not isinstance(given, dict):
        return given
    flat = {}
    for key, value in given.items():
        if is_leaf(value):
            flat[key] = value
        else:
            for rest, leaf in flatten_names(value, is_leaf).items():
                flat[f"{key}.{rest}"] = leaf
    return flat
