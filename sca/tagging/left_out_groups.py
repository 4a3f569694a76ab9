"""Settings that name a group of tags which only_groups leaves out."""

from collections.abc import Mapping, Sequence
from typing import Any

from sca.tagging.levels import same_label
from sca.tagging.settings import RateStructure, Structure

BY_GROUP = ("reporting", "initial_survival", "annual_retention")


def without_groups(setting: Any, groups: Sequence[str]) -> Any:
    """A rate, or a table of values by group, without the values that it gives for these groups."""
    if isinstance(setting, RateStructure) and isinstance(setting.fixed, Mapping):
        return setting.model_copy(update={"fixed": without_groups(setting.fixed, groups) or None})
    if not isinstance(setting, Mapping):
        return setting
    return {
        key: value
        for key, value in setting.items()
        if not any(same_label(part, group) for part in (key, *key.split(",")) for group in groups)
    }


def for_fitted_groups(structure: Structure, left_out: Sequence[str]) -> Structure:
    """The model without the values that it gives for the groups that are `left_out`."""
    stated = structure.model_fields_set.intersection(BY_GROUP)
    return structure.model_copy(update={name: without_groups(getattr(structure, name), left_out) for name in stated})
