"""An analysis's settings: those of the stock file, overlaid with the keywords of a call."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from sca.stock.settings.plain_values import to_document
from sca.tables import Section, validate

Settings = TypeVar("Settings", bound=Section)


def overlay(settings_class: type[Settings], call: str, *layers: Section | Mapping[str, Any] | None) -> Settings:
    """Merge the layers, later ones winning, and validate the result. An error names the analysis as `call`.

    None states nothing, whether as a whole layer or as one value.
    """
    merged: dict[str, Any] = {}
    for layer in layers:
        if layer is None:
            continue
        for key, value in to_document(layer).items():
            if value is not None:
                merged[key] = _without_numpy(value)
    return validate(settings_class, merged, call)


def _without_numpy(value: Any) -> Any:
    """Validation takes Python's lists and numbers, but users often pass numpy's."""
    if isinstance(value, dict):
        return {key: _without_numpy(inner) for key, inner in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value
