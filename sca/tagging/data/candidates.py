"""The candidate models of a study: the shared settings of [model], changed by each of [models] and [cross]."""

import math
from itertools import product

from sca.tables import InputError
from sca.tables.names import quoted
from sca.tagging.data.settings import ONLY_IN, Settings, Structure

MOST_MODELS = 500


def candidate_models(settings: Settings, source: str) -> dict[str, Structure]:
    """Each candidate by name. A study that lists none has one, which is called "model"."""
    n_models = len(settings.models)
    if settings.cross:
        n_models += math.prod(len(options) for options in settings.cross.values())
    if n_models > MOST_MODELS:
        raise InputError(f"{source}: there are more than {MOST_MODELS} candidate models. State fewer.")

    changes = {name: [structure] for name, structure in settings.models.items()}
    for name, options in _crossed_options(settings):
        stated = [key for option in options for key in option.model_fields_set]
        if name in changes or len(stated) > len(set(stated)):
            raise InputError(
                f"{source}, cross: model {quoted(name)} is stated twice, or gets the same setting from two axes."
                " Give each model its own name, and each setting to one axis."
            )
        changes[name] = options
    if not changes:
        changes = {"model": [settings.model]}
    return {name: combine(settings.model, parts, f"{source}, model {quoted(name)}") for name, parts in changes.items()}


def _crossed_options(settings: Settings) -> list[tuple[str, list[Structure]]]:
    """Every way to take one option from each axis of [cross], with a name such as "F by year, M constant"."""
    if not settings.cross:
        return []
    crossed = []
    for labels in product(*settings.cross.values()):
        choices = list(zip(settings.cross, labels, strict=True))
        name = ", ".join(f"{axis} {label}" for axis, label in choices)
        crossed.append((name, [settings.cross[axis][label] for axis, label in choices]))
    return crossed


def combine(structure: Structure, changes: list[Structure], where: str) -> Structure:
    """The model with these changes made.

    A model may inherit a setting that cannot act in it, since other candidates may need that setting. It may not
    state one itself.
    """
    stated: set[str] = set()
    for change in changes:
        structure = structure.overridden(change)
        stated |= change.model_fields_set
    for kind, keys in ONLY_IN.items():
        misplaced = sorted(stated & keys)
        if kind != structure.kind and misplaced:
            raise InputError(
                f'{where}: {misplaced[0]} belongs to a model of kind = "{kind}". Remove it, or change the kind.'
            )
    unmixed_rates = sorted(key for key in stated if key.startswith("new_"))
    if unmixed_rates and not structure.non_mixing_periods:
        raise InputError(f"{where}: {unmixed_rates[0]} acts only before fish have mixed. Add non_mixing_periods = 1.")
    return structure
