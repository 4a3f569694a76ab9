"""The arguments and options that several of the `sca tags` commands take."""

from pathlib import Path
from typing import Annotated

import typer

from sca.tables import InputError

StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="Read this study: a TOML file, or a folder that holds study.toml.")
]
TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="Read the data from this CSV file or spreadsheet.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Write the results to this folder.")]
MaybeOut = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Also write the results to this folder.")]
SomeModels = Annotated[
    list[str] | None, typer.Option("--model", help="Fit only this candidate model. Repeat the option to fit several.")
]
OneModel = Annotated[str | None, typer.Option("--model", help="Use this candidate model. The default is the best one.")]


def parse_numbers(text: str, option: str) -> list[float]:
    """The numbers in an option's text, which commas or spaces separate."""
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f'{option}: "{text}" is not a list of numbers. Write it like 0.4,0.6,0.8') from None
