"""The `sca survey` commands that fit habitat models."""

from __future__ import annotations

from typing import Annotated

from sca.cli.survey.options import (
    Effort,
    Factor,
    Family,
    FixedDf,
    Hauls,
    Linear,
    Offset,
    Out,
    Response,
    Sheet,
    parse_sizes,
    table_source,
    term_option,
)
from sca.cli.survey.output import show_and_write


def habitat(
    hauls: Hauls,
    response: Response,
    family: Family = "poisson",
    smooth: Annotated[
        list[str] | None,
        term_option("Fit this column as a penalised smooth, with 10 knots unless stated.", "COLUMN[:KNOTS]"),
    ] = None,
    fixed_df: FixedDf = None,
    linear: Linear = None,
    factor: Factor = None,
    effort: Effort = None,
    offset: Offset = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Relate catch or presence to habitat with a generalised additive model."""
    from sca import surveys

    model = surveys.habitat_gam(
        table_source(hauls, sheet, response),
        response,
        family=family,
        smooth=parse_sizes(smooth, 10),
        fixed_df=parse_sizes(fixed_df, 4),
        linear=linear or (),
        factors=factor or (),
        effort=effort,
        offset=offset,
    )
    show_and_write("habitat", out, [model], ["terms", "coefficients", "summary"])


def search(
    hauls: Hauls,
    response: Response,
    family: Family = "poisson",
    numeric: Annotated[
        list[str] | None,
        term_option("Try this column as a smooth of 4, then 2, degrees of freedom, then as a line, then left out."),
    ] = None,
    factor: Factor = None,
    effort: Effort = None,
    offset: Offset = None,
    sheet: Sheet = None,
    out: Out = None,
) -> None:
    """Choose a habitat model by a backward search on AIC."""
    from sca import surveys

    source = table_source(hauls, sheet, response)
    model = surveys.habitat_search(
        source, response, family=family, numeric=numeric or (), factors=factor or (), effort=effort, offset=offset
    )
    show_and_write("search", out, [model], ["terms", "path", "summary"])
