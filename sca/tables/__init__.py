"""The one forgiving reader of tables and settings, and the one safe writer.

Names are imported on first use, so that the command line starts without numpy, pandas or pydantic.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sca.tables.errors import InputError, Problems, import_extra
from sca.tables.names import did_you_mean, match_name, safe_name

if TYPE_CHECKING:
    from sca.tables.output import Output
    from sca.tables.read import as_table, read_table
    from sca.tables.settings import Section, validate
    from sca.tables.table import Table
    from sca.tables.text import read_text
    from sca.tables.toml import read_toml
    from sca.tables.write import csv_text, json_text, workbook_bytes, write_file

__all__ = [
    "InputError",
    "Output",
    "Problems",
    "Section",
    "Table",
    "as_table",
    "csv_text",
    "did_you_mean",
    "import_extra",
    "json_text",
    "match_name",
    "read_table",
    "read_text",
    "read_toml",
    "safe_name",
    "validate",
    "workbook_bytes",
    "write_file",
]

_MODULES = {
    "output": ("Output",),
    "read": ("as_table", "read_table"),
    "settings": ("Section", "validate"),
    "table": ("Table",),
    "text": ("read_text",),
    "toml": ("read_toml",),
    "write": ("csv_text", "json_text", "workbook_bytes", "write_file"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
