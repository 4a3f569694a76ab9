"""An analysis's settings: those of the stock file, overlaid with the keywords of a call."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sca.stock.documents.plain_settings import to_document
from sca.tables import Section, validate

Settings = TypeVar("Settings", bound=Section)


def overlay(settings_class: type[Settings], call: str, *layers: Section | Mapping[str, Any] | None) -> Settings:
    """Later layers win. None states nothing, whether as a layer or as a value."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged |= {key: _plain(value) for key, value in to_document(layer or {}).items() if value is not None}
    return validate(settings_class, merged, call)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items()}
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
