"""The kinds of observation with lognormal errors: catch, discards, indices, numbers at age and tag-based F."""

from sca.model.observations.builder import ObservationBuilder
from sca.model.observations.component import Component
from sca.model.observations.kind import Kind, Shapes, Stage, WeightGroup
from sca.model.observations.lognormal.assembly import STAGE_NAME, log_variance, lognormal_rows
from sca.model.observations.lognormal.fit import AtAgeFit, LognormalFit
from sca.model.observations.lognormal.kernels import Lognormals, predict_totals, score_totals, totals_adjoint
from sca.model.observations.lognormal.tag_f import add_tag_f
from sca.stock import Stock

__all__ = ["CATCH", "CATCH_AT_AGE", "DISCARDS", "INDEX", "INDEX_AT_AGE", "STAGE", "TAG_F", "log_variance"]


def _assemble(builder: ObservationBuilder) -> tuple[Lognormals, Shapes]:
    """Each fleet and index has added its rows by now. Tag F belongs to no one fleet, so it is added here."""
    for name in builder.stock.tag_f:
        with builder.problems.collect(), builder.within(f"tag_f.{name}"):
            add_tag_f(builder, name)
    rows = lognormal_rows(builder)
    return rows.finish(), {"totals": (rows.count,)}


def _unit_of_catch(stock: Stock, component: Component) -> str:
    if stock.fleets[component.owner].units == "weight":
        return stock.units.biomass
    return stock.units.numbers


def _unit_of_numbers(stock: Stock, component: Component) -> str:
    return stock.units.numbers


STAGE = Stage(STAGE_NAME, Lognormals, _assemble, predict_totals, score_totals, totals_adjoint)

_CATCHES = WeightGroup("catch")
_INDICES = WeightGroup("index", multiples=(1, 0.1, 10))

CATCH = Kind("catch", STAGE, LognormalFit, _unit_of_catch, followed_by_f=True, weight_group=_CATCHES)
DISCARDS = Kind("discards", STAGE, LognormalFit, _unit_of_catch, followed_by_f=True, weight_group=_CATCHES)
CATCH_AT_AGE = Kind("catch_at_age", STAGE, AtAgeFit, _unit_of_numbers, weight_group=_CATCHES)
INDEX = Kind(
    "index",
    STAGE,
    LognormalFit,
    "index units",
    from_index=True,
    measures_abundance=True,
    reweighted_by_default=True,
    weight_group=_INDICES,
)
INDEX_AT_AGE = Kind(
    "index_at_age",
    STAGE,
    AtAgeFit,
    "index units",
    from_index=True,
    measures_abundance=True,
    reweighted_by_default=True,
    weight_group=_INDICES,
)
TAG_F = Kind("tag_f", STAGE, LognormalFit, "per year", from_tags=True, reweighted_by_default=True, title="tag F")
