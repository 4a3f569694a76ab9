"""The weighting grid: hypotheses to cross, and the screens that its fits must pass."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from sca.stock.settings.plain_values import flatten_names
from sca.tables import Section


def _whole_names(given: Any) -> Any:
    return flatten_names(given)


Weights = Annotated[dict[str, NonNegativeFloat], BeforeValidator(_whole_names)]


class GridSettings(Section):
    hypotheses: dict[str, Annotated[dict[str, Weights], Field(min_length=1)]] = Field(
        default={}, description="For each group, its hypotheses; for each of those, the component weights that it sets."
    )
    most_rss: Annotated[dict[str, PositiveFloat], BeforeValidator(_whole_names)] = Field(
        default={},
        description="Screen out fits whose residual sum of squares, for a component or a kind of data, is above this.",
    )
    ceilings: Annotated[dict[str, float], BeforeValidator(_whole_names)] = Field(
        default={}, description="Screen out fits in which a parameter, or any of a group, is above this."
    )
