"""`sca survey`: from field samples to indices, ages, habitat models, diet and movement."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from sca.cli.app import app
from sca.cli.console import NOT_CONVERGED, say, show_table, warn
from sca.tables import InputError, safe_name

if TYPE_CHECKING:
    import pandas as pd

    from sca.surveys.columns import Source
    from sca.surveys.result import SurveyResult

survey = typer.Typer(
    help="Indices, age-length keys, habitat, diet and movement from field samples.", no_args_is_help=True
)
app.add_typer(survey, name="survey")


def _column(holds: str) -> Any:
    return Option(help=f"The column of {holds}.", metavar="COLUMN", rich_help_panel="Columns")


def _term(kind: str, metavar: str = "COLUMN") -> Any:
    return Option(help=f"{kind} Repeat for more.", metavar=metavar, rich_help_panel="Terms")


Out = Annotated[Path | None, Option(help="Write the tables, figures and notes to this folder.", metavar="DIR")]
Sheet = Annotated[str | None, Option(help="The sheet, if that table is in a workbook.", metavar="NAME")]
By = Annotated[list[str] | None, Option(help="Group by this column. Repeat for more.", metavar="COLUMN")]
Seasons = Annotated[str | None, Option(help="The first month of each season, such as 1,7.", metavar="MONTHS")]
Effort = Annotated[str | None, _column("effort")]
Count = Annotated[str | None, _column("the number of animals in each row")]
Length = Annotated[str, _column("lengths")]
Date = Annotated[str, _column("dates")]
FixedDf = Annotated[list[str] | None, _term("An unpenalised smooth, of 4 df unless stated.", "COLUMN[:DF]")]
Linear = Annotated[list[str] | None, _term("A straight line.")]
Factor = Annotated[list[str] | None, _term("A factor.")]
Family = Annotated[str, Option(help="poisson, binomial or negative_binomial.")]
Offset = Annotated[str | None, _column("offsets on the link scale")]
Hauls = Annotated[Path, Argument(help="A row for each haul.")]
Response = Annotated[str, Argument(help="The column to explain.")]
Sector = Annotated[int, Option(help="The degrees in each sector of the rose.")]
Classes = Annotated[str, Option(help="The distances at which the rose is split.")]


@survey.command()
def index(
    hauls: Hauls,
    strata: Annotated[Path | None, Option(help="A table of strata and their areas.", metavar="FILE")] = None,
    method: Annotated[str, Option(help="stratified_mean, delta_lognormal or delta_glm.")] = "stratified_mean",
    name: Annotated[
        str, Option(help="The index's name in the stock. It picks its rows from a survey column.")
    ] = "survey",
    single_haul: Annotated[str, Option(help="refuse a stratum with one haul, or borrow its variance.")] = "refuse",
    catch: Annotated[str, _column("catches")] = "catch",
    effort: Effort = None,
    year: Annotated[str, _column("years")] = "year",
    stratum: Annotated[str, _column("strata, in both tables")] = "stratum",
    area: Annotated[str, _column("stratum areas")] = "area",
    fixed_df: FixedDf = None,
    linear: Linear = None,
    factor: Factor = None,
    sheet: Sheet = None,
    strata_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """An abundance index with CVs, written in the stock format."""
    from sca import surveys
    from sca.surveys.result import choice

    terms = {"fixed_df": _sizes(fixed_df, 4), "linear": linear or (), "factors": factor or ()}
    extras: dict[str, Mapping] = {
        "stratified_mean": {"single_haul": single_haul},
        "delta_lognormal": {},
        "delta_glm": terms,
    }
    method = choice(method, extras, "method")
    if any(terms.values()) and method != "delta_glm":
        raise InputError("Only the delta GLM takes covariates. Add --method delta_glm, or leave them out.")
    if single_haul != "refuse" and method != "stratified_mean":
        warn("--single-haul has no effect, as only the stratified mean borrows variances.")
    if strata is None and (strata_sheet or area != "area"):
        warn("--strata-sheet and --area have no effect without --strata FILE.")
    columns = {"catch": catch, "effort": effort, "year": year, "stratum": stratum, "area": area}
    areas = strata and _source(strata, strata_sheet, stratum, area)
    in_model = [stratum, *(factor or ())]
    own_hauls = _own_rows(
        _source(hauls, sheet, year, catch), name, year, catch, effort, stratum if strata else None, besides=in_model
    )
    result = getattr(surveys, method)(own_hauls, areas, **columns, **extras[method])
    ready = {"for_stock": result.stock_table(name)} if out and result.converged else {}
    _finish("index", out, [result], ["index"], ready, name)


@survey.command()
def ages(
    aged: Annotated[Path, Argument(help="The length and age of each aged fish.")],
    lengths: Annotated[Path | None, Argument(help="The measured fish. Without it, all the fish in AGED.")] = None,
    key_by: Annotated[
        list[str] | None,
        Option(help="A key for each value of this column, in place of each year and season. Repeat for more."),
    ] = None,
    one_key: Annotated[bool, Option("--one-key", help="Pool the years into one key.")] = False,
    by: By = None,
    bins: Annotated[str, Option(help="The width of the length bins, or their lower edges: 20,25,30.")] = "1",
    seasons: Seasons = None,
    plus_age: Annotated[int | None, Option(help="Pool this age and all older ones.")] = None,
    unaged: Annotated[str, Option(help="flag a bin with no aged fish, or use the nearest bin's ages.")] = "flag",
    assign: Annotated[bool, Option("--assign", help="Also write the most probable age of each fish.")] = False,
    fleet: Annotated[str | None, Option(help="Write stock compositions for this fleet, from its rows.")] = None,
    index: Annotated[str | None, Option(help="Write stock compositions for this index, from its rows.")] = None,
    length: Length = "length",
    age: Annotated[str, _column("ages")] = "age",
    date: Date = "date",
    aged_count: Annotated[str | None, _column("the number of fish in each row of AGED")] = None,
    count: Annotated[str | None, _column("the number of fish in each row of LENGTHS")] = None,
    weight: Annotated[str | None, _column("raising factors in LENGTHS")] = None,
    sheet: Sheet = None,
    lengths_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Age-length keys, and from them age compositions or an age for each fish."""
    from sca import surveys

    if (assign or fleet or index) and out is None:
        raise InputError("--assign, --fleet and --index write files. Add --out DIR.")
    if key_by and one_key:
        warn("--one-key has no effect beside --key-by.")
    edges, sample = _numbers(bins, "--bins"), _source(aged, sheet, length, age)
    measured = _source(lengths or aged, lengths_sheet, length) if lengths or lengths_sheet else sample
    if sampler := fleet or index:
        # Fleets often share a key, so aged fish are picked by name only when they are also the fish measured.
        if measured is sample:
            measured = sample = _own_rows(sample, sampler, length, age, aged_count)
        else:
            measured = _own_rows(measured, sampler, length, count, weight)
    key = surveys.age_length_key(
        sample,
        by=key_by or (() if one_key else None),
        bins=edges[0] if len(edges) == 1 else edges,
        seasons=_months(seasons),
        plus_age=plus_age,
        length=length,
        age=age,
        count=aged_count,
        date=date,
    )
    if measured is sample:
        warn("With no LENGTHS, the fish in AGED are taken as a random sample. Fish chosen by length are not one.")
    count = count or (aged_count if measured is sample else None)
    composition = key.composition(measured, by=by or None, unaged=unaged, count=count, weight=weight)
    more = {"fish": key.assign_ages(measured, unaged=unaged)} if assign else {}
    if fleet or index:
        more["for_stock"] = composition.stock_table(fleet=fleet, index=index)
    _finish("ages", out, [composition, key], ["composition", "samples"], more, fleet or index)


@survey.command()
def habitat(
    hauls: Hauls,
    response: Response,
    family: Family = "poisson",
    smooth: Annotated[list[str] | None, _term("A REML smooth, on 10 knots unless stated.", "COLUMN[:KNOTS]")] = None,
    fixed_df: FixedDf = None,
    linear: Linear = None,
    factor: Factor = None,
    effort: Effort = None,
    offset: Offset = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """A GAM of catch or presence, with its partial effects."""
    from sca import surveys

    model = surveys.habitat_gam(
        _source(hauls, sheet, response),
        response,
        family=family,
        smooth=_sizes(smooth, 10),
        fixed_df=_sizes(fixed_df, 4),
        linear=linear or (),
        factors=factor or (),
        effort=effort,
        offset=offset,
    )
    _finish("habitat", out, [model], ["terms", "coefficients", "summary"])


@survey.command()
def search(
    hauls: Hauls,
    response: Response,
    family: Family = "poisson",
    numeric: Annotated[list[str] | None, _term("A term that steps from 4 df to 2 df, to linear, to out.")] = None,
    factor: Factor = None,
    effort: Effort = None,
    offset: Offset = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """A backward search by AIC among habitat GAMs."""
    from sca import surveys

    source = _source(hauls, sheet, response)
    model = surveys.habitat_search(
        source, response, family=family, numeric=numeric or (), factors=factor or (), effort=effort, offset=offset
    )
    _finish("search", out, [model], ["terms", "path", "summary"])


@survey.command()
def diet(
    stomachs: Annotated[Path, Argument(help="A row for each prey in each stomach, and one for each empty stomach.")],
    by: By = None,
    unidentified: Annotated[list[str] | None, Option(help="A prey to keep out of %W. Repeat for more.")] = None,
    stomach: Annotated[str, _column("stomach labels")] = "stomach",
    prey: Annotated[str, _column("prey names")] = "prey",
    weight: Annotated[str, _column("prey weights")] = "weight",
    prey_group: Annotated[str | None, _column("groups of prey")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Frequency (%F) and weight (%W) of each prey, and empty stomachs."""
    from sca import surveys

    source = _source(stomachs, sheet, stomach, prey)
    result = surveys.diet(
        source,
        by=by or (),
        stomach=stomach,
        prey=prey,
        weight=weight,
        prey_group=prey_group,
        unidentified=unidentified or (),
    )
    _finish("diet", out, [result], list(result.tables()))


@survey.command()
def prey(
    trawls: Annotated[Path, Argument(help="A row for each species, or each animal, in each trawl.")],
    eaten: Annotated[Path | None, Option(help="The species and sizes found in the diet.", metavar="FILE")] = None,
    by: By = None,
    trawl: Annotated[str, _column("trawl labels")] = "trawl",
    species: Annotated[str, _column("species, in both tables")] = "species",
    count: Count = None,
    length: Length = "length",
    sheet: Sheet = None,
    eaten_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Richness, number and Shannon diversity of the prey in each trawl."""
    from sca import surveys

    if eaten is None and eaten_sheet:
        warn("--eaten-sheet has no effect without --eaten FILE.")
    sources = _source(trawls, sheet, trawl, species), eaten and _source(eaten, eaten_sheet, species)
    result = surveys.prey_metrics(*sources, by=by or (), trawl=trawl, species=species, count=count, length=length)
    _finish("prey", out, [result], ["trawls"])


@survey.command()
def movement(
    recoveries: Annotated[Path, Argument(help="A row for each recovered fish.")],
    by: By = None,
    max_days: Annotated[float | None, Option(help="Use only fish recovered within this many days.")] = None,
    seasons: Seasons = None,
    near: Annotated[float, Option(help="The km under which a fish counts as having stayed near.")] = 10,
    sector: Sector = 20,
    distance_classes: Classes = "10,50,100",
    release_lat: Annotated[str, _column("release latitudes")] = "release_lat",
    release_lon: Annotated[str, _column("release longitudes")] = "release_lon",
    recovery_lat: Annotated[str, _column("recovery latitudes")] = "recovery_lat",
    recovery_lon: Annotated[str, _column("recovery longitudes")] = "recovery_lon",
    release_date: Annotated[str, _column("release dates")] = "release_date",
    recovery_date: Annotated[str, _column("recovery dates")] = "recovery_date",
    days: Annotated[str | None, _column("days at large, in place of the dates")] = None,
    distance: Annotated[str | None, _column("km through water, in place of the great circle")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Distance, bearing and rate from release to recovery, with rose diagrams."""
    from sca import surveys

    result = surveys.movement(
        _source(recoveries, sheet, release_lat, recovery_lat),
        by=by or (),
        release=(release_lat, release_lon),
        recovery=(recovery_lat, recovery_lon),
        dates=(release_date, recovery_date),
        days=days,
        distance=distance,
        max_days=max_days,
        seasons=_months(seasons),
        near=near,
        sector=sector,
        distance_classes=_numbers(distance_classes, "--distance-classes"),
    )
    _finish("movement", out, [result], ["summary", "directions"])


@survey.command()
def bearings(
    table: Annotated[Path, Argument(help="A row for each bearing.")],
    by: By = None,
    sector: Sector = 20,
    distance_classes: Classes = "10,50,100",
    bearing: Annotated[str, _column("degrees clockwise from north")] = "bearing",
    distance: Annotated[str | None, _column("distances")] = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Circular statistics and rose diagrams of bearings."""
    from sca import surveys

    source, classes = _source(table, sheet, bearing), _numbers(distance_classes, "--distance-classes")
    result = surveys.circular_statistics(
        source, by=by or (), bearing=bearing, distance=distance, sector=sector, distance_classes=classes
    )
    _finish("bearings", out, [result], ["directions"])


@survey.command()
def anova(
    samples: Annotated[Path, Argument(help="A row for each sample.")],
    response: Response,
    factors: Annotated[tuple[str, str], Argument(help="The columns of the two factors.")],
    transform: Annotated[str, Option(help="log1p for ln(x + 1), or none.")] = "log1p",
    sums_of_squares: Annotated[int, Option(help="Their type: 1, 2 or 3.")] = 3,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Two-way ANOVA with an interaction."""
    from sca import surveys

    source = _source(samples, sheet, response, *factors)
    result = surveys.two_way_anova(source, response, factors, transform=transform, sums_of_squares=sums_of_squares)
    _finish("anova", out, [result], ["anova"])


@survey.command()
def telemetry(
    fixes: Annotated[Path, Argument(help="A row for each fix of each fish.")],
    salinities: Annotated[Path, Argument(help="Dated salinity readings.")],
    threshold: Annotated[float, Option(help="The km that a fish must pass to have moved.")] = 0.05,
    min_fish: Annotated[int, Option(help="Skip months with fewer fish than this.")] = 4,
    seasons: Seasons = "3,6,9,12",
    fish: Annotated[str, _column("fish labels")] = "fish",
    date: Date = "date",
    position: Annotated[str, _column("km along the estuary, rising upstream")] = "km_upstream",
    status: Annotated[str, _column("statuses: located or emigrated")] = "status",
    salinity: Annotated[str, _column("salinities")] = "salinity",
    sheet: Sheet = None,
    salinities_sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Monthly moves of telemetered fish against salinity and season."""
    from sca import surveys

    result = surveys.telemetry_moves(
        _source(fixes, sheet, fish, date),
        _source(salinities, salinities_sheet, date, salinity),
        fish=fish,
        date=date,
        position=position,
        status=status,
        salinity=salinity,
        threshold=threshold,
        min_fish=min_fish,
        seasons=_months(seasons) or (),
    )
    _finish("telemetry", out, [result], ["regressions", "seasonality"])


def _source(path: Path, sheet: str | None, *expect: str) -> Source:
    from sca.tables import read_table

    return path if sheet is None else read_table(path, sheet, expect)


def _own_rows(source: Source, name: str, *required: str | None, besides: Sequence[str] = ()) -> Source:
    from sca.surveys.columns import open_table
    from sca.surveys.pooling import sampler_rows

    return sampler_rows(open_table(source, "table", *required), name, besides)


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f'{option} is "{text}". Give numbers, with commas between them.') from None


def _months(text: str | None) -> list[int] | None:
    if text is None:
        return None
    if not all(part.strip().isdecimal() for part in text.split(",")):
        raise InputError(f'--seasons is "{text}". Give the first month of each season as a number, such as 1,7.')
    return [int(part) for part in text.split(",")]


def _sizes(terms: list[str] | None, default: int) -> dict[str, int]:
    parts = [(term, *term.rpartition(":")) for term in terms or []]
    return dict((name, int(size)) if name and size.isdecimal() else (term, default) for term, name, _, size in parts)


def _finish(
    command: str,
    out: Path | None,
    results: Sequence[SurveyResult],
    shown: Sequence[str],
    more: Mapping[str, pd.DataFrame] | None = None,
    name: str | None = None,
) -> None:
    """Print the `shown` tables of the first result, and write everything. Files start with the name or the command."""
    main = results[0]
    for table in shown:
        show_table(main.table(table), main.title if table == shown[0] else table.replace("_", " ").capitalize())
    if out is not None:
        from sca.report.drawing.style import render
        from sca.report.plot import figure_kinds, plot
        from sca.tables import Output

        stem = f"{safe_name(name)}_{command}" if name else command

        def file(part: str) -> str:
            return stem if part == command else f"{stem}_{part}"

        with Output(out, f"survey {stem}") as output:
            for result in results:
                for table, frame in result.tables().items():
                    output.csv(f"{file(table)}.csv", frame)
                for kind in figure_kinds(result):
                    output.bytes(f"{file(kind)}.png", render(plot(result, kind)))
            for table, frame in (more or {}).items():
                output.csv(f"{file(table)}.csv", frame)
            notes = [line for result in results for line in (result.title, *result.notes)]
            output.text(f"{file('notes')}.txt", "\n".join(notes) + "\n")
        say(f"Wrote {out / stem}*")
    if not getattr(main, "converged", True):
        raise typer.Exit(NOT_CONVERGED)
