"""The `sca tags` commands that estimate a study's inputs: the reporting rate, handling mortality and shedding."""

from typing import Annotated, Any

import typer

from sca.cli.console import show_table, warn
from sca.cli.tags.options import MaybeOut, TablePath
from sca.cli.tags.steps import exit_unless, write_results


def reporting_rate(
    table: TablePath,
    high_reward: Annotated[
        str, typer.Option(help="Take every recovered tag of this group to be reported.")
    ] = "high_reward",
    out: MaybeOut = None,
) -> None:
    """Estimate reporting rates from high-reward tags. The table needs the columns group, released and returned."""
    from sca import tagging

    rates = tagging.reporting_rate(table, high_reward)
    show_table(rates)
    write_results(out, "reporting-rate", {"reporting_rate": rates})


def handling(
    table: TablePath,
    by: Annotated[
        list[str] | None,
        typer.Option(help="Give an estimate for each level of this column. Repeat the option to use several."),
    ] = None,
    out: MaybeOut = None,
) -> None:
    """Estimate handling mortality from holding trials. The table needs a row for each, with columns held and dead."""
    from sca import tagging

    mortality = tagging.handling_mortality(table, () if by is None else by)
    show_table(mortality)
    write_results(out, "handling", {"handling_mortality": mortality})


def shedding(
    table: TablePath,
    tag_type: Annotated[str | None, typer.Option(help="Fit this tag type, if the table has several.")] = None,
    immediate_retention: Annotated[
        float | None, typer.Option(help="Fix the share of tags that stays in at tagging. By default it is estimated.")
    ] = None,
    delay: Annotated[float, typer.Option(help="Let shedding begin this many months after tagging.")] = 0.0,
    clock: Annotated[
        str, typer.Option(help="After a delay, count time from the end of the `delay` or from `tagging`.")
    ] = "delay",
    information: Annotated[
        str, typer.Option(help="Take standard errors from the `expected` or the `observed` information.")
    ] = "expected",
    out: MaybeOut = None,
) -> None:
    """Estimate tag shedding from double-tagged fish.

    The table needs the columns months_at_large, both_tags and only_second_tag.
    """
    from sca import tagging

    # The library checks the words given for clock and information.
    options: dict[str, Any] = {"delay": delay, "clock": clock, "information": information}
    curve = tagging.shedding(table, tag_type, immediate_retention=immediate_retention, **options)
    show_table(curve.table(), f"Tag type: {curve.tag_type}")
    if not curve.converged:
        warn(curve._problem)
    write_results(out, "shedding", {"shedding": curve.table(), "retention": curve.retention()}, figure_of=curve)
    exit_unless(curve.converged)
