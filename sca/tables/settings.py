"""Validating what users state, with pydantic's findings put in plain words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from sca.tables.errors import InputError
from sca.tables.names import did_you_mean, quoted

Model = TypeVar("Model", bound=BaseModel)
Finding = Mapping[str, Any]
Place = tuple[str | int, ...]
MAX_PROBLEMS = 50

_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "list": "a list in [brackets]",
    "tuple": "a list in [brackets]",
    "set": "a list in [brackets]",
    "dict": "a table of settings",
    "mapping": "a table of settings",
    "model": "a table of settings",
}
_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "too_short": "a list of {min_length} or more items",
    "too_long": "a list of at most {max_length} items",
    "finite_number": "a finite number",
    "literal_error": "{expected}",
    "enum": "{expected}",
}


class Section(BaseModel):
    """A group of settings: immutable, with no unknown keys and no NaN."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )


def validate(model_class: type[Model], document: Any, source: str) -> Model:
    """Build the model, or raise one InputError that lists every problem."""
    try:
        return model_class.model_validate(document)
    except ValidationError as error:
        findings: Sequence[Finding] = error.errors(include_url=False)
    by_place: dict[Place, list[Finding]] = {}
    for finding in findings:
        by_place.setdefault(_place(finding, document), []).append(finding)
    # Where a value has the shape of one member of a union, only that member's complaints help.
    parents = {place[:length] for place in by_place for length in range(len(place))}
    problems: list[str] = []
    for place, group in by_place.items():
        specific = [finding for finding in group if not _is_wrong_kind(finding)]
        if specific or place not in parents:
            problems += _describe(specific or group, place, model_class, source)
        if len(problems) > MAX_PROBLEMS:
            problems[MAX_PROBLEMS:] = [f"{source}: there are more problems. Mend these first."]
            break
    raise InputError(*dict.fromkeys(problems))


def _place(finding: Finding, document: Any) -> Place:
    """The finding's path through the document, without the labels that pydantic adds for members of a union."""
    place, value, steps = [], document, finding["loc"]
    for position, step in enumerate(steps):
        in_table = isinstance(value, Mapping) and step in value
        in_list = isinstance(value, list | tuple) and isinstance(step, int) and step < len(value)
        if in_table or in_list:
            place.append(step)
            value = value[step]
        elif position == len(steps) - 1 and finding["type"] in ("missing", "extra_forbidden"):
            place.append(step)
    return tuple(place)


def _is_wrong_kind(finding: Finding) -> bool:
    if finding["type"] == "literal_error":
        return not isinstance(finding["input"], str)
    return finding["type"].endswith(("_type", "_parsing", "_from_float")) or finding["type"] == "is_instance_of"


def _describe(group: list[Finding], place: Place, model_class: type[BaseModel], source: str) -> list[str]:
    path = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")
    where = ", ".join(filter(None, (source, path)))
    finding = group[0]
    kind, context = finding["type"], finding.get("ctx", {})
    raised = context.get("error")
    if isinstance(raised, InputError):
        # A problem that names its own file needs no second address.
        located = re.compile(rf"{re.escape(source)}[,:]|[^:\"]*\.\w{{2,4}}[,:] |[^:]*, row \d+")
        return [problem if located.match(problem) else f"{where}: {problem}" for problem in raised.problems]
    if isinstance(raised, Exception):
        return [f"{where}: {raised}"]
    if kind == "missing":
        return [f"{where}: this is required, but is not given. Add it."]
    if kind == "extra_forbidden":
        hint = did_you_mean(str(place[-1]), _known_keys(model_class, finding["loc"][:-1]))
        if place[-1] in model_class.model_fields and source.lower().endswith(".toml"):
            return [
                f"{where}: there is no such setting in this section. Move {place[-1]} above the first [section] of"
                f" the file.{hint if hint.endswith('?') else ''}"
            ]
        return [f"{where}: there is no such setting.{hint or ' Remove it.'}"]
    if kind == "union_tag_not_found":
        return [f"{where}: {context['discriminator'].replace(chr(39), chr(34))} is required, but is not given. Add it."]
    if kind == "union_tag_invalid":
        choices = re.findall(r"'([^']*)'", context["expected_tags"])
        return [f"{where}: {quoted(context['tag'])} is not one of the choices.{did_you_mean(context['tag'], choices)}"]
    wanted = " or ".join(dict.fromkeys(map(_wanted, group)))
    given = finding["input"]
    hint = ""
    if kind in ("literal_error", "enum") and isinstance(given, str):
        hint = did_you_mean(given, re.findall(r'"([^"]*)"', wanted))
    return [f"{where}: must be {wanted}, not {_shown(given)}.{hint if hint.endswith('?') else ''}"]


def _wanted(finding: Finding) -> str:
    kind = finding["type"]
    if kind in _BOUNDS:
        try:
            return _BOUNDS[kind].format(**finding.get("ctx", {})).replace("'", '"')
        except (TypeError, ValueError):
            pass
    elif _is_wrong_kind(finding) and kind.split("_")[0] in _KINDS:
        return _KINDS[kind.split("_")[0]]
    return (
        re.sub(r"^\w+ should (be )?", "", finding["msg"]).replace("have ", "text with ").replace("match ", "text of ")
    )


def _shown(value: Any) -> str:
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "a table of settings" if isinstance(value, Mapping) else quoted(value)[1:-1]


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that an annotation holds, through any containers and unions."""
    if get_args(annotation):
        for argument in get_args(annotation):
            yield from _models(argument)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation


def _known_keys(model_class: type[BaseModel], steps: Place) -> list[str]:
    models = [model_class]
    for step in steps:
        fields = [
            field for model in models for name, field in model.model_fields.items() if step in (name, field.alias)
        ]
        inner = [model for field in fields for model in _models(field.annotation)]
        models = inner or [model for model in models if model.__name__ == step] or models
    return [field.alias or name for model in models for name, field in model.model_fields.items()]
