"""The `sca survey` commands that describe diet and prey."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sca.cli.console import warn
from sca.cli.survey.options import (
    By,
    Count,
    Length,
    Out,
    Sheet,
    column_option,
    table_source,
)
from sca.cli.survey.output import show_and_write


def diet(
    stomachs: Annotated[
        Path, Argument(help="This table has a row for each prey in each stomach, and one for each empty stomach.")
    ],
    by: By = None,
    unidentified: Annotated[
        list[str] | None,
        Option(help="Keep this prey out of the percentages by weight. Repeat the option to give more."),
    ] = None,
    stomach: Annotated[str, column_option("stomach labels")] = "stomach",
    prey: Annotated[str, column_option("prey names")] = "prey",
    weight: Annotated[str, column_option("prey weights")] = "weight",
    prey_group: Annotated[str | None, column_option("groups of prey")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Give each prey's frequency (%F) and weight (%W), and count empty stomachs."""
    from sca import surveys

    source = table_source(stomachs, sheet, stomach, prey)
    result = surveys.diet(
        source,
        by=by or (),
        stomach=stomach,
        prey=prey,
        weight=weight,
        prey_group=prey_group,
        unidentified=unidentified or (),
    )
    show_and_write("diet", out, [result], list(result.tables()))


def prey(
    trawls: Annotated[Path, Argument(help="This table has a row for each species, or each animal, in each trawl.")],
    eaten: Annotated[
        Path | None, Option(help="Count only the species and sizes in this table.", metavar="FILE")
    ] = None,
    by: By = None,
    trawl: Annotated[str, column_option("trawl labels")] = "trawl",
    species: Annotated[str, column_option("species, in both tables")] = "species",
    count: Count = None,
    length: Length = "length",
    sheet: Sheet = None,
    eaten_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Give the richness, number and Shannon diversity of the prey in each trawl."""
    from sca import surveys

    if eaten is None and eaten_sheet:
        warn("--eaten-sheet has no effect without --eaten FILE.")
    catches = table_source(trawls, sheet, trawl, species)
    eaten_prey = None if eaten is None else table_source(eaten, eaten_sheet, species)
    result = surveys.prey_metrics(
        catches, eaten_prey, by=by or (), trawl=trawl, species=species, count=count, length=length
    )
    show_and_write("prey", out, [result], ["trawls"])
