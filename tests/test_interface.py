"""Released names, arguments and flags stay. Add to interface.txt with `python -m tests.test_interface`."""

import inspect
import re
from pathlib import Path

import sca
from tests.cli.commands import whole_program
from tests.conftest import ROOT

RECORD = Path(__file__).with_name("interface.txt")
PACKAGES = (sca, sca.tagging, sca.surveys)


def of_python():
    for package in PACKAGES:
        for name in package.__all__:
            thing, full = getattr(package, name), f"{package.__name__}.{name}"
            yield full
            arguments = inspect.signature(thing).parameters.values() if inspect.isfunction(thing) else ()
            for place, argument in enumerate(arguments):
                if argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD):
                    yield f"{full}({argument.name})"
                else:
                    yield f"{full}({argument.name}) at {place}"


def of_commands(command, path):
    yield path
    yield from (f"{path} {flag}" for option in command.params for flag in option.opts if flag.startswith("--"))
    for name, inner in getattr(command, "commands", {}).items():
        yield from of_commands(inner, f"{path} {name}")


def surface():
    return {*of_python(), *of_commands(whole_program(), "sca")}


def test_the_interface_is_as_recorded():
    recorded, present = set(RECORD.read_text().splitlines()), surface()
    assert not recorded - present, "these were released, and must keep working"
    assert not present - recorded, f"To make these public, run python -m tests.test_interface: {present - recorded}"


def test_the_manual_lists_every_public_name():
    listed = set(re.findall(r"`(?:sca\.)?(\w+)`", (ROOT / "docs/interface.md").read_text()))
    assert {name for package in PACKAGES for name in package.__all__} <= listed


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted({*surface(), *RECORD.read_text().splitlines()})) + "\n")
