"""A JSON schema of stock.toml, for editors. It is made from the Stock model, plus what only the file format has."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from sca.model.observations.compositions import LIKELIHOODS
from sca.model.processes.selectivity import FORMS
from sca.stock import Stock
from sca.stock.settings.tag_returns import TABLES
from sca.stock.stock import FORMAT

FILE_NAME = "stock.schema.json"


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and its editors read draft 7."""

    ignored_warning_kinds = {*GenerateJsonSchema.ignored_warning_kinds, "non-serializable-default"}  # noqa: RUF012

    def nullable_schema(self, schema: Any) -> Any:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def stock_schema() -> dict[str, Any]:
    """Only `format` is required: any other setting may come from `extends`, `all_fleets` or `all_indices`."""
    schema = _tidy(Stock.model_json_schema(ref_template="#/definitions/{model}", schema_generator=_ForToml))
    parts, top = schema.pop("$defs"), schema["properties"]
    for name in ("Fleet", "Index"):
        del parts[name]["properties"]["name"]
    for name in ("SelectivityCurve", "Selectivity"):
        parts[name]["properties"]["form"] = {"enum": list(FORMS)}
    parts["Composition"]["properties"]["likelihood"]["enum"] = list(LIKELIHOODS)
    parts["Selectivity"] = {"anyOf": [{"enum": list(FORMS)}, parts["Selectivity"]]}
    for name in ("Catch", "Discards", "Totals", "AtAge", "Composition"):
        parts[name] = {"anyOf": [{"type": "string", "description": "The file of data."}, parts[name]]}
    table = {"type": "object", "properties": {key: {"type": "string"} for key in ("table", "sheet")}}
    for name in TABLES:
        parts["TagReturns"]["properties"][name]["anyOf"] = [{"type": "string"}, table]
    # An unquoted name with dots in it is a table within a table.
    for key, name, leaf in (
        ("parameters", "Settings", _reference("Setting")),
        ("component_weights", "Weights", {"type": "number", "minimum": 0}),
    ):
        parts[name] = {"type": "object", "additionalProperties": {"anyOf": [leaf, _reference(name)]}}
        top[key] = _reference(name)
    del top["fleets"]["minProperties"]
    top = {
        "format": {"const": FORMAT, "description": "The version of this file's format."},
        "extends": {
            "type": "string",
            "description": "A stock file in the same folder, whose settings this one changes.",
        },
        **top,
        "all_fleets": _reference("Fleet"),
        "all_indices": _reference("Index"),
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        **schema,
        "title": "sca stock",
        "description": "The data and model of one stock assessment.",
        "required": ["format"],
        "properties": top,
        "definitions": parts,
    }


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/definitions/{name}"}


def _tidy(node: Any) -> Any:
    if isinstance(node, list):
        return [_tidy(inner) for inner in node]
    if not isinstance(node, dict):
        return node
    dropped = {"required", "title"} | ({"default"} if isinstance(node.get("default"), dict | None) else set())
    return {
        {"prefixItems": "items"}.get(key, key): (
            {name: _tidy(inner) for name, inner in value.items()} if key in ("properties", "$defs") else _tidy(value)
        )
        for key, value in node.items()
        if key not in dropped
    }
