"""The command line: arguments in, one library call, text out."""

from collections.abc import Sequence
from importlib import import_module

from sca.cli.app import run

__all__ = ["main"]

# Each module registers its commands on import, and `sca --help` lists them in this order.
COMMAND_MODULES: list[str] = [
    # One line for each file in this folder that holds commands.
    "stocks",
    "assess",
    "diagnostics",
    "advice",
    "review",
    "tags",
    "survey",
]

for _module in COMMAND_MODULES:
    import_module(f"{__name__}.{_module}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run `sca` and exit with its status."""
    raise SystemExit(run(arguments))
