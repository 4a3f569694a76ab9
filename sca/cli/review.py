"""The checks that review panels ask for, none of which needs a refit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from sca.cli.advice import option
from sca.cli.analysis import analysis_command

if TYPE_CHECKING:
    from sca.assessment.analysis import Analysis
    from sca.assessment.fit import Fit

PANEL = "Review checks"


@analysis_command(PANEL)
def correlations(
    fit: Fit, threshold: Annotated[float, typer.Option(metavar="R", help="List pairs beyond plus or minus this.")] = 0.9
) -> Analysis:
    """List highly correlated pairs of parameters."""
    from sca.diagnostics.uncertainty.correlations import correlations

    return correlations(fit, threshold)


@analysis_command(PANEL)
def condition_indices(
    fit: Fit, threshold: Annotated[float, typer.Option(metavar="INDEX", help="List directions above this.")] = 30.0
) -> Analysis:
    """Find the combinations of parameters that the data determine least."""
    from sca.diagnostics.uncertainty.condition_indices import condition_indices

    return condition_indices(fit, threshold)


@analysis_command(PANEL)
def cohort_spr(fit: Fit) -> Analysis:
    """SPR along each cohort, completed with the last year's F."""
    from sca.diagnostics.cross_checks.cohort_spr import cohort_spr

    return cohort_spr(fit)


@analysis_command(PANEL)
def imposed_f(
    fit: Fit,
    from_age: Annotated[int | None, option("AGE", "Impose F from this age up; the age at half maturity.")] = None,
    f: Annotated[list[float] | None, option("F", "An F to impose. Repeatable; a range by default.", "--f")] = None,
) -> Analysis:
    """sSPR against an F imposed on the old fish."""
    from sca.diagnostics.cross_checks.imposed_f import imposed_f

    return imposed_f(fit, from_age, f or None)


@analysis_command(PANEL)
def plus_group(fit: Fit) -> Analysis:
    """Check the plus group against decay alone, and against the ages that feed it."""
    from sca.diagnostics.cross_checks.plus_group import plus_group

    return plus_group(fit)


@analysis_command(PANEL)
def relative_f(
    fit: Fit, smooth: Annotated[int, typer.Option(metavar="N", help="Average each index over N years (odd).")] = 3
) -> Analysis:
    """Catch over each index, beside the model's F."""
    from sca.diagnostics.cross_checks.relative_f import relative_f

    return relative_f(fit, smooth)


@analysis_command(PANEL)
def natural_mortality(
    fit: Fit,
    linf: Annotated[float, option("LENGTH", "Von Bertalanffy asymptotic length.")],
    k: Annotated[float, option("RATE", "Von Bertalanffy growth rate, per year.", "--k")],
    t0: Annotated[float, typer.Option(metavar="AGE", help="The age at length 0.")] = 0.0,
    length_weight: Annotated[tuple[float, float] | None, option("A B", "Of grams = A * length^B.")] = None,
    timing: Annotated[float, typer.Option(metavar="SHARE", help="Take lengths this far through each age.")] = 0.5,
    mean_m: Annotated[float | None, option("M", "Scale the curves to this mean; the stock's own.")] = None,
    mean_ages: Annotated[tuple[int, int] | None, option("FIRST LAST", "The ages of that mean; all.")] = None,
) -> Analysis:
    """Lorenzen's and Charnov's natural mortality from growth, beside the stock's."""
    from sca.diagnostics.cross_checks.natural_mortality import natural_mortality

    return natural_mortality(
        fit, linf, k, t0, length_weight=length_weight, timing=timing, mean_m=mean_m, mean_ages=mean_ages
    )
