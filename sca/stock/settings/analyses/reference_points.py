"""The conditions under which reference points are worked out, and which points are wanted."""

from typing import Annotated, Literal

from pydantic import Field

from sca.stock.settings.spans import Span
from sca.tables import Section

Proportion = Annotated[float, Field(gt=0, lt=1)]


class Conditions(Section):
    """What is taken to hold in future. Counts of years run back from the last, so they move with a peel."""

    selectivity_years: int = Field(
        default=1, ge=1, description="F at age is averaged over this many years with fishing."
    )
    biology_years: int = Field(
        default=1, ge=1, description="M, weights and maturity are averaged over this many years."
    )
    recruitment: Literal["curve", "mean"] | None = Field(
        default=None, description="If not given, the stock-recruit curve, if the model has one."
    )
    recruitment_years: Span | None = Field(
        default=None, description="The years whose recruits stand for the future; all if not given."
    )


class ReferencePointSettings(Conditions):
    spr: tuple[Proportion, ...] = Field(
        default=(), max_length=100, description="Spawning potential ratios, besides the threshold and the target."
    )
