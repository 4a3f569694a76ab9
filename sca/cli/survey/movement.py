"""The `sca survey` commands that analyse the movements of fish."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sca.cli.survey.options import (
    By,
    Classes,
    Date,
    Out,
    Response,
    Seasons,
    Sector,
    Sheet,
    column_option,
    parse_months,
    parse_numbers,
    table_source,
)
from sca.cli.survey.output import show_and_write


def movement(
    recoveries: Annotated[Path, Argument(help="This table has a row for each recovered fish.")],
    by: By = None,
    max_days: Annotated[float | None, Option(help="Use only fish recovered within this many days.")] = None,
    seasons: Seasons = None,
    near: Annotated[float, Option(help="A fish that moved fewer km than this counts as having stayed near.")] = 10,
    sector: Sector = 20,
    distance_classes: Classes = "10,50,100",
    release_lat: Annotated[str, column_option("release latitudes")] = "release_lat",
    release_lon: Annotated[str, column_option("release longitudes")] = "release_lon",
    recovery_lat: Annotated[str, column_option("recovery latitudes")] = "recovery_lat",
    recovery_lon: Annotated[str, column_option("recovery longitudes")] = "recovery_lon",
    release_date: Annotated[str, column_option("release dates")] = "release_date",
    recovery_date: Annotated[str, column_option("recovery dates")] = "recovery_date",
    days: Annotated[str | None, column_option("days at large, in place of the dates")] = None,
    distance: Annotated[str | None, column_option("km through water, in place of the great circle")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Work out how far, how fast and which way tagged fish moved."""
    from sca import surveys

    result = surveys.movement(
        table_source(recoveries, sheet, release_lat, recovery_lat),
        by=by or (),
        release=(release_lat, release_lon),
        recovery=(recovery_lat, recovery_lon),
        dates=(release_date, recovery_date),
        days=days,
        distance=distance,
        max_days=max_days,
        seasons=parse_months(seasons),
        near=near,
        sector=sector,
        distance_classes=parse_numbers(distance_classes, "--distance-classes"),
    )
    show_and_write("movement", out, [result], ["summary", "directions"])


def bearings(
    table: Annotated[Path, Argument(help="This table has a row for each bearing.")],
    by: By = None,
    sector: Sector = 20,
    distance_classes: Classes = "10,50,100",
    bearing: Annotated[str, column_option("degrees clockwise from north")] = "bearing",
    distance: Annotated[str | None, column_option("distances")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Summarise bearings with circular statistics and rose diagrams."""
    from sca import surveys

    source, classes = table_source(table, sheet, bearing), parse_numbers(distance_classes, "--distance-classes")
    result = surveys.circular_statistics(
        source, by=by or (), bearing=bearing, distance=distance, sector=sector, distance_classes=classes
    )
    show_and_write("bearings", out, [result], ["directions"])


def anova(
    samples: Annotated[Path, Argument(help="This table has a row for each sample.")],
    response: Response,
    factors: Annotated[tuple[str, str], Argument(help="These columns hold the two factors.")],
    transform: Annotated[str, Option(help="Choose log1p to analyse ln(x + 1), or none to analyse x.")] = "log1p",
    sums_of_squares: Annotated[int, Option(help="Choose sums of squares of type 1, 2 or 3.")] = 3,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Test two factors and their interaction by analysis of variance."""
    from sca import surveys

    source = table_source(samples, sheet, response, *factors)
    result = surveys.two_way_anova(source, response, factors, transform=transform, sums_of_squares=sums_of_squares)
    show_and_write("anova", out, [result], ["anova"])


def telemetry(
    fixes: Annotated[Path, Argument(help="This table has a row for each fix of each fish.")],
    salinities: Annotated[Path, Argument(help="This table has dated readings of salinity.")],
    threshold: Annotated[float, Option(help="A fish must move more km than this to count as moving.")] = 0.05,
    min_fish: Annotated[int, Option(help="Skip months with fewer fish than this.")] = 4,
    seasons: Seasons = "3,6,9,12",
    fish: Annotated[str, column_option("fish labels")] = "fish",
    date: Date = "date",
    position: Annotated[str, column_option("km along the estuary, rising upstream")] = "km_upstream",
    status: Annotated[str, column_option("statuses: located or emigrated")] = "status",
    salinity: Annotated[str, column_option("salinities")] = "salinity",
    sheet: Sheet = None,
    salinities_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Relate the monthly moves of telemetered fish to salinity and season."""
    from sca import surveys

    result = surveys.telemetry_moves(
        table_source(fixes, sheet, fish, date),
        table_source(salinities, salinities_sheet, date, salinity),
        fish=fish,
        date=date,
        position=position,
        status=status,
        salinity=salinity,
        threshold=threshold,
        min_fish=min_fish,
        seasons=parse_months(seasons) or (),
    )
    show_and_write("telemetry", out, [result], ["regressions", "seasonality"])
